import type { ChangeLog, LogOptions } from "../../../../shared/sync/change-log.js";
import type { Catalog } from "../../tables/catalog/catalog.js";
import type { Table, TableColumn } from "../../tables/catalog/table.js";
import type { Database } from "../database.js";

/** How a database tells which rows have changed. */
export interface ChangeLogs {
  /**
   * The columns whose old and new values come with every change of the table, once the log is set up.
   * For a table that the log cannot follow, it is the reason, such as "has no primary key".
   */
  loggedColumns(catalog: Catalog, table: Table): Promise<readonly TableColumn[] | string>;

  open(database: Database, options: LogOptions): ChangeLog;
}
