// A segment is a file of sorted entries that never changes. It is a tree of blocks, each a JSON array: a leaf holds
// entries, and any other block the first key and the place of each block below it. So a search reads only a few blocks.

import { crc32 } from "node:zlib";
import { z } from "zod";
import { count } from "../../../shared/pipeline/rules.js";

/** A null value hides the key's entries in older segments. */
export type Entry = readonly [key: string, value: string | null];

export type Pointer = readonly [firstKey: string, offset: number, length: number, checksum: number];

export interface Segment {
  readonly name: string;
  readonly bytes: number;
  /** How many levels of blocks lie below the root. */
  readonly depth: number;
  readonly root: Pointer;
}

export const segmentSchema = z.object({
  name: z.string().regex(/^\w+$/),
  bytes: count,
  depth: count,
  root: z.tuple([z.string(), count, count, count]),
});

/** A search parses a whole block for one key, so blocks are small. */
const BLOCK_CHARACTERS = 8 * 1024;

/** About what JSON adds to each item of a block. */
const ITEM_OVERHEAD = 16;

interface OpenBlock {
  items: (Entry | Pointer)[];
  characters: number;
}

/** Turns entries, given in the order of their keys, into the bytes of a segment. */
export class SegmentBuilder {
  readonly #levels: OpenBlock[] = [];
  readonly #output: Buffer[] = [];
  #bytes = 0;
  /** How many bytes `take` would give. */
  waitingBytes = 0;

  add(entry: Entry): void {
    this.#addTo(0, entry, entry[0].length + (entry[1]?.length ?? 0));
  }

  /** The bytes of the blocks that have been closed since the last call. */
  take(): Buffer {
    this.waitingBytes = 0;
    return Buffer.concat(this.#output.splice(0));
  }

  /** Undefined when nothing was added. Call `take` once more afterwards. */
  finish(name: string): Segment | undefined {
    for (const [depth, block] of this.#levels.entries()) {
      if (depth === this.#levels.length - 1) {
        const root = this.#close(block);
        return { name, bytes: this.#bytes, depth, root };
      }

      this.#passUp(depth, block);
    }

    return undefined;
  }

  #addTo(depth: number, item: Entry | Pointer, characters: number): void {
    this.#levels[depth] ??= { items: [], characters: 0 };
    const block = this.#levels[depth];

    // With fewer than two pointers a block, very long keys would make the tree grow without end.
    const isFull = block.characters > BLOCK_CHARACTERS && (depth === 0 || block.items.length > 1);
    if (isFull) this.#passUp(depth, block);

    block.items.push(item);
    block.characters += characters + ITEM_OVERHEAD;
  }

  #passUp(depth: number, block: OpenBlock): void {
    const pointer = this.#close(block);

    this.#addTo(depth + 1, pointer, pointer[0].length + ITEM_OVERHEAD);
  }

  #close(block: OpenBlock): Pointer {
    const bytes = Buffer.from(`${JSON.stringify(block.items)}\n`);
    const pointer: Pointer = [block.items[0]?.[0] ?? "", this.#bytes, bytes.length, crc32(bytes)];

    this.#output.push(bytes);
    this.#bytes += bytes.length;
    this.waitingBytes += bytes.length;
    block.items = [];
    block.characters = 0;

    return pointer;
  }
}
