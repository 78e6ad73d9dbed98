import type { Credential } from "../../shared/azure/credential.js";
import type { ProgressEvent as StageEvent } from "../../shared/context.js";
import type { PipelineDefinition } from "../../shared/pipeline/pipeline.js";
import type { PipelineSetDefinition } from "../../shared/pipeline/set.js";
import type { AuditResult } from "../../shared/run/audit-record.js";
import type { ReconcileResult } from "../../shared/run/reconcile-record.js";
import type { SyncResult } from "../../shared/sync/sync-report.js";
import type { CleanResult } from "../../stages/clean/clean.js";
import type { ExtractResult } from "../../stages/extract/extract.js";
import type { LoadOutcome } from "../../stages/load/load-run.js";
import type { VerifyOutcome } from "../../stages/verify/verify-run.js";
import type { VerifyShardOutcome } from "../../stages/verify/verify-shard.js";

/** The path of a pipeline file, or what such a file would hold. */
export type PipelineInput = string | PipelineDefinition | PipelineSetDefinition;

export interface PlanResult {
  /** How many shards the run has. */
  readonly shards: number;
  /** What `run` would do after the extract, for a scheduler that gives the stages one by one. Each pipeline of a set has its own. */
  readonly reconcile?: "report" | "require" | "off";
}

export interface ReconcileOutcome extends ReconcileResult {
  /** False when `run` only reports, and `ok` does not depend on `balanced`. */
  readonly required: boolean;
  /** Set when a resumed run had been reconciled before this call, which counted nothing. */
  readonly alreadyDoneAt?: string;
  /** For a pipeline set as a whole: the database's tables that no pipeline carries and `skip` does not name. */
  readonly notCarried?: readonly string[];
}

/** What the command prints with `--json`: a section for each stage that ran. */
export interface Result {
  /** The run's id. Null when no run was made or chosen. In a set, the newest of the pipelines' ids. */
  readonly runId: string | null;
  /** True when the exit code is 0. False when the data needs attention, or after an `error`. */
  readonly ok: boolean;
  /** How long the call took. */
  readonly seconds: number;
  /** Set when the sections cover one shard, and not the whole run. */
  readonly shard?: number;
  /** What `clean` did, alone or as the first step of `run`. */
  readonly clean?: CleanResult;
  /** What `plan` did. */
  readonly plan?: PlanResult;
  /** What was staged. */
  readonly extract?: ExtractResult;
  /** The source's tables against the run. For a set as a whole, those of all its pipelines. */
  readonly reconcile?: ReconcileOutcome;
  /** Why `run` could not count the source, under `reconcile: report`. */
  readonly notReconciled?: string;
  /** What one shard of an audit has read. Findings come only from the audit of the whole run. */
  readonly auditShard?: { readonly parts: number; readonly documents: number };
  /** The run's findings and profile. */
  readonly audit?: AuditResult;
  /** What was sent, over all attempts. Absent when the audit kept the run from loading. */
  readonly load?: LoadOutcome;
  /** The target against the run. */
  readonly verify?: VerifyOutcome;
  /** In place of `verify`, for one shard. */
  readonly verifyShard?: VerifyShardOutcome;
  /** The totals of this call of `sync`, full passes included. */
  readonly sync?: SyncResult;
  /** For a pipeline set: the result of each selected pipeline, by its name. */
  readonly pipelines?: Readonly<Record<string, Result>>;
}

/** A `result` event follows each stage, so that what was done is known even when a later stage throws. */
export type ProgressEvent = StageEvent | { readonly type: "result"; readonly result: Result };

export interface Options {
  /** Stops the work, saving its progress. The call then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /**
   * Receives the events `run` (the id), `progress` (totals, for every batch), `notice`, and `result` (after
   * each stage). From `sync` also `sync`, with its totals and lag.
   */
  readonly onProgress?: (event: ProgressEvent) => void;
  /** An Entra ID credential for all services. Default: `DefaultAzureCredential`. */
  readonly credential?: Credential;
  /** Where `${NAME}` is looked up, before any `.env`. Default: `process.env`. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** For a pipeline set: the names of the pipelines to work on. Default: all. */
  readonly only?: readonly string[];
}

export interface RunChoice {
  /** Default: the newest complete run of the pipeline's own source. */
  readonly runId?: string;
}

export interface SourceChoice {
  /** Files to read in place of the source: a file, folder, glob or blob URL, or `-` for standard input. */
  readonly from?: string;
  /** With `from`, as the `files` source's keys of the same names. */
  readonly encoding?: string;
  readonly doubledBackslashes?: boolean;
  readonly records?: string;
}
