import { isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { orFlag } from "../../../shared/caller.js";
import { DataError, UsageError } from "../../../shared/errors.js";
import { formatNumber } from "../../../shared/wording.js";
import { lineSplitter, type NumberedLine } from "./line-splitter.js";
import { decodeUtf8 } from "./utf8.js";

export const ENCODING_SNIFF_BYTES = 4;

/** A byte-order mark, or else the zero bytes of the ASCII character that JSON begins with, in hexadecimal. */
const SIGNS: readonly (readonly [RegExp, string])[] = [
  [/^efbbbf/, "utf8"],
  [/^fffe0000/, "utf32le"],
  [/^0000feff/, "utf32be"],
  [/^fffe|^(?!00)..00(?!00)..00/, "utf16le"],
  [/^feff|^00(?!00)..00(?!00)../, "utf16be"],
];

const OTHER_NAMES: Readonly<Record<string, string>> = { utf16: "utf16le", ucs2: "utf16le", "65001": "utf8" };

export function requireKnownEncoding(name: string | undefined): void {
  // iconv-lite also knows base64 and hex, which are no character sets.
  if (name === undefined || (iconv.encodingExists(name) && !/base64|hex/i.test(name))) return;

  throw new UsageError(`"${name}" is not a known encoding.`, {
    hint: "Use a name such as utf-8, utf-16le, windows-1252, iso-8859-15, cp850, shift_jis or gbk.",
  });
}

/** An encoding that the file's first bytes show overrides the setting, so that a folder may mix encodings. */
export function encodingOf(head: Buffer, named: string | undefined): string {
  const start = head.toString("hex", 0, ENCODING_SNIFF_BYTES);
  const shown = SIGNS.find(([sign]) => sign.test(start))?.[1];
  if (shown !== undefined || named === undefined) return shown ?? "utf8";

  const plain = named.toLowerCase().replace(/[^a-z0-9]/g, "");
  return OTHER_NAMES[plain] ?? (plain.startsWith("utf") ? plain : named);
}

/** The text, with its byte-order mark if it has one. No byte is replaced. */
export function decode(name: string, chunks: AsyncIterable<Buffer>, encoding: string): AsyncIterable<string> {
  if (encoding === "utf8") return decodeUtf8(chunks);
  if (encoding === "utf16le" || encoding === "utf16be") return decodeUtf16(name, chunks, encoding);

  return decodeLegacy(name, chunks, encoding);
}

/**
 * `cat --rejected` prints UTF-8, whatever the export's encoding is. Only a record that could not be decoded keeps its
 * bytes, so the encoding is for the lines that are not UTF-8.
 */
export async function* decodeRepair(
  name: string,
  chunks: AsyncIterable<Buffer>,
  encoding: string,
): AsyncIterable<string> {
  const textOf = (bytes: Buffer, line: number): string => {
    if (isUtf8(bytes)) return bytes.toString();

    const text = iconv.decode(bytes, encoding as iconv.Encoding);
    if (text.includes("\ufffd")) throw notValid(name, line, encoding);

    return text;
  };

  // Latin-1 has a character for each byte, so the lines can be found before they are decoded.
  const splitter = lineSplitter(name, "\n");
  const decoded = (lines: NumberedLine[]): string[] =>
    lines.map(({ text, line }) => textOf(Buffer.from(text, "latin1"), line));

  for await (const chunk of chunks)
    yield [...decoded(splitter.push(chunk.toString("latin1"))), ""].join("\n");
  yield* decoded(splitter.end());
}

/** Half a surrogate pair is kept: `nvarchar` can hold one, and JSON can escape it. */
async function* decodeUtf16(
  name: string,
  chunks: AsyncIterable<Buffer>,
  encoding: string,
): AsyncIterable<string> {
  let held: Buffer = Buffer.alloc(0);

  for await (const chunk of chunks) {
    const bytes = Buffer.concat([held, chunk]);
    const units = bytes.subarray(0, bytes.length - (bytes.length % 2));

    held = bytes.subarray(units.length);
    yield (encoding === "utf16be" ? units.swap16() : units).toString("utf16le");
  }

  if (held.length > 0) {
    throw new DataError(`${name} is UTF-16, but ends in the middle of a character.`, {
      hint: "It was cut off, or text in another encoding was added to it. Export it again.",
    });
  }
}

/** Stops at the first invalid byte. It means that the encoding is wrong, so other lines are misread too. */
async function* decodeLegacy(
  name: string,
  chunks: AsyncIterable<Buffer>,
  encoding: string,
): AsyncIterable<string> {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding);
  let line = 1;

  function checked(text: string): string {
    const replaced = text.indexOf("\ufffd");
    line += (replaced === -1 ? text : text.slice(0, replaced)).split("\n").length - 1;
    if (replaced === -1) return text;

    throw notValid(name, line, encoding);
  }

  for await (const chunk of chunks) yield checked(decoder.write(chunk));
  yield checked(decoder.end() ?? "");
}

function notValid(name: string, line: number, encoding: string): UsageError {
  return new UsageError(`${name}, line ${formatNumber(line)}, holds bytes that are not valid ${encoding}.`, {
    hint: `Set encoding${orFlag("encoding")} to the one that the file was written in.`,
  });
}
