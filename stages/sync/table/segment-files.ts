import { randomBytes } from "node:crypto";
import { crc32 } from "node:zlib";
import { DamagedFileError, type RunFolder } from "../../../shared/run/stored-file.js";
import { listFiles, MissingFileError } from "../../../shared/storage/files.js";
import { SubStore } from "../../../shared/storage/sub-store.js";
import { sumOf } from "../../../shared/sum-of.js";
import { prefixesBetween, withPrefixes } from "./prefixes.js";
import { type Entry, type Pointer, type Segment, SegmentBuilder } from "./segment.js";

const MAX_CACHED_BYTES = 8 * 1024 * 1024;
const MAX_GROUP_LEAVES = 32;
const MAX_CACHED_STRETCH = 4;
const MAX_GROUP_BYTES = 512 * 1024;
const WRITE_BYTES = 1024 * 1024;

interface Search {
  readonly pointer: Pointer;
  /** Those that the block may have keys for. */
  readonly prefixes: readonly string[];
}

/** A folder with the segments of any number of tables. */
export class SegmentFiles {
  readonly #folder: RunFolder;
  readonly #signal: AbortSignal;
  /** Blocks as bytes, the least recently used first. */
  readonly #cache = new Map<string, Buffer>();
  #cachedBytes = 0;
  readonly #existing = new Set<string>();

  constructor({ id, store }: RunFolder, name: string, signal: AbortSignal) {
    this.#folder = { id, store: new SubStore(store, name) };
    this.#signal = signal;
  }

  /** Learns which files there are, so that `removeAllBut` also removes those that a killed process left. */
  async list(): Promise<void> {
    for (const { path } of await listFiles(this.#folder.store, "")) this.#existing.add(path);
  }

  async removeAllBut(segments: readonly Segment[]): Promise<void> {
    const kept = new Set(segments.map(({ name }) => name));

    for (const path of this.#existing) {
      if (kept.has(path)) continue;

      await this.#folder.store.remove(path);
      this.#existing.delete(path);
    }
  }

  /** Undefined when there are no entries. */
  async write(batches: AsyncIterable<readonly Entry[]>): Promise<Segment | undefined> {
    const name = randomBytes(8).toString("hex");
    const builder = new SegmentBuilder();
    const file = this.#folder.store.openWriter(name);

    try {
      for await (const entries of batches) {
        for (const entry of entries) {
          builder.add(entry);
          if (builder.waitingBytes > WRITE_BYTES) await file.write(builder.take());
        }
      }

      const segment = builder.finish(name);
      if (!segment) return undefined;

      this.#existing.add(name);
      await file.write(builder.take());
      await file.commit();

      return segment;
    } catch (error) {
      await file.discard();
      throw error;
    }
  }

  /** The entries whose keys begin with one of the prefixes, in order. The prefixes are as `sortedPrefixes` gives them. */
  async *scan(segment: Segment, prefixes: readonly string[]): AsyncIterable<Entry[]> {
    const group: Search[] = [];
    let bytes = 0;

    for await (const leaves of this.#leaves(segment, { pointer: segment.root, prefixes }, segment.depth)) {
      for (const leaf of leaves) {
        group.push(leaf);
        bytes += leaf.pointer[2];
        if (group.length < MAX_GROUP_LEAVES && bytes < MAX_GROUP_BYTES) continue;

        yield* this.#entries(segment, group.splice(0));
        bytes = 0;
      }
    }

    yield* this.#entries(segment, group);
  }

  async *#leaves(segment: Segment, search: Search, depth: number): AsyncIterable<Search[]> {
    if (depth === 0) return yield [search];

    const [block] = await this.#read(segment, [search.pointer]);
    const pointers: Pointer[] = JSON.parse(String(block));

    const below = pointers.flatMap((pointer, index) => {
      const prefixes = prefixesBetween(search.prefixes, pointer[0], pointers[index + 1]?.[0]);
      return prefixes.length > 0 ? { pointer, prefixes } : [];
    });

    if (depth === 1) yield below;
    else for (const next of below) yield* this.#leaves(segment, next, depth - 1);
  }

  async *#entries(segment: Segment, leaves: readonly Search[]): AsyncIterable<Entry[]> {
    const blocks = await this.#read(
      segment,
      leaves.map(({ pointer }) => pointer),
    );

    for (const [index, { prefixes }] of leaves.entries()) {
      const entries = withPrefixes(JSON.parse(String(blocks[index])), prefixes);
      if (entries.length > 0) yield entries;
    }
  }

  /** Blocks that lie side by side are read in one request. */
  async #read(segment: Segment, pointers: readonly Pointer[]): Promise<Buffer[]> {
    this.#signal.throwIfAborted();

    const blocks = new Map(pointers.map((pointer) => [pointer, this.#fromCache(segment, pointer)]));
    const stretches: Pointer[][] = [];
    let end = -1;

    for (const pointer of pointers.filter((one) => !blocks.get(one))) {
      if (pointer[1] !== end) stretches.push([]);

      stretches.at(-1)?.push(pointer);
      end = pointer[1] + pointer[2];
    }

    await Promise.all(stretches.map((stretch) => this.#readStretch(segment, stretch, blocks)));
    return [...blocks.values()] as Buffer[];
  }

  async #readStretch(
    segment: Segment,
    stretch: readonly Pointer[],
    blocks: Map<Pointer, Buffer | undefined>,
  ): Promise<void> {
    const path = segment.name;
    const start = stretch[0]?.[1] ?? 0;
    const length = sumOf(stretch, (pointer) => pointer[2]);

    const bytes = await this.#folder.store.readRange(path, start, length, this.#signal).catch((error) => {
      throw error instanceof MissingFileError
        ? new DamagedFileError(this.#folder, path, "it is missing")
        : error;
    });

    for (const pointer of stretch) {
      const [, offset, size, checksum] = pointer;
      const block = bytes.subarray(offset - start, offset - start + size);
      if (crc32(block) !== checksum)
        throw new DamagedFileError(this.#folder, path, "a block fails its checksum");

      blocks.set(pointer, block);

      // A long stretch is part of a scan, which would only push out what searches need.
      if (stretch.length <= MAX_CACHED_STRETCH) this.#keep(cacheKey(segment, pointer), block);
    }
  }

  #fromCache(segment: Segment, pointer: Pointer): Buffer | undefined {
    const key = cacheKey(segment, pointer);
    const block = this.#cache.get(key);

    if (block) this.#keep(key, block);
    return block;
  }

  #keep(key: string, block: Buffer): void {
    if (!this.#cache.delete(key)) this.#cachedBytes += block.length;
    this.#cache.set(key, block);

    for (const [oldest, { length }] of this.#cache) {
      if (this.#cachedBytes <= MAX_CACHED_BYTES) break;

      this.#cache.delete(oldest);
      this.#cachedBytes -= length;
    }
  }
}

function cacheKey({ name }: Segment, pointer: Pointer): string {
  return `${name} ${pointer[1]}`;
}
