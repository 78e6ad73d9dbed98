// All that is exported here is a promise to users: add to it deliberately.

export type { Credential } from "../shared/azure/credential.js";
export { DataError, Sql2CosmosError, StoppedError, UsageError } from "../shared/errors.js";
export type { PipelineDefinition } from "../shared/pipeline/pipeline.js";
export type { PipelineSetDefinition } from "../shared/pipeline/set.js";
export type { RejectedRecord as SetAside } from "../shared/run/format.js";
export type { Difference } from "../shared/run/verify-record.js";
export type { DiffResult } from "../stages/audit/diff-runs.js";
export type { AuditOptions } from "./library/audit.js";
export type { CatOptions } from "./library/cat.js";
export type { Check } from "./library/check.js";
export type { CleanOptions } from "./library/clean.js";
export type { DiffOptions } from "./library/diff.js";
export type { ExtractOptions, PlanOptions } from "./library/extract.js";
export {
  audit,
  cat,
  catDifferences,
  catRejected,
  check,
  clean,
  diff,
  extract,
  load,
  plan,
  preview,
  previewSql,
  query,
  reconcile,
  run,
  runs,
  verify,
} from "./library/functions.js";
export { type InitOptions, init } from "./library/init.js";
export type { LoadOptions } from "./library/load.js";
export type { PreviewOptions } from "./library/preview.js";
export type { ReconcileOptions } from "./library/reconcile.js";
export type { RunOptions } from "./library/run.js";
export type { RunSummary } from "./library/runs.js";
export { type SyncOptions, sync } from "./library/sync/sync.js";
export type { Options, PipelineInput, ProgressEvent, Result } from "./library/types.js";
export type { VerifyOptions } from "./library/verify.js";
