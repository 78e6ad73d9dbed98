import type { Entry } from "./segment.js";

/** Batches that are not empty, with their keys in order. */
export type SortedEntries = AsyncIterable<readonly Entry[]>;

/** Of entries with the same key, the one from the latest source is kept. */
export function merge(sources: readonly SortedEntries[]): SortedEntries {
  if (sources.length === 1) return sources[0] as SortedEntries;

  const middle = sources.length >>> 1;
  return mergeTwo(merge(sources.slice(0, middle)), merge(sources.slice(middle)));
}

class Reader {
  readonly #batches: AsyncIterator<readonly Entry[]>;
  batch: readonly Entry[] = [];
  at = 0;

  constructor(source: SortedEntries) {
    this.#batches = source[Symbol.asyncIterator]();
  }

  /** False at the end. */
  async fill(): Promise<boolean> {
    if (this.at < this.batch.length) return true;

    const next = await this.#batches.next();
    if (next.done) return false;

    this.batch = next.value;
    this.at = 0;
    return true;
  }

  async *rest(): SortedEntries {
    while (await this.fill()) {
      yield this.batch.slice(this.at);
      this.at = this.batch.length;
    }
  }
}

async function* mergeTwo(olderSource: SortedEntries, newerSource: SortedEntries): SortedEntries {
  const older = new Reader(olderSource);
  const newer = new Reader(newerSource);

  // The first batches are fetched together, because a search often needs no more than those.
  await Promise.all([older.fill(), newer.fill()]);

  while ((await older.fill()) && (await newer.fill())) {
    const merged: Entry[] = [];

    while (older.at < older.batch.length && newer.at < newer.batch.length) {
      const olderKey = (older.batch[older.at] as Entry)[0];
      const newerKey = (newer.batch[newer.at] as Entry)[0];

      if (olderKey === newerKey) older.at++;
      merged.push((olderKey < newerKey ? older.batch[older.at++] : newer.batch[newer.at++]) as Entry);
    }

    yield merged;
  }

  yield* older.rest();
  yield* newer.rest();
}
