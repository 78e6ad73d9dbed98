// A run that sync makes notes, beside each part, which rows each line was made from.

import type { Origin } from "../sync/syncable.js";
import type { Part } from "./format.js";
import { type LineBatch, readPart } from "./parts.js";
import type { Run } from "./run.js";
import { DamagedFileError, parseJson, readEntries } from "./stored-file.js";

export function formatOrigin({ root, children }: Origin): string {
  return JSON.stringify([root, ...children]);
}

function parseOrigin(line: string): Origin | undefined {
  const keys = parseJson(line);
  const isValid = Array.isArray(keys) && keys.length > 0 && keys.every((key) => typeof key === "string");

  return isValid ? { root: keys[0] as string, children: keys.slice(1) } : undefined;
}

/** As `readPart`, with one origin for each line. */
export async function* readWithOrigins(
  run: Run,
  part: Part,
  signal: AbortSignal,
): AsyncIterable<LineBatch & { readonly origins: Origin[] }> {
  const { origins: path, count } = part;
  if (path === undefined) throw new DamagedFileError(run, part.name, "it was staged without its origins");

  const batches = readEntries(run, { path, count, parse: parseOrigin }, signal)[Symbol.asyncIterator]();
  let waiting: Origin[] = [];

  try {
    for await (const batch of readPart(run, part, signal)) {
      while (waiting.length < batch.lines.length) {
        const next = await batches.next();
        if (next.done) throw new DamagedFileError(run, part.name, "it has more lines than origins");

        waiting = waiting.concat(next.value);
      }

      yield { ...batch, origins: waiting.splice(0, batch.lines.length) };
    }
  } finally {
    await batches.return?.();
  }
}
