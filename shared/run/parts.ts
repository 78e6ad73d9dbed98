import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { command } from "../caller.js";
import { codeOf, DataError } from "../errors.js";
import { MissingFileError } from "../storage/files.js";
import { splitByteLines, splitLines } from "../storage/lines.js";
import type { ReadOptions } from "../storage/store.js";
import type { Part } from "./format.js";
import type { CompleteRun, Run } from "./run.js";

export interface LineBatch<Line = string> {
  readonly part: Part;
  /** The number of the first line, from 1. */
  readonly firstLine: number;
  readonly lines: Line[];
}

export class DamagedPartError extends DataError {
  readonly reason: string;

  constructor(run: Run, part: Part, reason: string) {
    super(`${run.store.describe(part.name)} ${reason}.`, {
      hint: `Start a new run: a staged part must stay as it was written. If you edited it on purpose, use ${command("run", { from: "FILE" })}.`,
    });
    this.reason = reason;
  }
}

const CHANGED = "does not match its checksum: it was changed after it was staged";

/** The part's bytes as stored. Throws `DamagedPartError` after the last of them if they are not what was staged. */
async function* checkedBytes(
  run: Run,
  part: Part,
  signal: AbortSignal,
  options?: ReadOptions,
): AsyncIterable<Buffer> {
  const hash = createHash("sha256");

  try {
    for await (const chunk of run.store.read(part.name, signal, options)) {
      hash.update(chunk);
      yield chunk;
    }
  } catch (error) {
    throw error instanceof MissingFileError ? new DamagedPartError(run, part, "is missing") : error;
  }

  if (hash.digest("hex") !== part.sha256) throw new DamagedPartError(run, part, CHANGED);
}

/** The part's JSONL, uncompressed. Like `readPart`, it knows only at the end whether the part is whole. */
export async function* readPartBytes(
  run: Run,
  part: Part,
  signal: AbortSignal,
  options?: ReadOptions,
): AsyncIterable<Buffer> {
  if (!part.name.endsWith(".gz")) return yield* checkedBytes(run, part, signal, options);

  const gunzip = createGunzip({ chunkSize: 256 * 1024 });
  pipeline(Readable.from(checkedBytes(run, part, signal), { objectMode: false }), gunzip).catch(() => {});

  try {
    yield* gunzip;
  } catch (error) {
    throw codeOf(error)?.startsWith("Z_") ? new DamagedPartError(run, part, CHANGED) : error;
  }
}

/** Reads a part through without using it. Call this before sending any of its lines anywhere. */
export async function checkPart(run: Run, part: Part, signal: AbortSignal): Promise<void> {
  for await (const _ of checkedBytes(run, part, signal, { reuseChunks: true }));
}

export function readPart(run: Run, part: Part, signal: AbortSignal): AsyncIterable<LineBatch> {
  return numberLines(run, part, splitLines(readPartBytes(run, part, signal)), signal);
}

/** Like `readPart`, without decoding. A line is a view of the chunk that it was read in: copy one to keep it for long. */
export function readPartLines(
  run: Run,
  part: Part,
  signal: AbortSignal,
  options?: ReadOptions,
): AsyncIterable<LineBatch<Buffer>> {
  return numberLines(run, part, splitByteLines(readPartBytes(run, part, signal, options)), signal);
}

async function* numberLines<Line>(
  run: Run,
  part: Part,
  batches: AsyncIterable<Line[]>,
  signal: AbortSignal,
): AsyncIterable<LineBatch<Line>> {
  let firstLine = 1;

  for await (const lines of batches) {
    signal.throwIfAborted();
    yield { part, firstLine, lines };
    firstLine += lines.length;
  }

  if (firstLine - 1 !== part.count) {
    throw new DamagedPartError(run, part, `has ${firstLine - 1} lines, but the manifest says ${part.count}`);
  }
}

export async function* readRun(run: CompleteRun, signal: AbortSignal): AsyncIterable<LineBatch> {
  for (const part of run.manifest.parts) yield* readPart(run, part, signal);
}
