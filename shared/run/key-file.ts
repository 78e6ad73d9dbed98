import { fingerprint } from "../fingerprint.js";
import type { Json } from "../json/value.js";
import { splitLines } from "../storage/lines.js";
import type { Part } from "./format.js";
import { KeyLines } from "./key-lines.js";
import { ensureLineFile, type LineFile, readLineFile } from "./line-file.js";
import type { Run } from "./run.js";

export const KEYS_FOLDER = "keys";

/** A whole chunk has so many keys that they would reach V8's old generation before they are used. */
const BATCH_BYTES = 16 * 1024;

/** How a target names its documents. */
export interface KeyScheme {
  /** Everything that affects the keys. */
  readonly definition: Json;
  keyOf(text: string): string | undefined;
}

export interface LineKey {
  /** The line's `documentKey`. Only a line that the audit flagged can lack one. */
  readonly key: string | undefined;
  /** The line's length, without its line feed. */
  readonly bytes: number;
}

export function keyFile(part: Part, definition: Json): LineFile {
  return { part, path: `${KEYS_FOLDER}/${fingerprint(definition)}/${part.name}.keys` };
}

function keyLinesOf(texts: readonly string[], scheme: KeyScheme): Buffer {
  const lines = new KeyLines();
  for (const text of texts) lines.add(scheme.keyOf(text), Buffer.byteLength(text));

  return lines.take();
}

function parseKeyFileLine(line: string): LineKey {
  const tab = line.lastIndexOf("\t");

  return { key: tab === 0 ? undefined : line.slice(0, tab), bytes: Number(line.slice(tab + 1)) };
}

/** The key file's lines, cut anywhere. The file is checked, and made if need be, before the first bytes are given. */
async function* readKeyBytes(
  run: Run,
  part: Part,
  scheme: KeyScheme,
  signal: AbortSignal,
): AsyncIterable<Buffer> {
  const file = keyFile(part, scheme.definition);

  await ensureLineFile(run, file, (texts) => keyLinesOf(texts, scheme), signal);
  yield* readLineFile(run, file, signal);
}

async function* inPieces(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += BATCH_BYTES) yield chunk.subarray(at, at + BATCH_BYTES);
  }
}

/** The key of each line of the part, in order and in batches. */
export async function* readKeys(
  run: Run,
  part: Part,
  scheme: KeyScheme,
  signal: AbortSignal,
): AsyncIterable<LineKey[]> {
  for await (const lines of splitLines(inPieces(readKeyBytes(run, part, scheme, signal)))) {
    yield lines.map(parseKeyFileLine);
  }
}
