import { deflateRawSync, inflateRawSync } from "node:zlib";
import { readBytes } from "../storage/files.js";
import type { Part } from "./format.js";
import { DamagedFileError, type RunFolder } from "./stored-file.js";

/** A set of a part's line numbers, at one bit a line. */
export class LineSet {
  readonly bits: Buffer;

  private constructor(bits: Buffer) {
    this.bits = bits;
  }

  static empty(part: Part): LineSet {
    return new LineSet(Buffer.alloc((part.count >>> 3) + 1));
  }

  /** Undefined when there is no such file. */
  static async read(folder: RunFolder, path: string, part: Part): Promise<LineSet | undefined> {
    const bits = await readBytes(folder.store, path);

    if (bits && bits.length !== LineSet.empty(part).bits.length) {
      throw new DamagedFileError(folder, path, "it does not have a bit for each line of its part");
    }

    return bits && new LineSet(bits);
  }

  static isText(text: string): boolean {
    try {
      return inflateRawSync(Buffer.from(text, "base64")).length > 0;
    } catch {
      return false;
    }
  }

  static fromText(part: Part, text: string | undefined): LineSet {
    return text === undefined
      ? LineSet.empty(part)
      : new LineSet(inflateRawSync(Buffer.from(text, "base64")));
  }

  /** Short enough for a state file. Undefined for an empty set. */
  toText(): string | undefined {
    return this.isEmpty ? undefined : deflateRawSync(this.bits).toString("base64");
  }

  get isEmpty(): boolean {
    return !this.bits.some(Boolean);
  }

  get size(): number {
    let size = 0;
    for (let byte of this.bits) for (; byte !== 0; byte &= byte - 1) size++;

    return size;
  }

  add(line: number): void {
    this.bits[line >>> 3] = (this.bits[line >>> 3] ?? 0) | (1 << (line & 7));
  }

  delete(line: number): void {
    this.bits[line >>> 3] = (this.bits[line >>> 3] ?? 0) & ~(1 << (line & 7));
  }

  has(line: number): boolean {
    return ((this.bits[line >>> 3] ?? 0) & (1 << (line & 7))) !== 0;
  }
}
