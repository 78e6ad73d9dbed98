import { resolve } from "node:path";
import { option } from "../../shared/caller.js";
import type { Context } from "../../shared/context.js";
import { UsageError } from "../../shared/errors.js";
import type { Written } from "../../shared/pipeline/written.js";
import type { AuditRecord, AuditResult } from "../../shared/run/audit-record.js";
import { loadsSince } from "../../shared/run/load-history.js";
import { readReconcile } from "../../shared/run/reconcile-record.js";
import type { CompleteRun } from "../../shared/run/run.js";
import { asSharedStep } from "../../shared/run/run-lock.js";
import { readStatus } from "../../shared/run/run-status.js";
import { writeFile } from "../../shared/storage/files.js";
import { FolderStore } from "../../shared/storage/folder-store.js";
import { auditRun, findAudit, hasDamagedParts } from "../../stages/audit/audit.js";
import { auditShard } from "../../stages/audit/audit-shard.js";
import { estimateCost } from "../../stages/audit/cosmos/estimate.js";
import type { ReportInput } from "../../stages/audit/report/report-input.js";
import { chooseRun } from "./choose-run.js";
import { LibraryCall } from "./library-call.js";
import type { Options, PipelineInput, Result, RunChoice } from "./types.js";

export interface AuditOptions extends Options, RunChoice {
  /** Where to write a self-contained report. */
  readonly html?: string;
  /** The throughput that the estimate assumes. Default: the target's budget or throughput, else 10,000. */
  readonly ruPerSecond?: number;
  /** Inspects one shard of a planned run. An audit without it then gives the findings of them all. */
  readonly shard?: number;
}

export async function auditOne(pipeline: PipelineInput, options: AuditOptions = {}): Promise<Result> {
  const { html, ruPerSecond, shard } = options;
  requireAuditable(options);

  const call = await LibraryCall.open(pipeline, ["staging", "target-rules"], options);
  const run = await chooseRun(call, options.runId);
  if (shard !== undefined) return inspectShard(call, run, shard);

  const result = await auditChosen(call, run, ruPerSecond);

  if (html !== undefined) {
    const { renderHtmlReport } = await import("../../stages/audit/report/html-report.js");
    await writeReport(html, renderHtmlReport(await reportInputOf(call, run, result)));
  }

  return call.result;
}

export function requireAuditable({ html, ruPerSecond, shard }: AuditOptions): void {
  if (ruPerSecond !== undefined && !(ruPerSecond > 0))
    throw new UsageError(`${option("ruPerSecond")} must be more than 0.`);

  if (shard !== undefined && (html ?? ruPerSecond) !== undefined) {
    throw new UsageError(
      `${option("html")} and ${option("ruPerSecond")} apply to a whole run, not to a ${option("shard")}.`,
      { hint: `Give them to the audit without ${option("shard")}, which finishes the stage.` },
    );
  }
}

export async function inspectShard(call: LibraryCall, run: CompleteRun, shard: number): Promise<Result> {
  const rules = await call.rulesFor(run);
  const inspected = await call.locked(run, shard, (locked, context) =>
    auditShard(locked, shard, rules, context),
  );

  return call.record({ auditShard: inspected });
}

export async function auditChosen(
  call: LibraryCall,
  run: CompleteRun,
  ruPerSecond: number | undefined,
): Promise<AuditResult> {
  const rules = await call.rulesFor(run);
  const record = await call.locked(run, undefined, (locked, context) => auditRun(locked, rules, context));
  const result = auditResultOf(record, call, ruPerSecond);

  call.record({ audit: result });
  return result;
}

export async function* queryOne(
  pipeline: PipelineInput | Written,
  sql: string,
  options: Options & RunChoice = {},
): AsyncIterable<string> {
  const call = await LibraryCall.open(pipeline, ["staging"], options);
  const run = await chooseRun(call, options.runId);
  const { queryRun } = await import("../../stages/audit/query.js");

  for await (const rows of queryRun(run, sql, call.context)) yield* rows;
}

/** As `ensureAudit`. The first worker of a sharded run makes it for them all. */
export function ensureSharedAudit(
  call: LibraryCall,
  run: CompleteRun,
  shard: number | undefined,
  context: Context,
): Promise<AuditRecord> {
  return shard === undefined
    ? ensureAudit(call, run, context)
    : asSharedStep(run, context, (locked, turn) => ensureAudit(call, locked, turn));
}

/** The run's audit for this target: the stored one, or else a new one. */
export async function ensureAudit(
  call: LibraryCall,
  run: CompleteRun,
  context: Context,
): Promise<AuditRecord> {
  const rules = await call.rulesFor(run);

  return (await findAudit(run, rules)) ?? auditRun(run, rules, context);
}

export function auditResultOf(
  record: AuditRecord,
  { pipeline, optionalTarget: target }: LibraryCall,
  ruPerSecond?: number,
): AuditResult {
  const loadable = !hasDamagedParts(record) && record.result.rejected <= pipeline.maxRejects;
  const estimate = (target ? target.estimate : estimateCost)?.(record.result, ruPerSecond);

  return { ...record.result, loadable, ...(estimate && { estimate }) };
}

export async function reportInputOf(
  call: LibraryCall,
  run: CompleteRun,
  audit: AuditResult,
): Promise<ReportInput> {
  const { loads, verify } = await readStatus(run);
  const reconcile = await readReconcile(run);

  const load = loads.at(-1);
  const later = load && (await loadsSince(await call.staging(), { run, load }));

  return { pipeline: call.pipeline.name, run, audit, reconcile, load, verify, later };
}

export function writeReport(file: string, page: string): Promise<void> {
  return writeFile(new FolderStore(resolve(file)), "", page);
}
