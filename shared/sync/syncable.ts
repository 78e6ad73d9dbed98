import type { Json } from "../json/value.js";
import type { ChangeLog, LoggedRow, LogOptions, SetupProblem, WatchedTable } from "./change-log.js";

/**
 * Names a row of the root table: its group, a tab, and whatever else is needed to read it again. Keys that the
 * database may take for equal, such as "abc" and "ABC ", are in one group. Stored in the sync index.
 */
export type RootKey = string;

/** Names an embedded row whose former parent the log does not tell. It has no tab. Stored in the sync index. */
export type ChildKey = string;

/** The rows that a record was made from, as the statement that made it saw them. */
export interface Origin {
  readonly root: RootKey;
  readonly children: readonly ChildKey[];
}

/** Documents that a change may have altered: those of these roots, and those that were made from these children. */
export interface Stale {
  readonly roots: readonly RootKey[];
  readonly children: readonly ChildKey[];
}

/** A source that can tell from a change log which of its records are stale, and read only those. */
export interface Syncable<Record> {
  /** All that decides what origins mean. Once it changes, stored ones are of no use. */
  readonly definition: Json;
  /** The server and database. Sources with the same one can share a log. */
  readonly address: string;
  readonly tables: readonly WatchedTable[];
  /** What this source needs beyond what the log does. Reading it fails until that is mended. */
  readonly setupProblem: SetupProblem | undefined;

  openLog(options: LogOptions): ChangeLog;
  /** For up to some thousand rows of one table. One row of a lookup can make any number of roots stale. */
  findStale(table: string, rows: readonly LoggedRow[], signal: AbortSignal): AsyncIterable<Stale>;
  /** The records of these roots as they are now, each once and with its origin. A root that gives none has gone. */
  rebuild(roots: readonly RootKey[], signal: AbortSignal): AsyncIterable<Record[]>;
}

/** With its tab, so that it is a prefix of its own keys only. */
export function groupOf(root: RootKey): string {
  return root.slice(0, root.indexOf("\t") + 1);
}
