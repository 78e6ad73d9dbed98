import { MAX_DIGITS, writeNumber } from "../storage/digits.js";
import { LINE_FEED, TAB } from "../storage/line-chunks.js";
import { splitLines } from "../storage/lines.js";
import { Buckets } from "./buckets.js";

const FIRST_NON_ASCII = 0x80;

const FNV_OFFSET = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;

export interface SpillSizes {
  readonly keysPerBucket: number;
  /** Each spill appends to every bucket's file, so without a limit the time would grow with the square of the keys. */
  readonly maxBuckets: number;
}

const SIZES: SpillSizes = { keysPerBucket: 50_000, maxBuckets: 256 };

export type KeyedEntry = readonly [key: string, value: string];

export type KeySink = Pick<KeyedSpill, "add" | "spillIfFull">;

/**
 * Groups entries by key, on disk if there are many. The duplicate search and every comparison are built on
 * this. Keys are hashed into buckets, each small enough that its keys fit in a Map.
 * Neither keys nor values may hold a line break, nor keys a tab; JSON text never does.
 */
export class KeyedSpill {
  readonly #buckets = new Buckets();
  readonly #sizes: SpillSizes;
  readonly #bucketCount: number;
  readonly #expectedKeysPerBucket: number;
  /** When a large bucket is split again, dividing by this drops the digits of the hash that chose that bucket. */
  #divisor = 1;
  #entry = Buffer.alloc(0);

  constructor(expectedKeys: number, sizes = SIZES) {
    this.#sizes = sizes;
    this.#bucketCount = Math.min(sizes.maxBuckets, Math.ceil(expectedKeys / sizes.keysPerBucket) || 1);
    this.#expectedKeysPerBucket = expectedKeys / this.#bucketCount;
  }

  add(key: string, value: string): void {
    this.#buckets.add(this.#bucketOf(hashOf(key)), `${key}\t${value}`);
  }

  /** Like `add`, for an entry that is in bytes already, as `forEachEntry` finds it. */
  addEntry(source: Buffer, start: number, tab: number, end: number): void {
    this.#buckets.addBytes(this.#bucketOf(hashOfBytes(source, start, tab)), source, start, end);
  }

  /** Like `add`, for a key in bytes and a whole number. */
  addNumber(source: Buffer, start: number, end: number, value: number): void {
    const tab = end - start;
    if (this.#entry.length <= tab + MAX_DIGITS) this.#entry = Buffer.alloc(2 * (tab + MAX_DIGITS));

    const entry = this.#entry;
    for (let at = 0; at < tab; at++) entry[at] = source[start + at] as number;
    entry[tab] = TAB;

    this.addEntry(entry, 0, tab, writeNumber(entry, tab + 1, value));
  }

  /** Call after each batch of `add`s, one call at a time. */
  spillIfFull(): Promise<void> {
    return this.#buckets.spillIfFull();
  }

  /** Each bucket as batches of entries. All entries of a key are in one bucket, in the order they were added. */
  async *buckets(signal: AbortSignal): AsyncIterable<AsyncIterable<KeyedEntry[]>> {
    for await (const bucket of this.byteBuckets(signal)) yield decodeEntries(bucket);
  }

  /** Like `buckets`, with each batch as bytes for `forEachEntry`. */
  async *byteBuckets(signal: AbortSignal): AsyncIterable<AsyncIterable<Buffer>> {
    for (let bucket = 0; bucket < this.#bucketCount; bucket++) {
      if (this.#expectedKeysPerBucket > this.#sizes.keysPerBucket) yield* this.#split(bucket, signal);
      else yield this.#entries(bucket, signal);
    }
  }

  dispose(): Promise<void> {
    return this.#buckets.dispose();
  }

  #bucketOf(hash: number): number {
    return (Math.floor(hash / this.#divisor) >>> 0) % this.#bucketCount;
  }

  async *#split(bucket: number, signal: AbortSignal): AsyncIterable<AsyncIterable<Buffer>> {
    const inner = new KeyedSpill(this.#expectedKeysPerBucket, this.#sizes);
    inner.#divisor = this.#divisor * this.#bucketCount;

    try {
      for await (const entries of this.#entries(bucket, signal)) {
        forEachEntry(entries, (start, tab, end) => inner.addEntry(entries, start, tab, end));
        await inner.spillIfFull();
      }

      yield* inner.byteBuckets(signal);
    } finally {
      await inner.dispose();
    }
  }

  async *#entries(bucket: number, signal: AbortSignal): AsyncIterable<Buffer> {
    for await (const entries of this.#buckets.readBytes(bucket)) {
      signal.throwIfAborted();
      yield entries;
    }
  }
}

/** Visits whole lines of a key, a tab and a value. `end` is at the line feed. */
export function forEachEntry(lines: Buffer, visit: (start: number, tab: number, end: number) => void): void {
  const { length } = lines;

  for (let start = 0; start < length; ) {
    let tab = start;
    while (tab < length && lines[tab] !== TAB) tab++;

    let end = tab;
    while (end < length && lines[end] !== LINE_FEED) end++;

    visit(start, tab, end);
    start = end + 1;
  }
}

async function* decodeEntries(bucket: AsyncIterable<Buffer>): AsyncIterable<KeyedEntry[]> {
  for await (const lines of splitLines(bucket)) {
    yield lines.map((line) => {
      const tab = line.indexOf("\t");
      return [line.slice(0, tab), line.slice(tab + 1)];
    });
  }
}

/** FNV-1a, with the high bits folded into the low ones that pick the bucket. */
function hashOf(key: string): number {
  let hash = FNV_OFFSET;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), FNV_PRIME);

  return fold(hash);
}

/** The same as `hashOf` their text, so that a key has one bucket however it was added. */
function hashOfBytes(source: Buffer, start: number, end: number): number {
  let hash = FNV_OFFSET;

  for (let at = start; at < end; at++) {
    const byte = source[at] as number;
    if (byte >= FIRST_NON_ASCII) return hashOf(source.toString("utf8", start, end));

    hash = Math.imul(hash ^ byte, FNV_PRIME);
  }

  return fold(hash);
}

function fold(hash: number): number {
  return (hash ^ (hash >>> 15)) >>> 0;
}
