// A line file has one line for each line of a part, with what later stages would otherwise parse that line for.
// It ends in a checksum that covers the part's own, so it cannot be taken for that of another part.

import { createHash, type Hash } from "node:crypto";
import { MissingFileError } from "../storage/files.js";
import type { FileWriter } from "../storage/store.js";
import type { Part } from "./format.js";
import { readPart } from "./parts.js";
import type { Run } from "./run.js";
import { DamagedFileError, undefinedIfDamaged } from "./stored-file.js";

/** A SHA-256 in hex, and a line feed. */
const CHECKSUM_BYTES = 65;

export interface LineFile {
  readonly part: Part;
  readonly path: string;
}

function checksumFor({ sha256 }: Part): Hash {
  return createHash("sha256").update(sha256);
}

export class LineFileWriter {
  readonly #file: FileWriter;
  readonly #checksum: Hash;

  constructor(run: Run, { part, path }: LineFile) {
    this.#file = run.store.openWriter(path);
    this.#checksum = checksumFor(part);
  }

  /** Takes whole lines, each with its line feed. */
  write(lines: Buffer): Promise<void> {
    this.#checksum.update(lines);
    return this.#file.write(lines);
  }

  /** Call it only once the part has proved whole. */
  async commit(): Promise<void> {
    await this.#file.write(Buffer.from(`${this.#checksum.digest("hex")}\n`));
    await this.#file.commit();
  }

  discard(): Promise<void> {
    return this.#file.discard();
  }
}

/** The file without its checksum. Throws `DamagedFileError` after the last bytes if they are not what was written. */
export async function* readLineFile(
  run: Run,
  { part, path }: LineFile,
  signal: AbortSignal,
): AsyncIterable<Buffer> {
  const checksum = checksumFor(part);
  let held: Buffer = Buffer.alloc(0);

  try {
    for await (const chunk of run.store.read(path, signal)) {
      const bytes = Buffer.concat([held, chunk]);
      const body = bytes.subarray(0, -CHECKSUM_BYTES);

      held = bytes.subarray(body.length);
      checksum.update(body);
      if (body.length > 0) yield body;
    }
  } catch (error) {
    throw error instanceof MissingFileError ? new DamagedFileError(run, path, "it is missing") : error;
  }

  if (held.toString() !== `${checksum.digest("hex")}\n`) {
    throw new DamagedFileError(run, path, "it does not match its checksum");
  }
}

export async function isLineFileWhole(run: Run, file: LineFile, signal: AbortSignal): Promise<boolean> {
  try {
    for await (const _ of readLineFile(run, file, signal));
    return true;
  } catch (error) {
    return undefinedIfDamaged(error) ?? false;
  }
}

/** Makes the file from its part if it is damaged or missing, as it is in a run that an earlier release audited. */
export async function ensureLineFile(
  run: Run,
  file: LineFile,
  linesFor: (texts: string[]) => Buffer,
  signal: AbortSignal,
): Promise<void> {
  if (await isLineFileWhole(run, file, signal)) return;

  const writer = new LineFileWriter(run, file);

  try {
    for await (const { lines } of readPart(run, file.part, signal)) {
      await writer.write(linesFor(lines));
    }

    await writer.commit();
  } finally {
    await writer.discard();
  }
}
