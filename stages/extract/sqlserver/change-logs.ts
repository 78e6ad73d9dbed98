import { UsageError } from "../../../shared/errors.js";
import { allRows, withSession } from "../sql/database.js";
import type { ChangeLogs } from "../sql/dialect/change-logs.js";

const PRIMARY_KEY = `
  SELECT c.name, OBJECTPROPERTY(@table, 'TableIsMemoryOptimized')
  FROM sys.indexes AS i
  JOIN sys.index_columns AS k ON k.object_id = i.object_id AND k.index_id = i.index_id
  JOIN sys.columns AS c ON c.object_id = k.object_id AND c.column_id = k.column_id
  WHERE i.object_id = @table AND i.is_primary_key = 1 AND k.key_ordinal > 0
  ORDER BY k.key_ordinal`;

const ISOLATION =
  "SELECT snapshot_isolation_state, is_read_committed_snapshot_on FROM sys.databases WHERE name = DB_NAME()";

export const changeLogs: ChangeLogs = {
  async loggedColumns(catalog, table) {
    if (table.isView) return "is a view";

    const rows = await catalog.rows(PRIMARY_KEY, { table: Number(table.id) });
    if (rows.length === 0) return "has no primary key";
    if (rows[0]?.[1] === "1") return "is memory-optimized, which Change Tracking does not support";

    const key = rows.flatMap(([name]) => table.columns.filter((column) => column.name === name));
    return key.length === rows.length ? key : "has a primary key that cannot be selected";
  },

  async consistentReads(database, signal) {
    const [[snapshotState, readsCommittedSnapshot] = []] = await withSession(database, signal, (session) =>
      allRows(session, { text: ISOLATION }),
    );

    if (snapshotState === "1") {
      return { database: { ...database, openSession: (own) => database.openSession(own, "snapshot") } };
    }
    if (readsCommittedSnapshot === "1") return { database };

    return {
      database,
      problem: {
        message:
          "The database allows no snapshot, so sync could lose track of an embedded row that moves while it is read.",
        advice: "To allow it: ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION ON;",
      },
    };
  },

  open() {
    throw new UsageError("Reading SQL Server's Change Tracking is not supported yet.");
  },
};
