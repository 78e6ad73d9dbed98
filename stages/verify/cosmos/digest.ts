// A digest is the hash of a document without white space or the service's own fields, and with each number and string
// as JSON.stringify writes it. So equal digests mean equal values, however either side spells its numbers and escapes.
// Unequal digests prove nothing, because the order of properties counts here.

import { hash } from "node:crypto";
import { SYSTEM_FIELDS } from "../../../shared/cosmos/limits.js";
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
} from "../../../shared/json/characters.js";
import { viewOf } from "../../../shared/json/skip-string.js";
import {
  afterDecimal,
  afterExponent,
  afterSpace,
  afterString,
  beginLine,
  byteAt,
  copyTo,
  INVALID,
  Literal,
  MAX_LINE_BYTES,
} from "../../../shared/json/tokens.js";

/** In hexadecimal digits: 128 bits. */
export const DIGEST_LENGTH = 32;

// Declared here, because imported constants made the loops below measurably slower.
const SPACE = 0x20;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const UNDERSCORE = 0x5f;

/** A double keeps every number of this many characters apart from every other. */
const MAX_PLAIN_NUMBER_LENGTH = 15;

const SYSTEM_NAMES = [...SYSTEM_FIELDS].map((name) => new Literal(JSON.stringify(name)));

/** The most that a token grows, as 1e20 does. */
const MAX_GROWTH = 6;

/** Only the part that is written to takes memory. */
const output = Buffer.allocUnsafe(MAX_GROWTH * MAX_LINE_BYTES);
const outputView = viewOf(output);

/** How much of the document has been copied or replaced, and how much of the output that has made. */
const done = { input: 0, output: 0 };

/** A text that is too long, or is not JSON, is hashed as it is. */
export function digestOf(document: Buffer): string {
  const isRewritten = beginLine(document) && rewrite(document);

  return hash("sha256", isRewritten ? output.subarray(0, done.output) : document, "hex").slice(
    0,
    DIGEST_LENGTH,
  );
}

/** The opening brace becomes a comma, so that any field can be left out together with the byte before it. */
function rewrite(document: Buffer): boolean {
  const { length } = document;
  let backslash = document.indexOf(BACKSLASH);
  let depth = 0;

  done.input = 0;
  done.output = 0;

  for (let at = 0; at < length; ) {
    const start = at;
    const byte = byteAt(at++);

    if (byte === QUOTE) {
      at = afterString(start);
      if (at === INVALID) return false;

      const fieldEnd = depth === 1 && byteAt(start + 1) === UNDERSCORE && dropSystemField(start, at);

      if (fieldEnd) at = fieldEnd;
      else if (backslash !== -1 && backslash < at) replace(start, at, respelled(document, start, at));

      if (backslash !== -1 && backslash < at) backslash = document.indexOf(BACKSLASH, at);
    } else if (byte === MINUS || (byte >= ZERO && byte <= NINE)) {
      at = rewriteNumber(document, start);
      if (at === INVALID) return false;
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      if (++depth === 1 && byte === OPEN_OBJECT) replace(start, at, ",");
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      depth--;
    } else if (byte <= SPACE) {
      drop(start, at);
    }
  }

  drop(length, length);
  return true;
}

/** Copies all that comes before these bytes, and passes over them. */
function drop(start: number, end: number): void {
  copyTo(outputView, done.output, done.input, start);

  done.output += start - done.input;
  done.input = end;
}

function replace(start: number, end: number, text: string): void {
  drop(start, end);
  done.output += output.write(text, done.output);
}

function respelled(document: Buffer, start: number, end: number): string {
  return JSON.stringify(JSON.parse(document.toString("utf8", start, end)));
}

/** Gives the position after the field's value, or undefined for any other string. */
function dropSystemField(start: number, nameEnd: number): number | undefined {
  const colon = afterSpace(nameEnd);
  if (byteAt(colon) !== COLON || !SYSTEM_NAMES.some((name) => name.after(start) === nameEnd))
    return undefined;

  const value = afterSpace(colon + 1);
  const end = byteAt(value) === QUOTE ? afterString(value) : afterNumber(value);
  if (end === INVALID) return undefined;

  drop(start, end);
  done.output = Math.max(0, done.output - 1);
  return end;
}

/** Gives the position after the number. */
function rewriteNumber(document: Buffer, start: number): number {
  const decimalEnd = afterDecimal(start);
  const end = decimalEnd === INVALID ? INVALID : afterExponent(decimalEnd);
  if (end === INVALID) return INVALID;

  // A number beyond a double becomes Infinity, which no other value is written as.
  if (end !== decimalEnd || !isPlain(start, end))
    replace(start, end, String(Number(document.toString("latin1", start, end))));
  else if (byteAt(end - 1) === ZERO) dropTrailingZeros(start, end);

  return end;
}

/** Whether JavaScript writes it with the same digits. It would not for -0, and gives 0.0000001 an exponent. */
function isPlain(start: number, end: number): boolean {
  if (end - start > MAX_PLAIN_NUMBER_LENGTH) return false;

  return byteAt(start) === MINUS
    ? byteAt(start + 1) !== ZERO
    : byteAt(start) !== ZERO || end - start <= "0.000001".length;
}

function dropTrailingZeros(start: number, end: number): void {
  let point = start;
  while (point < end && byteAt(point) !== POINT) point++;
  if (point === end) return;

  let kept = end;
  while (byteAt(kept - 1) === ZERO) kept--;

  drop(kept - 1 === point ? point : kept, end);
}

function afterNumber(start: number): number {
  const end = afterDecimal(start);

  return end === INVALID ? INVALID : afterExponent(end);
}
