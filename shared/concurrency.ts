import { followSignal } from "./signals.js";

/**
 * Works on up to `limit` items at once. The first failure aborts the signal that the others were given,
 * and is thrown once they have all ended, so nothing is left running.
 */
export async function forEachConcurrently<T>(
  items: Iterable<T>,
  limit: number,
  signal: AbortSignal | undefined,
  work: (item: T, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const failure = new AbortController();
  const shared = new AbortController();
  const unfollow = signal && followSignal(signal, shared);
  const queue = items[Symbol.iterator]();

  async function worker(): Promise<void> {
    try {
      for (let next = queue.next(); !next.done; next = queue.next()) {
        shared.signal.throwIfAborted();
        await work(next.value, shared.signal);
      }
    } catch (error) {
      failure.abort(error);
      shared.abort(error);
    }
  }

  await Promise.all(Array.from({ length: limit }, worker));
  unfollow?.();
  failure.signal.throwIfAborted();
}
