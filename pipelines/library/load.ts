import { type Given, option } from "../../shared/caller.js";
import { type Context, notify } from "../../shared/context.js";
import { roundCharge } from "../../shared/cosmos/request-charge.js";
import { DataError, UsageError } from "../../shared/errors.js";
import { type GuardChoices, Guards } from "../../shared/guards.js";
import type { AuditRecord } from "../../shared/run/audit-record.js";
import { saveRefusal } from "../../shared/run/marks.js";
import type { CompleteRun } from "../../shared/run/run.js";
import { hasDamagedParts } from "../../stages/audit/audit.js";
import { dryRun, type LoadOutcome, loadRun, withLoader } from "../../stages/load/load-run.js";
import type { LoadJob } from "../../stages/load/loader.js";
import { targetKeyOf } from "../targets/target-for.js";
import { auditResultOf, ensureSharedAudit } from "./audit.js";
import { chooseRun, requireNoChanges } from "./choose-run.js";
import { LibraryCall } from "./library-call.js";
import { requireReadElsewhere } from "./separate-containers.js";
import { requireNoSyncSince } from "./sync/catch-up.js";
import type { Options, PipelineInput, Result, RunChoice } from "./types.js";

export interface LoadChoices extends GuardChoices {
  /** Sends everything again, whatever was loaded before. */
  readonly restart?: boolean;
  /** Loads one shard of a planned run. */
  readonly shard?: number;
  /** Counts what a load would write and delete, and leaves the target alone. */
  readonly dryRun?: boolean;
}

export interface LoadOptions extends Options, RunChoice, LoadChoices {}

export async function loadOne(pipeline: PipelineInput, options: LoadOptions = {}): Promise<Result> {
  const call = await LibraryCall.open(pipeline, ["staging", "target"], options);
  requireLoadable(call, options);

  const run = await chooseRun(call, options.runId);
  await call.locked(run, options.shard, (locked, context) => auditAndLoad(call, locked, options, context));

  return call.result;
}

export function requireLoadable(call: LibraryCall, options: LoadChoices): void {
  const { whyNoShards } = call.target;

  if (options.shard !== undefined && (options.restart || options.dryRun)) {
    throw new UsageError(
      `${option("restart")} and ${option("dryRun")} apply to a whole run, not to a ${option("shard")}.`,
      { hint: `Give them to a load without ${option("shard")}.` },
    );
  }

  if (options.shard !== undefined && whyNoShards !== undefined) {
    throw new UsageError(`${whyNoShards}, so it cannot be loaded by ${option("shard")}.`, {
      hint: `Extract by shards, then load once, without ${option("shard")}.`,
    });
  }
}

export async function auditAndLoad(
  call: LibraryCall,
  run: CompleteRun,
  choices: LoadChoices & RunChoice,
  context: Context,
): Promise<void> {
  await requireReadElsewhere([run], [call]);

  const audit = await ensureSharedAudit(call, run, choices.shard, context);

  async function markRefused(reason: string, isForFindings: boolean): Promise<void> {
    if (!choices.dryRun) await saveRefusal(run, targetKeyOf(call.target), { reason, isForFindings });
  }

  if (!call.record({ audit: auditResultOf(audit, call) }).audit?.loadable) {
    const isDamaged = hasDamagedParts(audit);
    return markRefused(
      isDamaged ? "A part is damaged." : "It has more findings than maxRejects allows.",
      !isDamaged,
    );
  }

  try {
    const job = await loadJobFor(call, run, audit, choices, context);
    const step = choices.dryRun ? dryRun : loadRun;

    recordLoad(call, await withLoader(call.targetFor(run), job, context, step));
  } catch (error) {
    // The refusal matters more than a failure to note it.
    if (error instanceof DataError) await markRefused(error.message, false).catch(() => {});
    throw error;
  }
}

export function recordLoad(call: LibraryCall, loaded: LoadOutcome): void {
  call.record({ load: { ...loaded, requestCharge: roundCharge(loaded.requestCharge) } });
}

export async function loadJobFor(
  call: LibraryCall,
  run: CompleteRun,
  audit: AuditRecord,
  choices: LoadChoices & RunChoice,
  context: Context,
): Promise<LoadJob> {
  const target = call.targetFor(run);
  const { emptiedBy, deletesMissing } = call.target.policy;

  if (run.header.scope === "repair" && (emptiedBy || deletesMissing)) {
    notify(context, `Run ${run.id} is a repair, so ${emptiedBy ?? "deleteMissing"} does not apply to it.`);
  }

  requireNoChanges(run, "loaded");

  const history = await call.historyFor(run);
  if (!call.isBySync) await requireNoSyncSince(call, history);

  const again = (more: Given): string =>
    call.isBySync
      ? call.command("sync", { once: true, ...more })
      : call.command("load", { runId: run.id, restart: choices.restart || undefined, ...more });
  const warn = choices.dryRun ? (message: string): void => notify(context, message) : undefined;

  return {
    run,
    audit,
    history,
    policy: target.policy,
    guards: new Guards(choices, again, warn),
    maxRejects: call.pipeline.maxRejects,
    shard: choices.shard,
    restart: choices.restart ?? false,
    isNamed: choices.runId !== undefined,
  };
}
