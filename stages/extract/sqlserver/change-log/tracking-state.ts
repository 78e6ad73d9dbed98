import { fingerprint } from "../../../../shared/fingerprint.js";
import { groupBy } from "../../../../shared/group-by.js";
import type { WatchedTable } from "../../../../shared/sync/change-log.js";
import { stringLiteral } from "../../sql/dialect/syntax.js";
import type { Catalog } from "../../tables/catalog/catalog.js";

export interface TableState {
  readonly table: WatchedTable;
  /** Of the table that has the name now. Undefined when there is none that the login can see. */
  readonly id: string | undefined;
  /** Moves with any ALTER TABLE, and also when an index is built. */
  readonly modifiedAt: string;
  /** The version at which it was last truncated, or its tracking was enabled. Undefined while that is off. */
  readonly beginVersion: string | undefined;
  readonly minValidVersion: string | undefined;
  readonly mayViewChanges: boolean;
}

export interface TrackingState {
  /** Undefined while the database's tracking is off. */
  readonly version: string | undefined;
  /** A restore begins a new one. Undefined where the server does not tell. */
  readonly recoveryFork: string | undefined;
  readonly allowsSnapshot: boolean;
  readonly tables: readonly TableState[];
}

const RECOVERY_FORK =
  "SELECT recovery_fork_guid FROM sys.database_recovery_status WHERE database_id = DB_ID()";

export const unicodeLiteral = (text: string): string => `N${stringLiteral(text)}`;

/** Azure SQL Database is not documented to have the view. */
export function knowsRecoveryFork(catalog: Catalog): Promise<boolean> {
  return catalog.accepts(`${RECOVERY_FORK} AND 1 = 0`);
}

/** One statement, which reads only the catalog. It is all that an idle cycle costs. */
export async function readTrackingState(
  catalog: Catalog,
  tables: readonly WatchedTable[],
  hasRecoveryFork: boolean,
): Promise<TrackingState> {
  const rows = await catalog.rows(`
    SELECT CHANGE_TRACKING_CURRENT_VERSION(), ${hasRecoveryFork ? `(${RECOVERY_FORK})` : "NULL"},
      (SELECT snapshot_isolation_state FROM sys.databases WHERE name = DB_NAME()),
      o.object_id, CONVERT(varchar(23), o.modify_date, 126), t.begin_version,
      CHANGE_TRACKING_MIN_VALID_VERSION(o.object_id), HAS_PERMS_BY_NAME(w.name, 'OBJECT', 'VIEW CHANGE TRACKING')
    FROM (VALUES ${tables.map(({ sql }, index) => `(${index}, ${unicodeLiteral(sql)})`).join(", ")}) AS w (place, name)
    LEFT JOIN sys.objects AS o ON o.object_id = OBJECT_ID(w.name)
    LEFT JOIN sys.change_tracking_tables AS t ON t.object_id = o.object_id
    ORDER BY w.place`);

  const values = rows.map((row) => row.map((value) => value ?? undefined));
  const [version, recoveryFork, snapshotState] = values[0] ?? [];

  return {
    version,
    recoveryFork,
    allowsSnapshot: snapshotState === "1",

    tables: tables.map((table, index) => {
      const [id, modifiedAt = "", beginVersion, minValidVersion, mayView] = values[index]?.slice(3) ?? [];
      return { table, id, modifiedAt, beginVersion, minValidVersion, mayViewChanges: mayView === "1" };
    }),
  };
}

/** A fingerprint of each table's columns, by the table's id. A column that is dropped and added again has a new id. */
export async function readColumnFingerprints(
  catalog: Catalog,
  tables: readonly TableState[],
): Promise<Map<string | undefined, string>> {
  const ids = tables.flatMap(({ id }) => (id === undefined ? [] : [Number(id)]));
  if (ids.length === 0) return new Map();

  const rows = await catalog.rows(`
    SELECT object_id, column_id, name, user_type_id, max_length, [precision], scale, collation_name, is_computed
    FROM sys.columns
    WHERE object_id IN (${ids.join(", ")})
    ORDER BY object_id, column_id`);

  return new Map([...groupBy(rows, ([id]) => id ?? "")].map(([id, columns]) => [id, fingerprint(columns)]));
}
