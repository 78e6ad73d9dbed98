import { contentHash } from "../fingerprint.js";
import type { Part } from "./format.js";
import { KEYS_FOLDER } from "./key-file.js";
import { ensureLineFile, type LineFile, readLineFile } from "./line-file.js";
import type { Run } from "./run.js";

/** The `contentHash` of each line. Hashing is slow, so an audit writes it only for a target that keeps a ledger. */
export function hashFile(part: Part): LineFile {
  return { part, path: `${KEYS_FOLDER}/hashes/${part.name}.hashes` };
}

export function hashLines(lines: readonly (string | Buffer)[]): Buffer {
  return Buffer.from(lines.map((line) => `${contentHash(line)}\n`).join(""));
}

/** The hash file's lines, cut anywhere. The file is checked, and made if need be, before the first bytes are given. */
export async function* readHashBytes(run: Run, part: Part, signal: AbortSignal): AsyncIterable<Buffer> {
  await ensureLineFile(run, hashFile(part), hashLines, signal);
  yield* readLineFile(run, hashFile(part), signal);
}
