// A log-structured merge tree. Changes gather in memory and are written as new segments, which are merged now and then.
// Nothing is overwritten, so the list of segments that `flush` gives is all that a commit has to store.

import { sumOf } from "../../../shared/sum-of.js";
import { merge, type SortedEntries } from "./merge.js";
import { sortedPrefixes, withPrefixes } from "./prefixes.js";
import type { Entry, Segment } from "./segment.js";
import type { SegmentFiles } from "./segment-files.js";

export type Row = readonly [key: string, value: string];

const MAX_UNWRITTEN_BYTES = 16 * 1024 * 1024;
/** About what an entry takes in memory beside its text. */
const ENTRY_BYTES = 96;

/** A segment is merged with all newer ones once they are this many times its size. */
const MERGE_RATIO = 3;
/** Each entry is written again at every merge, so a table that is only being filled merges seldom. */
const MERGE_RATIO_WHILE_FILLING = 32;
const MIN_SEGMENT_BYTES = 16 * 1024;

export class SortedTable {
  readonly #files: SegmentFiles;
  /** The oldest first. */
  #segments: readonly Segment[];
  readonly #unwritten = new Map<string, string | null>();
  #unwrittenBytes = 0;

  constructor(files: SegmentFiles, segments: readonly Segment[] = []) {
    this.#files = files;
    this.#segments = segments;
  }

  /** A table whose entries have all been deleted one by one may not know it. */
  get isEmpty(): boolean {
    return this.#segments.length === 0 && this.#unwritten.size === 0;
  }

  put(key: string, value: string | null): void {
    this.#unwritten.set(key, value);
    this.#unwrittenBytes += key.length + (value?.length ?? 0) + ENTRY_BYTES;
  }

  delete(key: string): void {
    this.put(key, null);
  }

  clear(): void {
    this.#segments = [];
    this.#takeUnwritten();
  }

  /** The rows whose keys begin with one of the prefixes, in order, as they were when this was called. */
  scan(prefixes: Iterable<string> = [""]): AsyncIterable<Row[]> {
    const sorted = sortedPrefixes(prefixes);
    const stored = sorted.length === 0 ? [] : this.#segments;
    const unwritten = withPrefixes(this.#sortedUnwritten(), sorted);

    return withoutDeleted(
      merge([...stored.map((segment) => this.#files.scan(segment, sorted)), batchOf(unwritten)]),
    );
  }

  /** For results that are known to be small. */
  async find(prefixes: Iterable<string>): Promise<Row[]> {
    const batches: Row[][] = [];
    for await (const rows of this.scan(prefixes)) batches.push(rows);

    return batches.flat();
  }

  /** Call after each batch of changes, but not while a scan of this table is under way. */
  async spillIfFull(): Promise<void> {
    if (this.#unwrittenBytes > MAX_UNWRITTEN_BYTES) await this.#write(MERGE_RATIO_WHILE_FILLING);
  }

  async flush(): Promise<readonly Segment[]> {
    if (this.#unwritten.size > 0) await this.#write(MERGE_RATIO);

    return this.#segments;
  }

  /** Merges all into one segment, which is the quickest to search. */
  compact(): Promise<void> {
    return this.#write(0);
  }

  async #write(ratio: number): Promise<void> {
    const start = firstToMerge([...this.#segments.map(({ bytes }) => bytes), this.#unwrittenText()], ratio);
    const sources = this.#segments.slice(start).map((segment) => this.#files.scan(segment, [""]));
    const entries = merge([...sources, batchOf(this.#takeUnwritten())]);

    const written = await this.#files.write(start === 0 ? withoutDeleted(entries) : entries);
    this.#segments = this.#segments.slice(0, start).concat(written ?? []);
  }

  #unwrittenText(): number {
    return this.#unwrittenBytes - this.#unwritten.size * ENTRY_BYTES;
  }

  #takeUnwritten(): Entry[] {
    const entries = this.#sortedUnwritten();

    this.#unwritten.clear();
    this.#unwrittenBytes = 0;
    return entries;
  }

  #sortedUnwritten(): Entry[] {
    return [...this.#unwritten.keys()].sort().map((key) => [key, this.#unwritten.get(key) ?? null]);
  }
}

/** The oldest of the sizes that the later ones have outgrown, or else the last. */
function firstToMerge(bytes: readonly number[], ratio: number): number {
  const sizes = bytes.map((size) => Math.max(size, MIN_SEGMENT_BYTES));
  const outgrown = sizes.findIndex((size, index) => size * ratio <= sumOf(sizes.slice(index + 1), Number));

  return outgrown === -1 ? sizes.length - 1 : outgrown;
}

async function* batchOf(entries: readonly Entry[]): SortedEntries {
  if (entries.length > 0) yield entries;
}

async function* withoutDeleted(batches: SortedEntries): AsyncIterable<Row[]> {
  for await (const entries of batches) {
    const rows = entries.filter((entry): entry is Row => entry[1] !== null);
    if (rows.length > 0) yield rows;
  }
}
