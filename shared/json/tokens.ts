// Checks the JSON tokens of one line of UTF-8. Each `after` function gives the position after a token, or `INVALID`.
//
// The line is first copied into one fixed buffer, which V8 reads much faster than a buffer that is passed in, and which
// can be read four bytes at a time. A zero follows the line there. No token holds one, so it ends every loop.

import { BACKSLASH, QUOTE } from "./characters.js";

export const INVALID = -1;

export const MAX_LINE_BYTES = 4 * 1024 * 1024;
const WORD_BYTES = 4;

const bytes = new Uint8Array(MAX_LINE_BYTES + WORD_BYTES);
const words = new DataView(bytes.buffer);

// These are not in characters.ts, because the loops below run slower with imported constants.
const TAB = 0x09;
const RETURN = 0x0d;
const SPACE = 0x20;
const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const UPPER_E = 0x45;
const LOWER_E = 0x65;
const LOWER_U = 0x75;

const SHORT_ESCAPES = new Set(Buffer.from('"\\/bfnrt'));
const HEX_DIGITS = new Set(Buffer.from("0123456789abcdefABCDEF"));

/** Makes this the line that the other functions read. False when it is too long. */
export function beginLine(line: Uint8Array): boolean {
  if (line.length > MAX_LINE_BYTES) return false;

  bytes.set(line);
  bytes[line.length] = 0;
  return true;
}

export function byteAt(at: number): number {
  return bytes[at] as number;
}

/** Copies part of the line to `target`, in whole words, so up to three bytes after it are overwritten too. */
export function copyTo(target: DataView, targetStart: number, start: number, end: number): void {
  for (let at = start, to = targetStart; at < end; at += WORD_BYTES, to += WORD_BYTES)
    target.setInt32(to, words.getInt32(at, true), true);
}

/** Most lines have no white space, and this is small enough to be inlined at each place where they might. */
export function afterSpace(at: number): number {
  return (bytes[at] as number) > SPACE ? at : afterSomeSpace(at);
}

function afterSomeSpace(start: number): number {
  let at = start;
  while (byteAt(at) === SPACE || byteAt(at) === TAB || byteAt(at) === RETURN) at++;

  return at;
}

/** For the string whose opening quote is at `start`. It does not check that the bytes are UTF-8. */
export function afterString(start: number): number {
  for (let at = nextSpecial(start + 1); ; at = nextSpecial(at + 2)) {
    if (byteAt(at) === QUOTE) return at + 1;
    if (byteAt(at) !== BACKSLASH || !isEscape(at + 1)) return INVALID;
  }
}

/**
 * The next control character, quote or backslash. Subtracting from four bytes at once sets the top bit of one that is
 * too small, and XOR first turns a quote or a backslash into zero. Bytes that had their top bit set are masked out.
 */
function nextSpecial(start: number): number {
  for (let at = start; ; at += WORD_BYTES) {
    const word = words.getInt32(at, true);
    const borrows =
      (word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101);
    const found = borrows & ~word & 0x80808080;

    if (found !== 0) return at + ((31 - Math.clz32(found & -found)) >> 3);
  }
}

function isEscape(at: number): boolean {
  if (byteAt(at) !== LOWER_U) return SHORT_ESCAPES.has(byteAt(at));

  for (let digit = 1; digit <= 4; digit++) if (!HEX_DIGITS.has(byteAt(at + digit))) return false;
  return true;
}

/** For a number up to its exponent, if it has one. */
export function afterDecimal(start: number): number {
  const first = byteAt(start) === MINUS ? start + 1 : start;
  const at = byteAt(first) === ZERO ? first + 1 : afterDigits(first);

  return at !== INVALID && byteAt(at) === POINT ? afterDigits(at + 1) : at;
}

/** Gives `start` when no exponent begins there. */
export function afterExponent(start: number): number {
  const letter = byteAt(start);
  if (letter !== LOWER_E && letter !== UPPER_E) return start;

  const sign = byteAt(start + 1);
  return afterDigits(sign === PLUS || sign === MINUS ? start + 2 : start + 1);
}

function afterDigits(start: number): number {
  let at = start;
  for (let byte = byteAt(at); byte >= ZERO && byte <= NINE; ) byte = byteAt(++at);

  return at > start ? at : INVALID;
}

/** Text to look for, prepared to be compared four bytes at a time. */
export class Literal {
  readonly #words: Int32Array;
  readonly #lastMask: number;
  readonly #length: number;

  constructor(text: string) {
    const length = Buffer.byteLength(text);
    const padded = Buffer.alloc(WORD_BYTES * Math.ceil(length / WORD_BYTES));
    padded.write(text);

    this.#words = Int32Array.from({ length: padded.length / WORD_BYTES }, (_, index) =>
      padded.readInt32LE(WORD_BYTES * index),
    );
    this.#lastMask = (0xffffffff >>> (8 * (padded.length - length))) | 0;
    this.#length = length;
  }

  after(start: number): number {
    const expected = this.#words;
    const last = expected.length - 1;
    let at = start;

    for (let index = 0; index < last; index++, at += WORD_BYTES) {
      if (words.getInt32(at, true) !== expected[index]) return INVALID;
    }

    return (words.getInt32(at, true) & this.#lastMask) === expected[last] ? start + this.#length : INVALID;
  }
}
