import type { Context } from "../../shared/context.js";
import type { KeyLine } from "../../shared/cosmos/ledger/key-line.js";
import type { AuditRecord, CostEstimate } from "../../shared/run/audit-record.js";
import type { PastLoad } from "../../shared/run/load-history.js";
import type { LoadResult } from "../../shared/run/load-record.js";
import type { ChangeWriter } from "../../shared/sync/change-writer.js";
import type { TargetRules } from "../../stages/audit/rules.js";
import type { Loader, LoadJob, LoadPolicy, StreamLoadJob } from "../../stages/load/loader.js";
import type { Ledgers } from "../../stages/load/shared-target.js";
import type { Verifier } from "../../stages/verify/verifier.js";

/** What it takes for several pipelines of one file to load into the same target. */
export interface Sharing extends Ledgers {
  /** The settings that describe the target itself, which all of them must agree on. */
  readonly definition: Readonly<Record<string, unknown>>;
}

/** What it takes for sync to keep a target in step. */
export interface Syncing {
  readonly partitionKey: readonly string[];
  openWriter(context: Context): Promise<ChangeWriter>;
  /** What is known of the target after a finished load. */
  readLedger(past: PastLoad, signal: AbortSignal): AsyncIterable<KeyLine[]>;
}

/** Somewhere runs are loaded into: all that the commands need to know about one kind. Making one connects to nothing. */
export interface Target extends Verifier {
  readonly policy: LoadPolicy;
  /** Why `load --shard` cannot be used, where it cannot. */
  readonly whyNoShards?: string;
  /** Absent where a target takes only one pipeline of a file. */
  readonly sharing?: Sharing;
  /** Absent where sync is not possible. */
  readonly syncing?: Syncing;
  /** The request units a second that may be spent, and the account whose pipelines spend them together. */
  budget?(): { readonly account: string; readonly ruPerSecond: number | undefined };

  /** For people and fingerprints. It holds no secret, so a new key or sign-in changes nothing. Needs the connection's settings. */
  address(): string;
  /** The same target, less the settings that would remove or skip documents because of a repair. */
  forRepair(): Target;

  rules(keepsLossyNumbers: boolean): Promise<TargetRules>;
  estimate?(audit: AuditRecord["result"], ruPerSecond: number | undefined): CostEstimate;

  /** Tries what a load needs, changes nothing, and says in one line what it found. */
  check(context: Context): Promise<string>;
  /** The part of `check` that costs next to nothing, for `run` to do before the extract. */
  checkAccess(context: Context): Promise<void>;

  openLoader(job: LoadJob, context: Context): Promise<Loader>;
  /** Loads documents that belong to no run. Absent where `--direct` is not possible. */
  loadStream?(job: StreamLoadJob, context: Context): Promise<LoadResult>;
}
