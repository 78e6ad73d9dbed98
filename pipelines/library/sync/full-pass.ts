// A full pass is an ordinary run that sends only what differs and deletes what has vanished.

import { randomBytes } from "node:crypto";
import { command } from "../../../shared/caller.js";
import { notify } from "../../../shared/context.js";
import { DataError } from "../../../shared/errors.js";
import { GuardError } from "../../../shared/guards.js";
import { isObject } from "../../../shared/json/value.js";
import { Written } from "../../../shared/pipeline/written.js";
import { newRunId } from "../../../shared/run/staging.js";
import type { Position } from "../../../shared/sync/change-log.js";
import { counted } from "../../../shared/wording.js";
import { buildIndex, type LoadedPass } from "../../../stages/sync/build-index.js";
import { consolidate } from "../../../stages/sync/consolidate.js";
import { clearFollowed, hasFollowedLoad } from "../../../stages/sync/followed-mark.js";
import { SyncIndex } from "../../../stages/sync/sync-index.js";
import type { MemberState, PassState, SyncState } from "../../../stages/sync/sync-state.js";
import { targetKeyOf } from "../../targets/target-for.js";
import { obstacleTo, unlessDamaged } from "../choose-run.js";
import { runOne } from "../run.js";
import { runAll } from "../set/run-all.js";
import type { ProgressEvent, Result } from "../types.js";
import type { SyncJob } from "./sync-job.js";
import type { Synced, SyncedMember } from "./synced.js";

export interface NewPass {
  /** Follows "because". */
  readonly reason: string;
  readonly definition: string;
  /** As `Doubt.isOvertaken`. */
  readonly isOvertaken?: boolean;
  /** Absent with `read: everything`. */
  startLog?(syncId: string): Promise<Position>;
}

export function newSyncId(): string {
  return randomBytes(4).toString("hex");
}

export async function beginPass(
  job: SyncJob,
  synced: Synced,
  before: SyncState | undefined,
  pass: NewPass,
): Promise<SyncState> {
  const { area, outline, context } = job;
  const { reason, definition, startLog } = pass;
  const members = synced.members.map((member) => emptyMember(member, before));
  const isOvertaken = before ? pass.isOvertaken : await hasFollowedLoad(area, members);

  job.totals.report("full-pass");
  notify(context, `A full pass begins, because ${reason}.`);

  if (isOvertaken) {
    notify(
      context,
      `The staging area may be an older or incomplete copy, so every document is sent again. Any that it has no record of will not be deleted. To find those: ${command("verify", { extra: true }, synced.written.file)}`,
    );
  }

  if (before) await consolidate(area, before, outline.staging, context);
  await clearFollowed(area, before?.members ?? []);

  for (const member of before?.members ?? []) {
    if (!synced.members.some(({ name }) => name === member.name))
      await area.stagingOf(member).removeChangesRuns();
  }

  // The id is stored before the server holds anything in its name.
  const state = await area.save({
    syncId: before?.syncId ?? newSyncId(),
    definition,
    members,
    pass: {
      runId: newRunId(),
      reason,
      startedAt: new Date().toISOString(),
      isFirst: !before || (before.pass.isFirst && !before.pass.finishedAt),
      sendsAll: isOvertaken || (before?.pass.sendsAll && !before.pass.finishedAt),
    },
    isAhead: false,
    sending: [],
    tables: {},
  });

  return startLog ? area.save({ ...state, position: await startLog(state.syncId) }) : state;
}

function emptyMember({ name, call, syncing }: SyncedMember, before: SyncState | undefined): MemberState {
  const { oldestRun = 1, nextRun = 1 } = before?.members.find((member) => member.name === name) ?? {};
  const { partitionKey } = syncing;

  return {
    name,
    targetKey: targetKeyOf(call.target),
    partitionKey,
    documents: 0,
    rejected: 0,
    oldestRun,
    nextRun,
  };
}

/** An unfinished pass is given up when its data was refused, or when something else has been loaded since. */
export async function mayResume({ members, read }: Synced, { pass, position }: SyncState): Promise<boolean> {
  if (read === "changes" && position === undefined) return false;

  for (const { call } of members) {
    const isSound = await unlessDamaged(call, async () => {
      const staged = await (await call.staging()).find(pass.runId);
      const maxRejects = pass.isFirst ? call.pipeline.maxRejects : Infinity;

      return !staged || (await obstacleTo(call, staged, maxRejects)) === undefined;
    });

    if (!isSound) return false;
  }

  return true;
}

/** Does what is left of the pass that the state names. */
export async function finishPass(job: SyncJob, synced: Synced, begun: SyncState): Promise<void> {
  const { area, totals, context } = job;

  totals.runId = begun.pass.runId;
  totals.report("full-pass");

  const { state, result } = await runPass(job, synced, begun);
  const { runId } = state.pass;

  requireLoaded(synced, result);
  totals.forgetPassProgress(runId);
  for (const { name } of synced.members) account(job, synced, name, result.pipelines?.[name] ?? result);

  const index = await SyncIndex.open(area, state, context.signal);

  if (synced.read === "changes") await buildIndex(index, await loadsOf(job, synced, state), context.signal);
  else
    for (const [member, { name }] of synced.members.entries())
      index.countRejected(member, (result.pipelines?.[name] ?? result).load?.rejected ?? 0);

  await index.commit({ baseRunId: runId, pass: { ...state.pass, finishedAt: new Date().toISOString() } });
  totals.fullPasses++;
}

async function runPass(
  job: SyncJob,
  synced: Synced,
  state: SyncState,
): Promise<{ state: SyncState; result: Result }> {
  const written = withPassSettings(synced, state.pass);
  const { runId } = state.pass;
  const options = { ...job.options, ...job.guards, runId, verify: false, onProgress };

  function onProgress(event: ProgressEvent): void {
    if (event.type === "progress") job.totals.notePassProgress(runId, event);
    job.options.onProgress?.(event);
  }

  try {
    return { state, result: await (written.isSet ? runAll(written, options) : runOne(written, options)) };
  } catch (error) {
    if (!(error instanceof GuardError && error.guard === "rejected-records") || state.pass.keepsMissing)
      throw error;

    notify(job.context, `${error.message} So the deletes wait until no record is rejected.`);
    return runPass(
      job,
      synced,
      await job.area.save({ ...state, pass: { ...state.pass, keepsMissing: true } }),
    );
  }
}

/** Only the first pass may recreate the container, or be held up by findings or by counts that do not balance. */
function withPassSettings(
  { written, members }: Synced,
  { isFirst, keepsMissing, sendsAll }: PassState,
): Written {
  function changed(own: unknown, member: SyncedMember | undefined): unknown {
    if (!member || !isObject(own)) return own;

    const recreates = member.call.target.policy.emptiedBy !== undefined;
    const target = {
      ...(isObject(own.target) && own.target),
      changedOnly: !sendsAll,
      deleteMissing: !keepsMissing,
      ...(recreates && !isFirst && { containerAction: "create" }),
    };

    return { ...own, target, ...(!isFirst && { maxRejects: Number.MAX_SAFE_INTEGER, reconcile: "off" }) };
  }

  const { definition } = written;
  if (!written.isSet)
    return new Written({ ...written, definition: changed(definition, members[0]) as typeof definition });

  const pipelines = Object.entries(definition.pipelines as object).map(([name, own]) => [
    name,
    changed(
      own,
      members.find((member) => member.name === name),
    ),
  ]);

  return new Written({ ...written, definition: { ...definition, pipelines: Object.fromEntries(pipelines) } });
}

function requireLoaded(synced: Synced, result: Result): void {
  const results = Object.entries(result.pipelines ?? { "": result });
  if (results.every(([, { load }]) => load)) return;

  const runId = result.runId ?? "";
  const [name, { audit } = result] = results.find(([, own]) => own.audit && !own.audit.loadable) ?? [];
  const [finding] = audit?.findings ?? [];

  const cause = finding
    ? `${name || "it"} has ${counted(audit?.rejected || finding.count, "finding")}, such as: ${finding.examples[0]?.reason ?? finding.kind}`
    : "it does not balance with the source, and the pipeline has reconcile: require";
  const look = command(finding ? "audit" : "reconcile", { runId }, synced.written.file);
  const wayOut = finding
    ? `${finding.advice} Or raise maxRejects.`
    : "A source that is being written to seldom balances: set reconcile: report.";

  throw new DataError(`The full pass ${runId} was not loaded, because ${cause}.`, {
    hint: `${wayOut}\nFor all of it: ${look}`,
  });
}

function account({ totals, context }: SyncJob, { written }: Synced, name: string, result: Result): void {
  const { extract, load, reconcile } = result;
  const who = name && `${name}: `;
  if (!load) return;

  if (!load.alreadyDoneAt)
    totals.add(name, { ...load, read: (extract?.documents ?? 0) + (extract?.rejected ?? 0) });
  totals.setRejected(name, load.rejected);

  if (load.rejected > 0) {
    const look = command("cat", { runId: result.runId ?? "", rejected: true }, written.file);
    notify(context, `${who}The full pass has ${counted(load.rejected, "rejected record")}: ${look}`);
  }

  if (reconcile && !reconcile.balanced)
    notify(
      context,
      `${who}The full pass does not balance with the source, as is usual while that is written to. Reconcile at the cut-over.`,
    );

  if (load.mayHaveLeftovers)
    notify(
      context,
      `${who}The container may hold documents that sync does not know of, and will not delete. ${command("verify", { extra: true })} finds them.`,
    );
}

async function loadsOf({ area, context }: SyncJob, synced: Synced, state: SyncState): Promise<LoadedPass[]> {
  const passes: LoadedPass[] = [];

  for (const [place, { syncing }] of synced.members.entries()) {
    const past = await area.findCurrentLoad(state.members[place] as MemberState, state.pass.runId);
    if (!past)
      throw new DataError(`Something else has been loaded over run ${state.pass.runId}.`, {
        hint: "Start sync again.",
      });

    passes.push({ ...past, ledger: syncing.readLedger(past, context.signal) });
  }

  return passes;
}
