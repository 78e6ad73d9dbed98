import { MAX_LOGICAL_PARTITION_BYTES } from "../../shared/cosmos/limits.js";
import { BACKSLASH, OPEN_ARRAY, QUOTE } from "../../shared/json/characters.js";
import type { PartitionProfile } from "../../shared/run/audit-record.js";
import { KeyTable } from "../../shared/spill/key-table.js";
import { forEachEntry, KeyedSpill } from "../../shared/spill/keyed-spill.js";
import { numberIn } from "../../shared/storage/digits.js";

const LARGEST_PARTITIONS = 10;

/** A line of a run: its part's index in the manifest, and its number in the part. */
export type Place = readonly [part: number, line: number];

export interface Duplicate {
  readonly key: string;
  readonly first: Place;
  readonly again: Place;
}

type Partition = PartitionProfile["largest"][number];

/** Finds duplicate keys and the size of each logical partition, exactly, in a run of any size. */
export class KeySearch {
  readonly #keys: KeyedSpill;
  readonly #partitions: KeyedSpill | undefined;
  /** How many lines came before each part. */
  readonly #linesBefore: number[] = [];
  #lines = 0;

  /** In a partitioned target, a key is an array of the id and then the partition key's values. */
  constructor(documents: number, isPartitioned: boolean) {
    this.#keys = new KeyedSpill(documents);
    this.#partitions = isPartitioned ? new KeyedSpill(documents) : undefined;
  }

  /** Takes the next whole lines of a part's key file. Parts must come in order. */
  async add(part: number, keyLines: Buffer): Promise<void> {
    while (this.#linesBefore.length <= part) this.#linesBefore.push(this.#lines);

    // A copy, because a partition's key is made in place, by turning the comma after the id into a bracket.
    const lines = Buffer.from(keyLines);

    forEachEntry(lines, (start, tab, end) => {
      this.#lines++;
      if (tab === start) return;

      this.#keys.addNumber(lines, start, tab, this.#lines);
      if (!this.#partitions) return;

      const comma = afterId(lines, start, tab);
      lines[comma] = OPEN_ARRAY;
      this.#partitions.addEntry(lines, comma, tab, end);
    });

    await this.#keys.spillIfFull();
    await this.#partitions?.spillIfFull();
  }

  async *duplicates(signal: AbortSignal): AsyncIterable<Duplicate[]> {
    for await (const bucket of this.#keys.byteBuckets(signal)) {
      const keys = new KeyTable();
      const firstLines: number[] = [];

      for await (const entries of bucket) {
        const found: Duplicate[] = [];

        forEachEntry(entries, (start, tab, end) => {
          const index = keys.add(entries, start, tab);
          const line = numberIn(entries, tab + 1, end);

          if (index === firstLines.length) {
            firstLines.push(line);
          } else {
            const first = this.#placeOf(firstLines[index] as number);
            found.push({ key: keys.keyAt(index), first, again: this.#placeOf(line) });
          }
        });

        yield found;
      }
    }
  }

  async partitions(signal: AbortSignal): Promise<PartitionProfile | undefined> {
    let largest: Partition[] = [];
    let distinctKeys = 0;

    for await (const bucket of this.#partitions?.byteBuckets(signal) ?? []) {
      const { keys, documents, sizes } = await sumPartitions(bucket);
      distinctKeys += keys.size;

      for (const [index, bytes] of sizes.entries()) {
        if (bytes <= (largest[LARGEST_PARTITIONS - 1]?.bytes ?? 0)) continue;

        const partition = { key: keys.keyAt(index), documents: documents[index] as number, bytes };
        largest = [...largest, partition].sort((a, b) => b.bytes - a.bytes).slice(0, LARGEST_PARTITIONS);
      }
    }

    return distinctKeys > 0 ? { distinctKeys, largest, limitBytes: MAX_LOGICAL_PARTITION_BYTES } : undefined;
  }

  async dispose(): Promise<void> {
    await Promise.all([this.#keys.dispose(), this.#partitions?.dispose()]);
  }

  #placeOf(line: number): Place {
    let low = 0;

    for (let high = this.#linesBefore.length; high - low > 1; ) {
      const middle = (low + high) >> 1;

      if ((this.#linesBefore[middle] as number) < line) low = middle;
      else high = middle;
    }

    return [low, line - (this.#linesBefore[low] as number)];
  }
}

/** The position after the id of the `documentKey` between `start` and `end`. */
function afterId(bytes: Buffer, start: number, end: number): number {
  let at = start + 2;
  while (at < end && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;

  return at + 1;
}

async function sumPartitions(
  bucket: AsyncIterable<Buffer>,
): Promise<{ keys: KeyTable; documents: number[]; sizes: number[] }> {
  const keys = new KeyTable();
  const documents: number[] = [];
  const sizes: number[] = [];

  for await (const entries of bucket) {
    forEachEntry(entries, (start, tab, end) => {
      const index = keys.add(entries, start, tab);

      documents[index] = (documents[index] ?? 0) + 1;
      sizes[index] = (sizes[index] ?? 0) + numberIn(entries, tab + 1, end);
    });
  }

  return { keys, documents, sizes };
}
