// A run that sync makes notes, beside each part, which rows each line was made from.

import { parseJson } from "../json/value.js";
import type { Origin } from "../sync/syncable.js";
import type { Part } from "./format.js";
import { type LineBatch, readPart } from "./parts.js";
import type { Run } from "./run.js";
import { DamagedFileError, readEntries } from "./stored-file.js";
import { zipBatches } from "./zip-batches.js";

export function formatOrigin({ root, children }: Origin): string {
  return JSON.stringify([root, ...children]);
}

function parseOrigin(line: string): Origin | undefined {
  const keys = parseJson(line);
  const isValid = Array.isArray(keys) && keys.length > 0 && keys.every((key) => typeof key === "string");

  return isValid ? { root: keys[0] as string, children: keys.slice(1) } : undefined;
}

export function readOrigins(
  run: Run,
  { name, origins: path, count }: Part,
  signal: AbortSignal,
): AsyncIterable<Origin[]> {
  if (path === undefined) throw new DamagedFileError(run, name, "it was staged without its origins");

  return readEntries(run, { path, count, parse: parseOrigin }, signal);
}

/** As `readPart`, with one origin for each line. */
export async function* readWithOrigins(
  run: Run,
  part: Part,
  signal: AbortSignal,
): AsyncIterable<LineBatch & { readonly origins: Origin[] }> {
  const batches = zipBatches(
    readPart(run, part, signal),
    ({ lines }) => lines.length,
    readOrigins(run, part, signal),
  );

  for await (const [batch, origins] of batches) yield { ...batch, origins };
}
