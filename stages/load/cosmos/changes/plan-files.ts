import { type KeyLine, parseKeyLine } from "../../../../shared/cosmos/ledger/key-line.js";
import type { Part } from "../../../../shared/run/format.js";
import { LineSet } from "../../../../shared/run/line-set.js";
import { type LoadRecord, loadFolder } from "../../../../shared/run/load-record.js";
import type { Run } from "../../../../shared/run/run.js";
import { DamagedFileError, readEntries } from "../../../../shared/run/stored-file.js";

/** A `KeyLine` for each key that the run lacks. Only one that may not be ours has an entry. */
export const DELETES_FILE = "deletes";

/** A folder with a file of keys for each time that `verify --fix` deleted extra documents after the load. */
export const FIXED_FOLDER = "fixed";

export function readKeyLines(
  run: Run,
  load: LoadRecord,
  file: { readonly path: string; readonly count?: number },
  signal: AbortSignal,
): AsyncIterable<KeyLine[]> {
  return readEntries(loadFolder(run, load), { ...file, parse: parseKeyLine }, signal);
}

export function readDeletes(run: Run, load: LoadRecord, signal: AbortSignal): AsyncIterable<KeyLine[]> {
  return readKeyLines(run, load, { path: DELETES_FILE, count: load.changes?.deletes }, signal);
}

export function unchangedPath(part: Part): string {
  return `unchanged/${part.name}.bits`;
}

/** The lines that the load's plan does not send. */
export async function readUnchanged(run: Run, load: LoadRecord, part: Part): Promise<LineSet> {
  if (!load.changes?.unchanged) return LineSet.empty(part);

  const folder = loadFolder(run, load);
  const lines = await LineSet.read(folder, unchangedPath(part), part);
  if (!lines) throw new DamagedFileError(folder, unchangedPath(part), "it is missing");

  return lines;
}
