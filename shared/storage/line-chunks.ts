export const TAB = 0x09;
export const LINE_FEED = 0x0a;

/** In UTF-8, for each unit of a string's length. */
export const MAX_BYTES_PER_CHARACTER = 3;

const DEFAULT_CHUNK_BYTES = 256 * 1024;
const NO_BYTES = Buffer.alloc(0);

/**
 * Buffers lines as UTF-8 outside the heap, so the garbage collector need not move them. A line never spans two
 * chunks.
 */
export class LineChunks {
  readonly #chunkBytes: number;
  readonly #full: Buffer[] = [];
  #open = NO_BYTES;
  #used = 0;

  constructor(chunkBytes = DEFAULT_CHUNK_BYTES) {
    this.#chunkBytes = chunkBytes;
  }

  add(line: string): void {
    if (MAX_BYTES_PER_CHARACTER * line.length >= this.#open.length - this.#used)
      this.#makeRoomFor(Buffer.byteLength(line) + 1);

    this.#used += this.#open.write(line, this.#used);
    this.#open[this.#used++] = LINE_FEED;
  }

  /** For short lines, which a loop copies faster than `Buffer.copy` does. */
  addBytes(source: Buffer, start: number, end: number): void {
    this.#makeRoomFor(end - start + 1);

    const open = this.#open;
    let used = this.#used;
    for (let at = start; at < end; at++) open[used++] = source[at] as number;

    open[used] = LINE_FEED;
    this.#used = used + 1;
  }

  /** Removes the chunks that are full. */
  takeFull(): Buffer[] {
    return this.#full.splice(0);
  }

  /** All that has not been taken. */
  rest(): Buffer[] {
    return this.#used > 0 ? [...this.#full, this.#open.subarray(0, this.#used)] : [...this.#full];
  }

  #makeRoomFor(bytes: number): void {
    if (bytes <= this.#open.length - this.#used) return;

    if (this.#used > 0) this.#full.push(this.#open.subarray(0, this.#used));
    this.#open = Buffer.allocUnsafe(Math.max(this.#chunkBytes, bytes));
    this.#used = 0;
  }
}
