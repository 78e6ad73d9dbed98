import { KeyedSpill } from "../../../shared/spill/keyed-spill.js";

const STAGED = "staged";
const STORED = "stored";

/** Finds the keys that the container has and the run lacks, however many there are of either. */
export class ExtraSearch {
  readonly #spill: KeyedSpill;

  constructor(stagedDocuments: number) {
    this.#spill = new KeyedSpill(stagedDocuments);
  }

  addStaged(keys: readonly string[]): Promise<void> {
    return addAll(this.#spill, keys, STAGED);
  }

  /**
   * Call once every staged key has been added. A document that is deleted and written again during the scan comes
   * twice, and is given once.
   */
  among(storedKeys: AsyncIterable<string[]>, signal: AbortSignal): AsyncIterable<string[]> {
    return distinct(this.#notStaged(storedKeys, signal), signal);
  }

  dispose(): Promise<void> {
    return this.#spill.dispose();
  }

  async *#notStaged(storedKeys: AsyncIterable<string[]>, signal: AbortSignal): AsyncIterable<string[]> {
    for await (const keys of storedKeys) await addAll(this.#spill, keys, STORED);

    // A bucket's staged keys come first and are all that is held, so a far larger container takes no more memory.
    for await (const bucket of this.#spill.buckets(signal)) {
      const staged = new Set<string>();

      for await (const entries of bucket) {
        const extra: string[] = [];

        for (const [key, side] of entries) {
          if (side === STAGED) staged.add(key);
          else if (!staged.has(key)) extra.push(key);
        }

        yield extra;
      }
    }
  }
}

/** Each key once. The keys are first counted, because a spill needs their number to keep its buckets small. */
async function* distinct(batches: AsyncIterable<string[]>, signal: AbortSignal): AsyncIterable<string[]> {
  const ungrouped = new KeyedSpill(0);
  let grouped: KeyedSpill | undefined;
  let count = 0;

  try {
    for await (const keys of batches) {
      count += keys.length;
      await addAll(ungrouped, keys);
    }

    grouped = new KeyedSpill(count);

    for await (const bucket of ungrouped.buckets(signal)) {
      for await (const entries of bucket)
        await addAll(
          grouped,
          entries.map(([key]) => key),
        );
    }

    for await (const bucket of grouped.buckets(signal)) {
      const keys = new Set<string>();
      for await (const entries of bucket) for (const [key] of entries) keys.add(key);

      yield [...keys];
    }
  } finally {
    await Promise.all([ungrouped.dispose(), grouped?.dispose()]);
  }
}

function addAll(spill: KeyedSpill, keys: readonly string[], value = ""): Promise<void> {
  for (const key of keys) spill.add(key, value);

  return spill.spillIfFull();
}
