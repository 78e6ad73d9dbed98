import type { ChangeLog, LogOptions, SetupProblem } from "../../../shared/sync/change-log.js";
import type { Catalog } from "../tables/catalog/catalog.js";
import type { Table, TableColumn } from "../tables/catalog/table.js";
import type { Database } from "./database.js";

/** How a database tells which rows have changed. */
export interface ChangeLogs {
  /**
   * The columns whose old and new values come with every change of the table, once the log is set up.
   * For a table that the log cannot follow, it is the reason, such as "has no primary key".
   */
  loggedColumns(catalog: Catalog, table: Table): Promise<readonly TableColumn[] | string>;

  /** Left out by a database whose statements always see the data of one moment. */
  consistentReads?(database: Database, signal: AbortSignal): Promise<ConsistentReads>;

  open(database: Database, options: LogOptions): ChangeLog;
}

export interface ConsistentReads {
  /** What a mapping reads through for sync. It has the connections of the database that it was made from. */
  readonly database: Database;
  /** Set when a statement may still see a moved row under two parents or none, so that child keys cannot be trusted. */
  readonly problem?: SetupProblem;
}
