// What can be asked about a sync, and how it is ended for good.

import { flag } from "../../../shared/caller.js";
import { type Context, notify } from "../../../shared/context.js";
import { DataError, Sql2CosmosError, UsageError } from "../../../shared/errors.js";
import { isDatabase } from "../../../shared/pipeline/pipeline.js";
import { readWritten } from "../../../shared/pipeline/written.js";
import { changesRunId } from "../../../shared/run/staging.js";
import { sumOf } from "../../../shared/sum-of.js";
import type { ChangeLog, LogStatus, Position } from "../../../shared/sync/change-log.js";
import type { SyncStatus } from "../../../shared/sync/sync-report.js";
import { openDatabase } from "../../../stages/extract/sql/open-database.js";
import { consolidate, forgetHistory } from "../../../stages/sync/consolidate.js";
import { clearFollowed } from "../../../stages/sync/followed-mark.js";
import type { SyncArea } from "../../../stages/sync/sync-area.js";
import { targetKeyOf } from "../../targets/target-for.js";
import { type Check, failedCheck } from "../check.js";
import { contextOf } from "../library-call.js";
import type { Options, PipelineInput } from "../types.js";
import { openArea, outlineOf } from "./area.js";
import { newSyncId } from "./full-pass.js";
import { setupError, withSyncSources } from "./sources.js";
import { openSynced, type Synced } from "./synced.js";

async function open(
  pipeline: PipelineInput,
  options: Options,
): Promise<{ synced: Synced; context: Context; area: SyncArea }> {
  const written = await readWritten(pipeline, options.env);
  const context = contextOf(options, written.directory);
  const synced = await openSynced(written, { ...options, bySync: "changes" });

  return { synced, context, area: await openArea(outlineOf(written), context) };
}

/** The SQL that the database's owner must run. Changes nothing. */
export async function syncSetup(pipeline: PipelineInput, options: Options = {}): Promise<string> {
  const { synced, context, area } = await open(pipeline, options);
  if (synced.read === "everything") return "-- With sync.read: everything, there is nothing to set up.";

  const syncId = (await area.findSyncId()) ?? newSyncId();
  const sql = await withSyncSources(synced, context, ({ openLog }) =>
    openLog(syncId).setupSql(context.signal),
  );

  return options.only
    ? `-- With ${flag("only")}, this sets up those pipelines alone, in place of any set-up for the whole file.\n${sql}`
    : sql;
}

export async function checkSync(pipeline: PipelineInput, options: Options): Promise<Check> {
  try {
    // The check of the source has given its notices already.
    const { synced, context, area } = await open(pipeline, { ...options, onProgress: undefined });
    if (synced.read === "everything")
      return { section: "source", ok: true, message: "sync repeats a full pass, and needs no set-up." };

    const syncId = (await area.findSyncId()) ?? newSyncId();
    const problems = await withSyncSources(synced, context, (sources) => sources.findSetupProblems(syncId));
    if (problems.length > 0) throw setupError(problems, synced);

    return { section: "source", ok: true, message: "The database is set up for sync." };
  } catch (error) {
    if (!(error instanceof Sql2CosmosError)) throw error;

    return failedCheck("source", error);
  }
}

export async function syncStatus(pipeline: PipelineInput, options: Options = {}): Promise<SyncStatus> {
  const { synced, context, area } = await open(pipeline, options);
  const isRunning = await area.isLocked(context.signal);

  const state = await area.readState();
  if (!state) return { isRunning, rejected: 0 };

  const { syncId, savedAt, members, position } = state;
  const { runId, reason, startedAt, finishedAt } = state.pass;

  const log = position === undefined ? undefined : await logStatus(synced, syncId, position, context);

  return {
    isRunning,
    ...log,
    savedAt,
    lastPass: { runId, reason, startedAt, finishedAt },
    rejected: sumOf(members, ({ rejected }) => rejected),
    changesRuns: members
      .filter(({ oldestRun, nextRun }) => oldestRun < nextRun)
      .map(({ name, oldestRun, nextRun }) => ({
        pipeline: name || undefined,
        first: changesRunId(oldestRun),
        last: changesRunId(nextRun - 1),
      })),
  };
}

/** What sync has sent stays on record as an ordinary run, so a later sync or `changedOnly` load builds on it. */
export async function syncDrop(pipeline: PipelineInput, options: Options = {}): Promise<string> {
  const { synced, context, area: unlocked } = await open(pipeline, options);
  if (!(await unlocked.hasState())) return "The pipeline is not synced, so there is nothing to drop.";

  return unlocked.locked(context, async (area, lockedContext) => {
    const released = await withBareLog(synced, await area.findSyncId(), lockedContext, (log) =>
      log.drop(lockedContext.signal),
    );

    try {
      const state = await area.readState();
      if (state) await consolidate(area, state, outlineOf(synced.written).staging, lockedContext);
      await clearFollowed(area, state?.members ?? []);
    } catch (error) {
      if (!(error instanceof DataError)) throw error;

      await forgetHistory(
        area,
        synced.members.map(({ name, call }) => ({ name, targetKey: targetKeyOf(call.target) })),
      );
    }

    for (const member of synced.members) await area.stagingOf(member).removeChangesRuns();
    await area.forget();

    return `${released ? `${released} ` : ""}The position is forgotten, so the next sync begins with a full pass.`;
  });
}

/** The server holds most just when sync has stopped, perhaps because the mapping no longer fits the database. */
async function logStatus(
  synced: Synced,
  syncId: string,
  position: Position,
  context: Context,
): Promise<LogStatus | undefined> {
  const ask = (log: ChangeLog): Promise<LogStatus> => log.status(position, context.signal);

  try {
    if (synced.read === "changes")
      return await withSyncSources(synced, context, ({ openLog }) => ask(openLog(syncId)));
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    notify(context, error.message);
  }

  const status = await withBareLog(synced, syncId, context, ask);
  return status && { ...status, lagSeconds: undefined };
}

/** A log of no tables, which needs no mapping. Undefined where there is no log. */
async function withBareLog<T>(
  { written, members }: Synced,
  syncId: string | undefined,
  context: Context,
  work: (log: ChangeLog) => Promise<T>,
): Promise<T | undefined> {
  const settings = members.map(({ call }) => call.source).find(isDatabase);
  if (!settings || syncId === undefined) return undefined;

  const database = await openDatabase(settings, context);
  const options = { name: outlineOf(written).name, syncId, tables: [] };

  return work(database.changeLogs.open(database, options)).finally(() => database.close());
}
