import type { Context } from "../engine/scope.js";
import { raise, unsupported } from "../errors.js";
import type { Definition, TrackingOptions } from "../language/syntax.js";
import type { Row } from "../values/types.js";
import type { Write } from "./changes.js";
import { keyReader } from "./constraints.js";
import type { Database, Table } from "./database.js";

interface RowChange {
  operation: "I" | "U" | "D";
  row: Row;
}

interface TrackedTable {
  beginVersion: bigint;
  history: (RowChange & { version: bigint })[];
}

/** Replaced by each change and never changed in place, so a snapshot or a backup keeps its own for free. */
export interface Tracking {
  /** Undefined while tracking is off. The version outlives that. */
  readonly options?: Required<TrackingOptions>;
  readonly version: bigint;
  readonly cleanupVersion: bigint;
  readonly commits: readonly { version: bigint; time: number }[];
  readonly tables: ReadonlyMap<Table, TrackedTable>;
}

const defaultOptions = { retention: { period: 2, unit: "DAYS" }, autoCleanup: true };

export const primaryKeyOf = (table: Table) => table.indexes.find(({ kind }) => kind === "primary")?.columns;

export function minValidVersion({ tables, cleanupVersion }: Tracking, table: Table): bigint | undefined {
  const begin = tables.get(table)?.beginVersion;
  return begin !== undefined && begin < cleanupVersion ? cleanupVersion : begin;
}

export function trackingOnPrimary({ database, tracking }: Context): Tracking {
  if (database.isSecondary)
    raise(22117, "For databases that are members of a secondary replica, change tracking is not supported.");

  return tracking();
}

export function setDatabaseTracking(
  { state, options }: Definition & { kind: "databaseTracking" },
  database: Database,
): void {
  const { name, tracking } = database;

  if (state === "ON" && tracking.options)
    raise(5088, `Change tracking is already enabled for database '${name}'.`);
  if (state !== "ON" && !tracking.options) raise(5089, `Change tracking is disabled for database '${name}'.`);
  if (state === "OFF" && tracking.tables.size > 0)
    raise(22115, `Change tracking is enabled for one or more tables in database '${name}'.`);

  database.tracking = {
    ...tracking,
    options: state === "OFF" ? undefined : { ...defaultOptions, ...tracking.options, ...options },
  };
}

export function setTableTracking(table: Table, on: boolean, database: Database): void {
  const { options, tables } = database.tracking;

  if (!on) {
    if (!tables.has(table)) raise(4998, `Change tracking is not enabled on table '${table.name}'.`);
    forgetTable(table, database);
    return;
  }

  if (!options) raise(1718, `Change tracking must be enabled on database '${database.name}' first.`);
  if (table.isMemoryOptimized) unsupported("tracking a memory-optimized table, nor does SQL Server");
  if (tables.has(table)) raise(4996, `Change tracking is already enabled for table '${table.name}'.`);

  const key =
    primaryKeyOf(table) ?? raise(4997, `Change tracking requires a primary key on '${table.name}'.`);
  if (key.some((position) => table.columns[position]!.type.name === "timestamp"))
    raise(4999, "Change tracking does not support a primary key of type timestamp on a table.");

  beginHistory(table, database);
}

/** It takes no version of its own, so a reader at the current version still passes the check of the minimum. */
export function beginHistory(table: Table, database: Database): void {
  const { tracking } = database;
  const tables = new Map(tracking.tables).set(table, { beginVersion: tracking.version, history: [] });

  database.tracking = { ...tracking, tables };
}

export function forgetTable(table: Table, database: Database): void {
  const tables = new Map(database.tracking.tables);

  tables.delete(table);
  database.tracking = { ...database.tracking, tables };
}

/** A changed key is a delete and an insert. A statement's deletes come first. */
function rowChangesOf({ table, replaced, changed }: Write): RowChange[] {
  const keyOf = keyReader(table, primaryKeyOf(table) ?? []);
  const keepsKey = (index: number) =>
    index < replaced.length && index < changed.length && keyOf(replaced[index]!) === keyOf(changed[index]!);

  return [
    ...replaced.filter((_, index) => !keepsKey(index)).map((row): RowChange => ({ operation: "D", row })),
    ...changed.map((row, index): RowChange => ({ operation: keepsKey(index) ? "U" : "I", row })),
  ];
}

/** A transaction gets one version when it commits, and only if it changed a tracked row. */
export function recordCommit(writes: Write[], database: Database): void {
  const { tracking } = database;
  const tracked = writes.filter(
    ({ table, replaced, changed }) => tracking.tables.has(table) && replaced.length + changed.length > 0,
  );
  if (tracked.length === 0) return;

  const version = tracking.version + 1n;
  const tables = new Map(tracking.tables);

  for (const write of tracked) {
    const { beginVersion, history } = tables.get(write.table)!;
    const added = rowChangesOf(write).map((change) => ({ ...change, version }));
    tables.set(write.table, { beginVersion, history: history.concat(added) });
  }

  const commits = [...tracking.commits, { version, time: Date.now() }];
  database.tracking = { ...tracking, version, tables, commits };
}

/** What the cleanup task does once the retention has passed. */
export function cleanUp(tracking: Tracking, cleanupVersion: bigint): Tracking {
  const isKept = ({ version }: { version: bigint }) => version > cleanupVersion;
  const tables = new Map(
    [...tracking.tables].map(([table, own]) => [table, { ...own, history: own.history.filter(isKept) }]),
  );

  return { ...tracking, cleanupVersion, tables, commits: tracking.commits.filter(isKept) };
}
