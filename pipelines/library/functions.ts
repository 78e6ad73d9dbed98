// The library's functions. Each takes one pipeline or a pipeline set, and hands it to the code for that:
// `loadOne` in this folder, or `loadAll` in set/.

import { option } from "../../shared/caller.js";
import { readWritten, type Written } from "../../shared/pipeline/written.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import type { Difference } from "../../shared/run/verify-record.js";
import type { DiffResult } from "../../stages/audit/diff-runs.js";
import { type AuditOptions, auditOne, queryOne } from "./audit.js";
import { type CatOptions, catDifferencesOne, catOne, catRejectedOne } from "./cat.js";
import { type Check, checkOne } from "./check.js";
import { type CleanOptions, cleanOne } from "./clean.js";
import { type DiffOptions, diffOne } from "./diff.js";
import { type ExtractOptions, extractOne, type PlanOptions, planOne } from "./extract.js";
import { requireNoOnly } from "./library-call.js";
import { type LoadOptions, loadOne } from "./load.js";
import { requireLists, requireNoDryRun } from "./options.js";
import { type PreviewOptions, previewOne, previewSqlOne } from "./preview.js";
import { type ReconcileOptions, reconcileOne } from "./reconcile.js";
import { type RunOptions, runOne } from "./run.js";
import { type RunSummary, runsOne } from "./runs.js";
import { auditAll } from "./set/audit-all.js";
import { cleanAll } from "./set/clean-all.js";
import { diffAll } from "./set/diff-all.js";
import { extractAll, planAll } from "./set/extract-all.js";
import {
  catAll,
  catDifferencesAll,
  catRejectedAll,
  checkAll,
  previewAll,
  previewSqlAll,
  queryAll,
  runsAll,
} from "./set/look-at-all.js";
import { requireMembers } from "./set/pipeline-set.js";
import { reconcileAll } from "./set/reconcile-all.js";
import { loadAll, runAll, verifyAll } from "./set/run-all.js";
import { catchUpToLook, catchUpWithSync } from "./sync/catch-up.js";
import type { Options, PipelineInput, Result, RunChoice } from "./types.js";
import { type VerifyOptions, verifyOne } from "./verify.js";

/** Undefined for a single pipeline. */
export async function readIfSet(pipeline: PipelineInput, options: Options): Promise<Written | undefined> {
  const { env, only, signal } = options;

  signal?.throwIfAborted();
  requireLists(options);

  const written = await readWritten(pipeline, env);
  if (written.isSet) requireMembers(written, only);
  else requireNoOnly(only);

  return written.isSet ? written : undefined;
}

/** The whole job: clean, extract, reconcile, audit, load, verify. */
export async function run(pipeline: PipelineInput, options: RunOptions = {}): Promise<Result> {
  requireNoDryRun("run", options);

  const set = await readIfSet(pipeline, options);
  await catchUpWithSync(pipeline, options);

  return set ? runAll(set, options) : runOne(pipeline, options);
}

/** Stage one: reads the source into a run. */
export async function extract(pipeline: PipelineInput, options: ExtractOptions = {}): Promise<Result> {
  const set = await readIfSet(pipeline, options);
  if (options.runId === undefined) await catchUpToLook(pipeline, options);

  return set ? extractAll(set, options) : extractOne(pipeline, options);
}

/** Starts a run that is cut into shards, for `extract` and `load` to do one at a time, anywhere. */
export async function plan(pipeline: PipelineInput, options: PlanOptions): Promise<Result> {
  const set = await readIfSet(pipeline, options);
  if (options.runId === undefined) await catchUpToLook(pipeline, options);

  return set ? planAll(set, options) : planOne(pipeline, options);
}

/** Counts the source's tables again, and compares them with a run. Rejects when it could not finish. */
export async function reconcile(pipeline: PipelineInput, options: ReconcileOptions = {}): Promise<Result> {
  const set = await readIfSet(pipeline, options);
  await catchUpWithSync(pipeline, options);

  return set ? reconcileAll(set, options) : reconcileOne(pipeline, options);
}

/** Checks a run against its checksums and the target's rules, without connecting to the target. */
export async function audit(pipeline: PipelineInput, options: AuditOptions = {}): Promise<Result> {
  const set = await readIfSet(pipeline, options);
  if (options.runId === undefined) await catchUpToLook(pipeline, options);

  return set ? auditAll(set, options) : auditOne(pipeline, options);
}

/** Stage two: sends a run to the target. With more findings than `maxRejects`, the result has no `load`. */
export async function load(pipeline: PipelineInput, options: LoadOptions = {}): Promise<Result> {
  const set = await readIfSet(pipeline, options);
  await catchUpWithSync(pipeline, options);

  return set ? loadAll(set, options) : loadOne(pipeline, options);
}

/** Reads the target back and compares it with a run, by value. Rejects when it could not finish. */
export async function verify(pipeline: PipelineInput, options: VerifyOptions = {}): Promise<Result> {
  if (options.fix) requireNoDryRun(`verify with ${option("fix")}`, options);

  const set = await readIfSet(pipeline, options);
  await catchUpWithSync(pipeline, options);

  return set ? verifyAll(set, options) : verifyOne(pipeline, options);
}

/** Deletes the pipeline's stale runs. */
export async function clean(pipeline: PipelineInput, options: CleanOptions = {}): Promise<Result> {
  const set = await readIfSet(pipeline, options);

  return set ? cleanAll(set, options) : cleanOne(pipeline, options);
}

/** Validates the pipeline, rejecting on its mistakes, and then tries each service that it names. */
export async function check(pipeline: PipelineInput, options: Options = {}): Promise<Check[]> {
  const set = await readIfSet(pipeline, options);

  const checks = await (set ? checkAll(set, options) : checkOne(pipeline, options));

  const isSynced = (await readWritten(pipeline, options.env)).definition.sync !== undefined;
  if (!isSynced || checks.some(({ section, ok }) => section !== "target" && !ok)) return checks;

  const { checkSync } = await import("./sync/manage.js");
  return [...checks, await checkSync(pipeline, options)];
}

/** The runs under the pipeline's prefix, newest first. */
export async function runs(pipeline: PipelineInput, options: Options = {}): Promise<RunSummary[]> {
  const set = await readIfSet(pipeline, options);

  return set ? runsAll(set, options) : runsOne(pipeline, options);
}

/** The SQL that an extract would send. */
export async function previewSql(pipeline: PipelineInput, options: Options = {}): Promise<string> {
  const set = await readIfSet(pipeline, options);

  return set ? previewSqlAll(set, options) : previewSqlOne(pipeline, options);
}

/** The first documents, exactly as they would be staged. Writes nothing. */
export async function preview(pipeline: PipelineInput, options: PreviewOptions = {}): Promise<string[]> {
  const set = await readIfSet(pipeline, options);

  return set ? [...(await previewAll(set, options)).values()].flat() : previewOne(pipeline, options);
}

/** What was added, changed and removed from one run to another. Without ids, the last two runs are compared. */
export async function diff(
  pipeline: PipelineInput,
  beforeRunId?: string,
  afterRunId?: string,
  options: DiffOptions = {},
): Promise<DiffResult> {
  const set = await readIfSet(pipeline, options);
  if (afterRunId === undefined) await catchUpToLook(pipeline, options);

  return set
    ? diffAll(set, beforeRunId, afterRunId, options)
    : diffOne(pipeline, beforeRunId, afterRunId, options);
}

/** Queries a run's documents with DuckDB, and gives each row as JSON text. */
export async function* query(
  pipeline: PipelineInput,
  sql: string,
  options: Options & RunChoice = {},
): AsyncIterable<string> {
  const set = await readIfSet(pipeline, options);
  if (options.runId === undefined) await catchUpToLook(pipeline, options);

  yield* set ? queryAll(set, sql, options) : queryOne(pipeline, sql, options);
}

/** A run's staged lines, in order. */
export async function* cat(pipeline: PipelineInput, options: CatOptions = {}): AsyncIterable<string> {
  const set = await readIfSet(pipeline, options);
  if (options.runId === undefined) await catchUpToLook(pipeline, options);

  yield* set ? catAll(set, options) : catOne(pipeline, options);
}

/** The records that a run has rejected, each whole and with its reason. */
export async function* catRejected(
  pipeline: PipelineInput,
  options: CatOptions = {},
): AsyncIterable<RejectedRecord & { readonly pipeline?: string }> {
  const set = await readIfSet(pipeline, options);
  if (options.runId === undefined) await catchUpToLook(pipeline, options);

  yield* set ? catRejectedAll(set, options) : catRejectedOne(pipeline, options);
}

/** Every difference that the last verify found. Without a `runId`, that is the last verify of any of the pipeline's runs. */
export async function* catDifferences(
  pipeline: PipelineInput,
  options: CatOptions = {},
): AsyncIterable<Difference & { readonly pipeline?: string }> {
  const set = await readIfSet(pipeline, options);

  yield* set ? catDifferencesAll(set, options) : catDifferencesOne(pipeline, options);
}
