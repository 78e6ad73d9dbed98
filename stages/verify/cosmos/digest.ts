// A digest is the hash of a document as JSON.stringify writes it, without the service's own fields. So equal digests
// mean equal values, however either side spells its numbers and escapes. Unequal digests prove nothing, because the
// order of properties counts here.

import { hash } from "node:crypto";
import { SYSTEM_FIELDS } from "../../../shared/cosmos/limits.js";
import { findLossyNumbers } from "../../../shared/json/numbers.js";

/** In hexadecimal digits: 128 bits. */
export const DIGEST_LENGTH = 32;

const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const BACKSLASH = 0x5c;
const UNDERSCORE = 0x5f;
const CLOSING_BRACKET = 0x5d;
const CLOSING_BRACE = 0x7d;

/** A longer number may have more digits than a double, or be small enough for an exponent. */
const MAX_PLAIN_NUMBER_LENGTH = 8;

/** The end of a document to which the service has added its fields. */
const SYSTEM_ENDING = new RegExp(
  String.raw`^(?:,"(?:${[...SYSTEM_FIELDS].join("|")})":(?:"(?:[^"\\]|\\.){0,200}"|\d+))+\}$`,
);

/** Throws a `SyntaxError` for some texts that are not JSON. */
export function digestOf(document: Buffer): string {
  const end = endIfCanonical(document);
  const text = end === undefined ? canonical(document) : document.subarray(0, end);

  return hash("sha256", text, "hex").slice(0, DIGEST_LENGTH);
}

/** Without the closing brace. */
function canonical(document: Buffer): string {
  const text = document.toString();
  const { _rid, _self, _etag, _attachments, _ts, ...own } = JSON.parse(text);

  return (hasInfiniteNumber(text) ? text : JSON.stringify(own)).slice(0, -1);
}

/** JSON.stringify would write such a number as null, which is another value. */
function hasInfiniteNumber(text: string): boolean {
  return findLossyNumbers(text).some(({ start, end }) => !Number.isFinite(Number(text.slice(start, end))));
}

/** Where the document's own fields end, if they need no rewriting. That is usual, and far cheaper to see than to parse. */
function endIfCanonical(bytes: Buffer): number | undefined {
  for (let at = 0; at < bytes.length; at++) {
    const start = at;
    const byte = bytes[at] as number;

    if (byte === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++)
        if (bytes[at] === BACKSLASH) return undefined;

      if (bytes[start + 1] === UNDERSCORE && SYSTEM_FIELDS.has(bytes.toString("latin1", start + 1, at)))
        return SYSTEM_ENDING.test(bytes.toString("latin1", start - 1)) ? start - 1 : undefined;
    } else if (isDigit(byte) || byte === MINUS) {
      while (!endsValue(bytes[at + 1])) at++;

      if (!isCanonicalNumber(bytes, start, at + 1)) return undefined;
    } else if (byte <= SPACE) {
      return undefined;
    }
  }

  return bytes.length - 1;
}

function isCanonicalNumber(bytes: Buffer, start: number, end: number): boolean {
  let isPlain = end - start <= MAX_PLAIN_NUMBER_LENGTH;

  for (let at = start; isPlain && at < end; at++)
    isPlain = isDigit(bytes[at] as number) || (bytes[at] === DOT && bytes[end - 1] !== ZERO);

  if (isPlain) return true;

  const text = bytes.toString("latin1", start, end);
  return String(Number(text)) === text;
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= NINE;
}

function endsValue(byte: number | undefined): boolean {
  return byte === COMMA || byte === CLOSING_BRACE || byte === CLOSING_BRACKET || byte === undefined;
}
