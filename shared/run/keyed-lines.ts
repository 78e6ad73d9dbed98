import type { ReadOptions } from "../storage/store.js";
import type { Part } from "./format.js";
import { type KeyScheme, type LineKey, readKeys } from "./key-file.js";
import { type LineBatch, readPartLines } from "./parts.js";
import type { Run } from "./run.js";
import { zipBatches } from "./zip-batches.js";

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
  options?: ReadOptions,
): AsyncIterable<KeyedBatch> {
  const batches = zipBatches(
    readPartLines(run, part, signal, options),
    ({ lines }) => lines.length,
    readKeys(run, part, scheme, signal),
  );

  for await (const [batch, keys] of batches) yield { ...batch, keys };
}
