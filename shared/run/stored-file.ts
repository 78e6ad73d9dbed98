// Every file that a run stores is read through here, so that damage is named and never taken for data.

import type { z } from "zod";
import { command } from "../caller.js";
import { DataError, UsageError } from "../errors.js";
import { isObject, type JsonObject, parseJson } from "../json/value.js";
import { readText, writeFile } from "../storage/files.js";
import { readLines } from "../storage/lines.js";
import type { Store } from "../storage/store.js";

/** Raise it, and add migrations, when an older release could misread what this one stores. */
const FORMAT_VERSION = 2;

/** One kind of `.json` file. */
export interface FileFormat<T> {
  readonly schema: z.ZodType<T>;
  /** By format version: turns a file of that version into one of the next. Stored files are never rewritten. */
  readonly migrations?: Readonly<Record<number, (stored: JsonObject) => JsonObject>>;
}

/** A run's folder, or a folder inside it. */
export interface RunFolder {
  readonly id: string;
  readonly store: Store;
}

export class DamagedFileError extends DataError {
  constructor({ id, store }: RunFolder, path: string, reason: string) {
    super(`${store.describe(path)} is damaged: ${reason}.`, {
      hint: `Restore the file, or start a new run. ${command("clean", { runId: id })} deletes this one.`,
    });
  }
}

/** Whether reading a run failed because it is damaged or from a newer release, and not for want of a connection. */
export function isUnreadable(error: unknown): error is Error {
  return error instanceof UsageError || error instanceof DataError;
}

/** For a file whose loss only costs work that can be done again. */
export function undefinedIfDamaged(error: unknown): undefined {
  if (error instanceof DamagedFileError) return undefined;
  throw error;
}

export function stateText(state: object): string {
  return `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...state }, null, 2)}\n`;
}

export function writeState<T extends object>(store: Store, path: string, state: T): Promise<void> {
  return writeFile(store, path, stateText(state));
}

/** Undefined when there is no such file. */
export async function readState<T>(
  folder: RunFolder,
  path: string,
  { schema, migrations = {} }: FileFormat<T>,
): Promise<T | undefined> {
  const text = await readText(folder.store, path);
  if (text === undefined) return undefined;

  const parsed = parseJson(text);
  if (!isObject(parsed)) {
    throw new DamagedFileError(folder, path, text === "" ? "it is empty" : "it is not a JSON object");
  }

  const { formatVersion, ...stored } = parsed;
  if (typeof formatVersion !== "number" || !Number.isInteger(formatVersion) || formatVersion < 1) {
    throw new DamagedFileError(folder, path, "it has no formatVersion");
  }

  if (formatVersion > FORMAT_VERSION) {
    throw new UsageError(
      `${folder.store.describe(path)} has format version ${formatVersion}; this sql2cosmos reads up to ${FORMAT_VERSION}.`,
      { hint: "Upgrade sql2cosmos." },
    );
  }

  let state: JsonObject = stored;
  for (let version = formatVersion; version < FORMAT_VERSION; version++) {
    state = migrations[version]?.(state) ?? state;
  }

  const [issue] = schema.safeParse(state).error?.issues ?? [];
  if (issue) throw new DamagedFileError(folder, path, `${issue.path.join(".")} is missing or invalid`);

  return state as T;
}

/** A file with one entry a line. */
export interface EntryFile<T> {
  readonly path: string;
  /** Undefined for a line that is not valid. */
  parse(line: string): T | undefined;
  /** How many entries were written, where that is on record. It shows a file that was cut at a line's end. */
  readonly count?: number;
}

export async function* readEntries<T>(
  folder: RunFolder,
  { path, parse, count }: EntryFile<T>,
  signal?: AbortSignal,
): AsyncIterable<T[]> {
  if (!(await folder.store.stat(path))) throw new DamagedFileError(folder, path, "it is missing");

  let number = 0;

  for await (const lines of readLines(folder.store, path, signal)) {
    yield lines.map((line) => {
      const entry = parse(line);
      number++;

      if (entry === undefined) throw new DamagedFileError(folder, path, `line ${number} is not valid`);
      return entry;
    });
  }

  if (count !== undefined && number !== count) {
    throw new DamagedFileError(folder, path, `it has ${number} lines, and not ${count}`);
  }
}

/** The `parse` of a file with one JSON value a line. */
export function jsonLine<T>(schema: z.ZodType<T>): (line: string) => T | undefined {
  return (line) => {
    const value = parseJson(line);

    return schema.safeParse(value).success ? (value as T) : undefined;
  };
}
