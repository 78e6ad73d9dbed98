import { DataError } from "../../errors.js";
import { splitLines } from "../../storage/lines.js";
import type { Table } from "../table.js";
import type { Action } from "./actions.js";

export const LOG_FOLDER = "_delta_log";

const COMMIT = /^(\d{20})\.json$/;
const CHECKPOINT = /^(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10})|\.[\da-f-]{36})?\.(?:parquet|json)$/i;

export interface CommitFile {
  readonly version: number;
  readonly modifiedAt: number;
}

export interface Checkpoint {
  readonly version: number;
  readonly paths: readonly string[];
}

/** What the log's folder holds, oldest first. */
export interface LogFiles {
  readonly latest: number;
  readonly commits: readonly CommitFile[];
  /** A checkpoint in several files is listed only if all of them exist. */
  readonly checkpoints: readonly Checkpoint[];
}

export function logPath(version: number, ending = "json"): string {
  return `${LOG_FOLDER}/${String(version).padStart(20, "0")}.${ending}`;
}

/** Undefined when there is no table. */
export async function listLog({ store }: Table): Promise<LogFiles | undefined> {
  const commits: CommitFile[] = [];
  const checkpoints: Checkpoint[] = [];
  const filesFound = new Map<string, string[]>();

  for await (const { path, modifiedAt } of store.list(LOG_FOLDER)) {
    const name = path.slice(LOG_FOLDER.length + 1);
    if (COMMIT.test(name)) commits.push({ version: Number.parseInt(name, 10), modifiedAt });

    const [, version, fileCount] = CHECKPOINT.exec(name) ?? [];
    if (version === undefined) continue;

    const group = fileCount ? `${version} ${fileCount}` : name;
    const paths = [...(filesFound.get(group) ?? []), path];
    filesFound.set(group, paths);
    if (paths.length === Number(fileCount ?? 1)) checkpoints.push({ version: Number(version), paths });
  }

  commits.sort((a, b) => a.version - b.version);
  checkpoints.sort((a, b) => a.version - b.version);

  const latest = Math.max(commits.at(-1)?.version ?? -1, checkpoints.at(-1)?.version ?? -1);
  return latest < 0 ? undefined : { latest, commits, checkpoints };
}

export interface LogEntry {
  readonly action: Action;
  readonly text: string;
}

export async function* readLogFile(
  { store }: Table,
  path: string,
  signal: AbortSignal,
): AsyncIterable<LogEntry[]> {
  for await (const lines of splitLines(store.read(path, signal))) {
    try {
      yield lines
        .filter((text) => text.trim() !== "")
        .map((text) => ({ action: JSON.parse(text) ?? {}, text }));
    } catch (cause) {
      throw new DataError(`${store.describe(path)} is damaged: one of its lines is not JSON.`, {
        hint: "Restore the file from a backup of the table.",
        cause,
      });
    }
  }
}

/** The commit's own record of its time, in a table that keeps one. It is always the first line. */
export async function readCommitTime(
  table: Table,
  version: number,
  signal: AbortSignal,
): Promise<number | undefined> {
  for await (const [first] of readLogFile(table, logPath(version), signal)) {
    const time = first?.action.commitInfo?.inCommitTimestamp;
    return typeof time === "number" ? time : undefined;
  }

  return undefined;
}
