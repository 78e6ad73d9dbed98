// The life of a load, for every target: begin or resume, write, finish.

import { type Context, notify } from "../../shared/context.js";
import { type LoadRecord, type LoadResult, saveLoad } from "../../shared/run/load-record.js";
import { asSharedStep } from "../../shared/run/run-lock.js";
import { formatTime } from "../../shared/wording.js";
import { beginLoad, checkNewLoad } from "./begin-load.js";
import type { Loader, LoadJob } from "./loader.js";
import { readTargetState } from "./target-state.js";

export interface LoadOutcome extends LoadResult {
  /** Set when the load had finished before this call, which wrote nothing. The counts are those of that time. */
  readonly alreadyDoneAt?: string;
  /** Set when the target may hold documents that the run lacks, which the load did not look for. */
  readonly mayHaveLeftovers?: true;
  /** Set when the counts are only what a load would do. */
  readonly dryRun?: true;
}

export interface LoaderSource {
  openLoader(job: LoadJob, context: Context): Promise<Loader>;
}

/** The loader, and so its connections, last only as long as the step. */
export async function withLoader<T>(
  target: LoaderSource,
  job: LoadJob,
  context: Context,
  step: (job: LoadJob, loader: Loader, context: Context) => Promise<T>,
): Promise<T> {
  const loader = await target.openLoader(job, context);

  try {
    return await step(job, loader, context);
  } finally {
    await loader.close();
  }
}

export async function loadRun(job: LoadJob, loader: Loader, context: Context): Promise<LoadOutcome> {
  const { run, shard } = job;

  const load = await (shard === undefined
    ? beginLoad(job, loader, context)
    : asSharedStep(run, context, (run, context) => beginLoad({ ...job, run }, loader, context)));

  return continueLoad(job, load, loader, context);
}

/** Does what is left of a load that has begun. */
export async function continueLoad(
  job: LoadJob,
  load: LoadRecord,
  loader: Loader,
  context: Context,
): Promise<LoadOutcome> {
  const { run, shard } = job;
  const { finishedAt: alreadyDoneAt, result } = load;

  if (alreadyDoneAt !== undefined) {
    notify(
      context,
      `Run ${run.id} is already loaded, since ${formatTime(alreadyDoneAt)}, so nothing is sent.`,
    );
  }

  if (shard !== undefined && loader.writeShard) {
    return { ...(await loader.writeShard(load, shard, context)), ...(result && { alreadyDoneAt }) };
  }

  return {
    ...(result ? { ...result, alreadyDoneAt } : await finishLoad(job, load, loader, context)),
    ...(load.mayHaveLeftovers && { mayHaveLeftovers: true }),
  };
}

/** Counts what a new load would do. The job's guards should only warn. */
export async function dryRun(job: LoadJob, loader: Loader, context: Context): Promise<LoadOutcome> {
  const state = await readTargetState(job, loader);
  const { previous, empties } = await checkNewLoad(job, loader, state, context);

  return { ...(await loader.dryRun({ previous, empties }, context)), dryRun: true };
}

async function finishLoad(
  job: LoadJob,
  load: LoadRecord,
  loader: Loader,
  context: Context,
): Promise<LoadResult> {
  const { result, targetIdentity } = await loader.write(load, context);

  await saveLoad(job.run, { ...load, targetIdentity, finishedAt: new Date().toISOString(), result });
  await loader.tidy?.(context);

  return result;
}
