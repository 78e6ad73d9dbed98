import type { ChangeLogs } from "../sql/change-logs.js";
import { ChangeTrackingLog } from "./change-log/change-tracking-log.js";
import { listPrimaryKey } from "./change-log/primary-key.js";
import { consistentReads } from "./change-log/snapshot.js";

const IS_MEMORY_OPTIMIZED = "SELECT OBJECTPROPERTY(@table, 'TableIsMemoryOptimized')";

export const changeLogs: ChangeLogs = {
  async loggedColumns(catalog, table) {
    if (table.isView) return "is a view";

    const [flags] = await catalog.rows(IS_MEMORY_OPTIMIZED, { table: Number(table.id) });
    if (flags?.[0] === "1") return "is memory-optimized, which Change Tracking does not support";

    const listed = await listPrimaryKey(catalog, table);
    const key = listed.flatMap(([name]) => table.columns.filter((column) => column.name === name));

    if (listed.length === 0) return "has no primary key";
    if (key.length < listed.length || key.some(({ readError }) => readError !== undefined))
      return "has a primary key that this login cannot select";

    return key;
  },

  consistentReads,
  open: (database, { tables }) => new ChangeTrackingLog(database, tables),
};
