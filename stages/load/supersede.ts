import type { Context } from "../../shared/context.js";
import { StoppedError } from "../../shared/errors.js";
import type { PastLoad } from "../../shared/run/load-history.js";
import type { LoadRecord } from "../../shared/run/load-record.js";
import { readSuperseded, supersede } from "../../shared/run/marks.js";
import { lockIfFree } from "../../shared/run/run-lock.js";
import type { LoadJob } from "./loader.js";

/** Makes the load the pipeline's only current one in the target. It must happen before the load's first write. */
export async function supersedeOthers(job: LoadJob, load: LoadRecord, context: Context): Promise<void> {
  const { run, history } = job;
  const others = (await history.current()).filter((other) => other.run.id !== run.id);

  for (const other of others) {
    // Two loads at once leave a mix that neither's record describes, so no later load may build on this one.
    const overlaps = (await outdatesPlan(job, load, other)) || (await isBeingLoaded(job, other, context));
    if (overlaps) await supersede(run, load, run.id);
    if (overlaps && (load.changes || other.load.changes)) throw concurrentLoadError(other);

    await supersede(other.run, other.load, run.id);
  }

  await history.supersedeUnloaded(run);
}

/** Whether the other load may have written something that this one's plan does not know of. */
async function outdatesPlan({ run, history }: LoadJob, load: LoadRecord, other: PastLoad): Promise<boolean> {
  if (!load.changes?.known || other.load.loadId === load.previous?.loadId) return false;
  if ((await history.loadIdsBefore(load)).has(other.load.loadId)) return false;

  // A load supersedes the one it follows before its first write. Without that mark, it has written nothing.
  const followsThis = (await history.loadIdsBefore(other.load)).has(load.loadId);
  return !followsThis || (await readSuperseded(run, load)) !== undefined;
}

/** A plan counts on what the previous load has sent so far, so nobody may resume that load while the work runs. */
export async function whileNotLoading<T>(
  job: LoadJob,
  previous: PastLoad | undefined,
  context: Context,
  work: () => Promise<T>,
): Promise<T> {
  if (!job.policy.usesLedger || !previous || !canBeResumed(job, previous)) return work();

  const lock = await lockIfFree(previous.run, context.signal);
  if (!lock) throw concurrentLoadError(previous);

  return work().finally(() => lock.release());
}

function canBeResumed(job: LoadJob, { run, load }: PastLoad): boolean {
  return run.id !== job.run.id && !load.finishedAt;
}

/** Taking the lock for a moment stops a holder that was only suspended, and would write over this load on waking. */
async function isBeingLoaded(job: LoadJob, other: PastLoad, context: Context): Promise<boolean> {
  if (!canBeResumed(job, other)) return false;

  const lock = await lockIfFree(other.run, context.signal);
  await lock?.release();

  return lock === undefined;
}

export function concurrentLoadError(other: PastLoad): StoppedError {
  return new StoppedError(`Run ${other.run.id} is being loaded into the same target.`, {
    hint: "With changedOnly or deleteMissing, loads must take turns. Let it finish first.",
  });
}
