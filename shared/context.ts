import type { Credential } from "./azure/credential.js";
import type { TokenBucket } from "./cosmos/bulk/token-bucket.js";

export type StageName = "extract" | "reconcile" | "audit" | "load" | "verify";

/** Totals so far in one stage, earlier attempts included. */
export interface StageProgress {
  readonly type: "progress";
  readonly stage: StageName;
  readonly documents: number;
  /** That of an extract is an estimate, which may change or go. It is never less than `documents`. */
  readonly totalDocuments?: number;
  /** How many of the documents a resume would not do again. Absent where work is saved only as a whole. */
  readonly saved?: number;
  /** Of a load's documents, those that were sent. */
  readonly written?: number;
  readonly requestCharge?: number;
}

export type ProgressEvent =
  | StageProgress
  /** The run that the work belongs to, as soon as it is known. */
  | { readonly type: "run"; readonly runId: string }
  /** Something that the user should know, such as a retry. */
  | { readonly type: "notice"; readonly message: string };

/** What every stage is given beside its settings. */
export interface Context {
  readonly signal: AbortSignal;
  /** The folder that the pipeline's relative paths start from. */
  readonly directory: string;
  /** For Entra ID sign-in; see `entraCredential`. */
  readonly credential?: Credential;
  /** A share of the request units that several pipelines spend together. It takes the place of `ruPerSecond`. */
  readonly budget?: TokenBucket;
  /** Cheap enough to call for every batch. */
  report(event: ProgressEvent): void;
}

export function notify(context: Context, message: string): void {
  context.report({ type: "notice", message });
}
