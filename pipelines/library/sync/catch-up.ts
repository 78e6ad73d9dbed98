// How the other commands meet a pipeline that is synced: what sync has changed becomes an ordinary run before they begin.

import { command } from "../../../shared/caller.js";
import { type Context, notify } from "../../../shared/context.js";
import { StoppedError, UsageError } from "../../../shared/errors.js";
import type { Pipeline } from "../../../shared/pipeline/pipeline.js";
import { readWritten, type Written } from "../../../shared/pipeline/written.js";
import type { LoadHistory } from "../../../shared/run/load-history.js";
import { supersede } from "../../../shared/run/marks.js";
import { Staging } from "../../../shared/run/staging.js";
import { isFollowed } from "../../../stages/sync/followed-mark.js";
import { SyncArea, SyncRunningError } from "../../../stages/sync/sync-area.js";
import { hasUnfinishedCycle } from "../../../stages/sync/sync-state.js";
import { contextOf, type LibraryCall } from "../library-call.js";
import type { Options, PipelineInput } from "../types.js";
import { openArea, outlineOf } from "./area.js";

/** For a command that writes to the target or judges it. Neither can be done beside a running sync. */
export async function catchUpWithSync(
  pipeline: PipelineInput,
  options: Options & { readonly direct?: boolean },
): Promise<void> {
  const written = await readWritten(pipeline, options.env);
  const context = contextOf(options, written.directory);
  const outline = outlineIfSound(written);
  if (!outline) return;

  const finding = findSyncedArea(outline, context, options.direct ? 1 : undefined);

  // A direct copy does without the staging area when that cannot be reached, and says so itself.
  const area = await (options.direct ? finding.catch(() => undefined) : finding);
  if (area) await consolidateIn(area, written, outline, context);
}

/** For a command that only looks at the newest run. */
export async function catchUpToLook(pipeline: PipelineInput, options: Options): Promise<void> {
  try {
    await catchUpWithSync(pipeline, options);
  } catch (error) {
    if (!(error instanceof SyncRunningError)) throw error;

    const message = `sync is running, and its changes since the newest full run are not in that run. ${command("sync", { status: true })} names their runs.`;
    options.onProgress?.({ type: "notice", message });
  }
}

/** For a load. One that began before sync did has not caught up with it, and nor can any once sync's folder is lost. */
export async function requireNoSyncSince(call: LibraryCall, history: LoadHistory): Promise<void> {
  const { pipeline, context } = call;
  const area = new SyncArea(
    call.isMember ? await Staging.openSetFolder(pipeline, context) : (await call.staging()).store,
  );

  const state = await area.readState();
  if (!state) return call.target.policy.usesLedger ? forgetFollowedLoads(history, context) : undefined;

  if (await area.isLocked(context.signal)) throw new SyncRunningError();
  if (state.isAhead) {
    throw new StoppedError("sync has changed the target since this command began.", {
      hint: "Nothing was changed. For today's data, start a new run.",
    });
  }
}

async function forgetFollowedLoads(history: LoadHistory, context: Context): Promise<void> {
  for (const past of await history.current()) {
    if (!(await isFollowed(past))) continue;

    notify(context, `sync has followed run ${past.run.id}, and its record of what it sent is gone.`);
    await supersede(past.run, past.load, past.run.id);
  }
}

/** The command itself tells of a mistake, together with all the others. */
function outlineIfSound(written: Written): Pipeline | undefined {
  try {
    return outlineOf(written);
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

async function findSyncedArea(
  outline: Pipeline,
  context: Context,
  attempts?: number,
): Promise<SyncArea | undefined> {
  const area = await openArea(outline, context, attempts);

  return (await area.hasState()) ? area : undefined;
}

async function consolidateIn(
  area: SyncArea,
  written: Written,
  { staging }: Pipeline,
  context: Context,
): Promise<void> {
  if (await area.isLocked(context.signal)) throw new SyncRunningError();

  // The workers of several shards come here at once, and would take each other's lock for that of a sync.
  if (!(await area.readState())?.isAhead) return;

  const { consolidate } = await import("../../../stages/sync/consolidate.js");

  await area.locked(context, async (locked, context) => {
    const before = await locked.readState();
    const state = before && (await consolidate(locked, before, staging, context));

    if (state && hasUnfinishedCycle(state)) {
      notify(
        context,
        `sync stopped partway through a cycle. To finish it: ${command("sync", { once: true }, written.file)}`,
      );
    }
  });
}
