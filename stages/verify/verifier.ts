import type { Context } from "../../shared/context.js";
import type { AuditRecord } from "../../shared/run/audit-record.js";
import type { KeyScheme } from "../../shared/run/key-file.js";
import type { LineSet } from "../../shared/run/line-set.js";
import type { LoadRecord } from "../../shared/run/load-record.js";
import type { CompleteRun } from "../../shared/run/run.js";
import type { RunFolder } from "../../shared/run/stored-file.js";
import type {
  Difference,
  Fixed,
  FixJob,
  FoundDifference,
  VerifyResult,
} from "../../shared/run/verify-record.js";

/** Set when other pipelines of the same file load into the target. */
export interface SharedTarget {
  /** True for one of them at most, so that the whole target is not paid for several times. */
  readonly mayReadAll: boolean;
  /** The last loads of them all. */
  readonly loads: readonly LoadRecord[];
}

export interface ShardChoice {
  readonly shard: number;
  /** Where the shards keep their results. */
  readonly folder: RunFolder;
}

export interface CompareJob {
  readonly run: CompleteRun;
  readonly audit: AuditRecord;
  readonly load: LoadRecord | undefined;
  /** Also look for documents that the run lacks. */
  readonly extra: boolean;
  /** The only lines, by part, that need to be read back. A target for which that saves nothing may compare them all. */
  readonly only?: ReadonlyMap<string, LineSet>;
  readonly sharedTarget?: SharedTarget;
  /** Where shards may have left results that still count. */
  readonly shards?: RunFolder;
  /** Receives every difference, one call at a time. */
  onDifferences(batch: FoundDifference[]): Promise<void>;
}

export type Compared = Pick<VerifyResult, "matched" | "skipped" | "requestCharge">;

export type DocumentName = Pick<Difference, "id" | "partitionKey">;

/** The steps of a verify that differ between targets. */
export interface Verifier {
  /** For reading the key files of other pipelines' runs. Set where pipelines can share the target. */
  readonly keys?: KeyScheme;
  /** Resolves only when every document has had its answer. */
  compare(job: CompareJob, context: Context): Promise<Compared>;
  /** Does one shard's share of `compare`, and gives its request charge. Absent where the work cannot be shared out. */
  compareShard?(job: CompareJob, choice: ShardChoice, context: Context): Promise<number>;
  fix(job: FixJob, context: Context): Promise<Fixed>;
  /** What a difference calls the document of this line. Undefined when the line does not say. */
  nameOf(line: string): DocumentName | undefined;
}
