import { CLOSE_ARRAY, COMMA, OPEN_ARRAY } from "../json/characters.js";
import { MAX_DIGITS, writeNumber } from "../storage/digits.js";
import { LINE_FEED, MAX_BYTES_PER_CHARACTER, TAB } from "../storage/line-chunks.js";

/** Where some JSON tokens stand in a line: the start and the end of each. */
export type Spans = ArrayLike<number>;

/** Builds the lines of a key file: a key, a tab and a length. A key is JSON text, which holds no tab or line feed. */
export class KeyLines {
  #buffer = Buffer.allocUnsafe(1024);
  #used = 0;

  add(key: string | undefined, bytes: number): void {
    this.#reserve(MAX_BYTES_PER_CHARACTER * (key?.length ?? 0));
    if (key !== undefined) this.#used += this.#buffer.write(key, this.#used);

    this.#endLine(bytes);
  }

  /** Adds the key that is an array of the line's first `count` spans. */
  addTokens(line: Buffer, spans: Spans, count: number): void {
    for (let token = 0; token < count; token++) {
      const start = spans[2 * token] as number;
      const end = spans[2 * token + 1] as number;
      this.#reserve(end - start + 2);

      const buffer = this.#buffer;
      let used = this.#used;

      buffer[used++] = token === 0 ? OPEN_ARRAY : COMMA;
      for (let at = start; at < end; at++) buffer[used++] = line[at] as number;
      this.#used = used;
    }

    this.#buffer[this.#used++] = CLOSE_ARRAY;
    this.#endLine(line.length);
  }

  /** Removes the lines that have been added. */
  take(): Buffer {
    const lines = Buffer.from(this.#buffer.subarray(0, this.#used));
    this.#used = 0;

    return lines;
  }

  #endLine(bytes: number): void {
    this.#buffer[this.#used] = TAB;
    this.#used = writeNumber(this.#buffer, this.#used + 1, bytes);
    this.#buffer[this.#used++] = LINE_FEED;
  }

  /** Makes room for so much of a key, and for the end of its line. */
  #reserve(keyBytes: number): void {
    const needed = this.#used + keyBytes + MAX_DIGITS + 2;
    if (needed > this.#buffer.length) this.#buffer = Buffer.concat([this.#buffer], 2 * needed);
  }
}
