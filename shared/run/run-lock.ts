import type { Context } from "../context.js";
import { StoppedError } from "../errors.js";
import { listFiles } from "../storage/files.js";
import { currentClaim, ensureFree, isHeld, Lock, STALE_MILLIS } from "../storage/lock.js";
import { SubStore } from "../storage/sub-store.js";
import type { RunFolder } from "./stored-file.js";

export const LOCKS_FOLDER = "locks";
const WHOLE_RUN = `${LOCKS_FOLDER}/run`;
const SHARED_STEP = `${LOCKS_FOLDER}/shared-step`;
const SHARD = `${LOCKS_FOLDER}/shard-`;

export class RunInUseError extends StoppedError {
  constructor(run: RunFolder, shard: number | undefined) {
    super(`Another process is working on ${shard === undefined ? "" : `shard ${shard} of `}run ${run.id}.`, {
      hint: "Let it finish, or stop it first.",
    });
  }
}

async function shardLocks(run: RunFolder): Promise<string[]> {
  const locks = (await run.store.folders(LOCKS_FOLDER)).map((name) => `${LOCKS_FOLDER}/${name}`);

  return locks.filter((lock) => lock.startsWith(SHARD));
}

/** A shard's lock and the whole run's exclude each other. Each side takes its own first and then checks the other, so both cannot win. */
export async function lockRun(run: RunFolder, shard: number | undefined, signal: AbortSignal): Promise<Lock> {
  const own = shard === undefined ? WHOLE_RUN : `${SHARD}${shard}`;

  async function areFree(...more: string[]): Promise<boolean> {
    const rivals = shard === undefined ? await shardLocks(run) : [WHOLE_RUN];
    const free = await Promise.all([...rivals, ...more].map((lock) => ensureFree(run.store, lock, signal)));

    return free.every(Boolean);
  }

  // Checking all locks first lets dead holders time out together, and not one after another.
  const lock = (await areFree(own)) ? await Lock.acquire(run.store, own, signal) : undefined;

  try {
    if (lock && (await areFree())) return lock;
    throw new RunInUseError(run, shard);
  } catch (error) {
    await lock?.release();
    throw error;
  }
}

/** The whole run's lock, or undefined when a living process works on any of it. */
export function lockIfFree(run: RunFolder, signal: AbortSignal): Promise<Lock | undefined> {
  return lockRun(run, undefined, signal).catch((error) => {
    if (error instanceof RunInUseError) return undefined;
    throw error;
  });
}

type LockedWork<R extends RunFolder, T> = (run: R, context: Context) => Promise<T>;

/** The work gets a run that refuses changes, and a signal that aborts, once the lock is lost. */
async function whileLocked<R extends RunFolder, T>(
  lock: Lock,
  run: R,
  context: Context,
  work: LockedWork<R, T>,
): Promise<T> {
  try {
    const store = new SubStore(run.store, "", () => lock.confirm());
    return await work(
      { ...run, store },
      { ...context, signal: AbortSignal.any([context.signal, lock.signal]) },
    );
  } finally {
    await lock.release();
  }
}

export async function withRunLock<R extends RunFolder, T>(
  run: R,
  shard: number | undefined,
  context: Context,
  work: LockedWork<R, T>,
): Promise<T> {
  return whileLocked(await lockRun(run, shard, context.signal), run, context, work);
}

/** For a step that the first shard's worker does for all of them, while the others wait their turn. */
export async function asSharedStep<R extends RunFolder, T>(
  run: R,
  context: Context,
  work: LockedWork<R, T>,
): Promise<T> {
  for (;;) {
    const lock = await Lock.acquire(run.store, SHARED_STEP, context.signal);
    if (lock) return whileLocked(lock, run, context, work);
  }
}

export async function isInUse(run: RunFolder, signal: AbortSignal): Promise<boolean> {
  const locks = [WHOLE_RUN, ...(await shardLocks(run))];
  const held = await Promise.all(locks.map((lock) => isHeld(run.store, lock, signal)));

  return held.includes(true);
}

/** How many shards have a worker now. The caller is one of them, so the newest heartbeat shows the store's time. */
export async function countWorkers(run: RunFolder): Promise<number> {
  const files = (await listFiles(run.store, LOCKS_FOLDER)).filter(({ path }) => path.startsWith(SHARD));
  const locks = new Set(files.map(({ path }) => path.slice(0, path.lastIndexOf("/") + 1)));

  const claims = [...locks].map((lock) => currentClaim(files.filter(({ path }) => path.startsWith(lock))));
  const now = Math.max(...claims.map(({ beatAt }) => beatAt));

  return Math.max(
    1,
    claims.filter(({ released, beatAt }) => !released && now - beatAt < STALE_MILLIS).length,
  );
}
