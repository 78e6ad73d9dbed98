// Sync keeps nothing in memory that it cannot read again. After any fault it closes everything, and begins anew from
// the state that it has stored.

import { notify } from "../../../shared/context.js";
import { StoppedError, TransientError, UsageError } from "../../../shared/errors.js";
import { fingerprint } from "../../../shared/fingerprint.js";
import type { Written } from "../../../shared/pipeline/written.js";
import { backoffMillis, sleep } from "../../../shared/retry.js";
import { DamagedPartError } from "../../../shared/run/parts.js";
import { DamagedFileError } from "../../../shared/run/stored-file.js";
import type { Doubt, Position } from "../../../shared/sync/change-log.js";
import type { SyncState } from "../../../stages/sync/sync-state.js";
import { follow } from "./follow.js";
import { beginPass, finishPass, mayResume, newSyncId } from "./full-pass.js";
import { LogWatch } from "./log-watch.js";
import { definitionOf, type OpenSources, setupError, withSyncSources } from "./sources.js";
import type { SyncJob } from "./sync-job.js";
import { openSynced, type Synced } from "./synced.js";

const DEFAULT_SECONDS_BETWEEN_PASSES = 300;

/** Only an outage is waited out for longer, and not under `once`. */
const MAX_SETBACKS = 5;

/** What one attempt leaves for the next. */
interface Attempts {
  /** Why a full pass is due, where the stored state does not show it. */
  doubt?: Doubt;
  /** Whether sync has come as far as its first cycle. Until then, a lasting fault is more likely a wrong setting. */
  hasFollowed: boolean;
  /** Whether the last fault came from a cycle. */
  isFollowing: boolean;
  isDone: boolean;
}

export async function keepInStep(job: SyncJob, written: Written): Promise<void> {
  const attempts: Attempts = { hasFollowed: false, isFollowing: false, isDone: false };

  while (!attempts.isDone) {
    try {
      const synced = await openSynced(written, job.options);

      if (synced.read === "everything") await repeatPass(job, synced, attempts);
      else
        await withSyncSources(synced, job.context, (sources) => passOrFollow(job, synced, sources, attempts));
    } catch (error) {
      await afterFault(job, attempts, error);
    }
  }
}

async function afterFault(job: SyncJob, attempts: Attempts, error: unknown): Promise<void> {
  const { context, totals } = job;
  const { isFollowing, hasFollowed } = attempts;

  context.signal.throwIfAborted();
  attempts.isFollowing = false;

  const isDamage = error instanceof DamagedFileError || error instanceof DamagedPartError;
  const isOutage = error instanceof StoppedError && hasFollowed;

  // A cycle's statement can meet a change of the schema before the log has told of it. The next attempt will know.
  const mayBeSchemaChange = error instanceof UsageError && isFollowing;

  if (!(isDamage || isOutage || mayBeSchemaChange || error instanceof TransientError)) throw error;
  if (++job.setbacks > MAX_SETBACKS && (job.once || !isOutage)) throw error;
  if (isDamage) attempts.doubt = { doubt: "a file that sync needs is damaged" };

  notify(context, `${error.message} sync tries again.`);
  totals.report("retrying");
  await sleep(backoffMillis(job.setbacks), context.signal);
}

async function passOrFollow(
  job: SyncJob,
  synced: Synced,
  sources: OpenSources,
  attempts: Attempts,
): Promise<void> {
  const { context } = job;
  const { definition } = sources;
  let state = await job.area.readState();
  const reason = await reasonForPass(synced, state, definition, attempts.doubt?.doubt);

  if (state?.pass.finishedAt && reason === undefined) {
    attempts.hasFollowed = true;
    attempts.isFollowing = true;
    return afterFollowing(job, attempts, await follow(job, synced, sources, state));
  }

  if (!state || reason !== undefined) {
    const problems = await sources.findSetupProblems(state?.syncId ?? newSyncId());
    if (problems.length > 0) throw setupError(problems, synced);

    const startLog = (syncId: string): Promise<Position> => sources.openLog(syncId).start(context.signal);

    const isOvertaken = attempts.doubt?.isOvertaken;

    state = await beginPass(job, synced, state, { reason: reason ?? "", definition, isOvertaken, startLog });
    attempts.doubt = undefined;
  }

  // The sources are then opened anew, because the schema may have changed before the position was taken.
  const begun = state;
  await new LogWatch(sources.openLog(begun.syncId), context).during(begun.position ?? null, () =>
    finishPass(job, synced, begun),
  );
}

async function afterFollowing(job: SyncJob, attempts: Attempts, end: Doubt | undefined): Promise<void> {
  attempts.isFollowing = false;
  attempts.isDone = end === undefined;
  attempts.doubt = end;
  if (!end || job.setbacks++ === 0) return;

  if (job.once && job.setbacks > MAX_SETBACKS) {
    attempts.hasFollowed = false;
    throw new StoppedError(`sync needs one full pass after another, now because ${end.doubt}.`, {
      hint: "Start it again once that has stopped happening.",
    });
  }

  await sleep(backoffMillis(job.setbacks), job.context.signal);
}

/** Undefined when the stored pass still serves, be it finished or not. */
async function reasonForPass(
  synced: Synced,
  state: SyncState | undefined,
  definition: string,
  doubt: string | undefined,
): Promise<string | undefined> {
  if (!state) return "sync has no position yet";
  if (doubt !== undefined) return doubt;
  if (state.definition !== definition) return "the pipeline file or the schema of its tables has changed";

  return state.pass.finishedAt || (await mayResume(synced, state)) ? undefined : state.pass.reason;
}

/** With `read: everything`. A pass that was resumed has read old data, so another follows at once. */
async function repeatPass(job: SyncJob, synced: Synced, attempts: Attempts): Promise<void> {
  const { area, context, totals } = job;
  const began = performance.now();
  const definition = fingerprint(synced.members.map(definitionOf));
  const stored = await area.readState();

  if (stored?.position !== undefined) {
    throw new UsageError(
      "This pipeline has followed a change log, which the server may still be holding for it.",
      {
        hint: `Release it before the first pass with read: everything: ${synced.command({ drop: true })}`,
      },
    );
  }

  const isResumed =
    stored &&
    !stored.pass.finishedAt &&
    (await reasonForPass(synced, stored, definition, undefined)) === undefined;
  const pass = { reason: "sync.read is everything", definition };

  await finishPass(job, synced, isResumed ? stored : await beginPass(job, synced, stored, pass));
  attempts.hasFollowed = true;
  if (isResumed) return;

  job.guards = {};
  job.setbacks = 0;
  totals.lagSeconds = (performance.now() - began) / 1000;
  totals.report("following");

  const { everySeconds = DEFAULT_SECONDS_BETWEEN_PASSES } = job.outline.sync;

  attempts.isDone = job.once;
  if (!job.once) await sleep(Math.max(0, began + everySeconds * 1000 - performance.now()), context.signal);
}
