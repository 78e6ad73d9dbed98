import type { Part } from "./format.js";
import { type KeyScheme, type LineKey, readKeys } from "./key-file.js";
import { type LineBatch, readPartLines } from "./parts.js";
import type { Run } from "./run.js";

export interface KeyedBatch extends LineBatch<Buffer> {
  /** One for each line. */
  readonly keys: LineKey[];
}

/** Like `readPartLines`, with each line's key beside it. */
export async function* readKeyedLines(
  run: Run,
  part: Part,
  scheme: KeyScheme,
  signal: AbortSignal,
): AsyncIterable<KeyedBatch> {
  const keys = readKeys(run, part, scheme, signal)[Symbol.asyncIterator]();
  let waiting: LineKey[] = [];

  try {
    for await (const batch of readPartLines(run, part, signal)) {
      const { length } = batch.lines;

      while (waiting.length < length) {
        const next = await keys.next();
        if (next.done) break;

        waiting = waiting.concat(next.value);
      }

      // Only a damaged part has more lines than keys, and reading on to its end reports that.
      if (waiting.length >= length) yield { ...batch, keys: waiting.splice(0, length) };
    }
  } finally {
    await keys.return?.();
  }
}
