// A byte that is not valid UTF-8 travels as half a surrogate pair, U+DC80 to U+DCFF, which valid UTF-8 never
// gives. So only its own record is rejected, and that record's original bytes can be restored.

import { isUtf8 } from "node:buffer";
import { flag } from "../../../shared/caller.js";
import type { SourceRecord } from "../source.js";

const STRAY_BYTES_START = 0xdc00;

export async function* decodeUtf8(chunks: AsyncIterable<Buffer>): AsyncIterable<string> {
  let held: Buffer = Buffer.alloc(0);

  for await (const chunk of chunks) {
    const bytes = held.length === 0 ? chunk : Buffer.concat([held, chunk]);
    const end = endOfWholeCharacters(bytes);

    held = bytes.subarray(end);
    yield textOf(bytes.subarray(0, end));
  }

  yield textOf(held);
}

/** The bytes that `decodeUtf8` made this text from. */
export function originalBytes(text: string): Buffer {
  const bytes = Buffer.alloc(Buffer.byteLength(text));
  let length = 0;

  for (const [piece, stray] of text.matchAll(/(\p{Surrogate})|\P{Surrogate}{1,4096}/gu)) {
    if (stray) bytes[length++] = stray.charCodeAt(0) - STRAY_BYTES_START;
    else length += bytes.write(piece, length);
  }

  return bytes.subarray(0, length);
}

function characterLength(firstByte: number): number {
  if (firstByte < 0xc0) return 1;
  if (firstByte < 0xe0) return 2;

  return firstByte < 0xf0 ? 3 : 4;
}

function endOfWholeCharacters(bytes: Buffer): number {
  for (let at = Math.max(0, bytes.length - 3); at < bytes.length; at++) {
    const isCut = at + characterLength(bytes.readUInt8(at)) > bytes.length;
    if (isCut) return at;
  }

  return bytes.length;
}

function textOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();

  const pieces: string[] = [];
  let kept = 0;

  for (let at = 0; at < bytes.length; ) {
    const byte = bytes.readUInt8(at);
    const length = characterLength(byte);

    if (byte < 0x80 || isUtf8(bytes.subarray(at, at + length))) {
      at += length;
    } else {
      pieces.push(bytes.toString("utf8", kept, at), String.fromCharCode(STRAY_BYTES_START + byte));
      kept = ++at;
    }
  }

  return pieces.join("") + bytes.toString("utf8", kept);
}

/** Rejects text that holds undecoded bytes, and keeps those bytes. `noun` is what the format calls a record. */
export function notUtf8Record(noun: string, text: string, position: string): SourceRecord {
  const reason = `the ${noun} is not valid UTF-8; if the file is in a code page, name it, as in encoding: windows-1252 (or ${flag("encoding")})`;

  return { text: originalBytes(text).toString("base64"), broken: { reason, position, encoding: "base64" } };
}
