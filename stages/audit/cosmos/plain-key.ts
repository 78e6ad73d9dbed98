// A shortcut through the rules for the usual document, which makes no string. It only ever accepts: whatever it is
// not sure of goes through the rules themselves.

import { MAX_DOCUMENT_BYTES, MAX_ID_BYTES, MAX_PARTITION_KEY_BYTES } from "../../../shared/cosmos/limits.js";
import { isPortableId } from "../../../shared/cosmos/portable-id.js";
import { QUOTE } from "../../../shared/json/characters.js";
import type { Spans } from "../../../shared/run/key-lines.js";

function byteSet(has: (character: string) => boolean): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(has(String.fromCharCode(byte))));
}

const IN_ID = byteSet((character) => isPortableId(`a${character}a`));
const ENDS_ID = byteSet(isPortableId);
const NO_ESCAPE = byteSet((character) => character !== "\\");
const DIGIT = byteSet((character) => /\d/.test(character));

/** Takes the spans of the id, of each of the partition key's `levels`, and of `ttl`. */
export function hasPlainKey(line: Buffer, spans: Spans, levels: number): boolean {
  const hasTtl = spans[2 * (levels + 1)] !== 0;
  if (hasTtl || line.length > MAX_DOCUMENT_BYTES) return false;

  for (let level = 1; level <= levels; level++) {
    if (!isPlainValue(line, spans[2 * level] as number, spans[2 * level + 1] as number)) return false;
  }

  return isPlainId(line, spans[0] as number, spans[1] as number);
}

function isPlainId(line: Buffer, start: number, end: number): boolean {
  const bytes = end - start - 2;

  return (
    line[start] === QUOTE &&
    bytes > 0 &&
    bytes <= MAX_ID_BYTES &&
    ENDS_ID[line[end - 2] as number] === 1 &&
    isAll(IN_ID, line, start, end)
  );
}

/** A string without escapes, or a short whole number: `JSON.stringify` writes those as they stand. */
function isPlainValue(line: Buffer, start: number, end: number): boolean {
  const isInLimit = end > start && end - start - 2 <= MAX_PARTITION_KEY_BYTES;

  return isInLimit && isAll(line[start] === QUOTE ? NO_ESCAPE : DIGIT, line, start, end);
}

function isAll(allowed: Uint8Array, line: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (allowed[line[at] as number] !== 1) return false;

  return true;
}
