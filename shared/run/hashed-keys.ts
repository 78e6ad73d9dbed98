import type { Part } from "./format.js";
import { readHashBytes } from "./hash-file.js";
import { type KeyScheme, type LineKey, readKeys } from "./key-file.js";
import type { Run } from "./run.js";

/** Of a `contentHash` and its line feed. */
const HASH_LINE_LENGTH = 23;

export interface HashedKeys {
  /** The number of the first line, from 1. */
  readonly firstLine: number;
  readonly keys: readonly LineKey[];
  hashAt(offset: number): string;
}

/** All that a ledger needs of a part's lines, without opening the part. */
export async function* readHashedKeys(
  run: Run,
  part: Part,
  scheme: KeyScheme,
  signal: AbortSignal,
): AsyncIterable<HashedKeys> {
  const chunks = readHashBytes(run, part, signal)[Symbol.asyncIterator]();
  let waiting = "";
  let firstLine = 1;

  try {
    for await (const keys of readKeys(run, part, scheme, signal)) {
      const length = keys.length * HASH_LINE_LENGTH;

      while (waiting.length < length) {
        const next = await chunks.next();
        if (next.done) throw new Error("A hash file that was checked has a line for each key.");

        waiting += next.value.toString("latin1");
      }

      const hashes = waiting;
      const hashAt = (offset: number): string =>
        hashes.slice(offset * HASH_LINE_LENGTH, (offset + 1) * HASH_LINE_LENGTH - 1);

      yield { firstLine, keys, hashAt };
      waiting = waiting.slice(length);
      firstLine += keys.length;
    }
  } finally {
    await chunks.return?.();
  }
}
