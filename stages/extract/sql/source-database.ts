import type { Context } from "../../../shared/context.js";
import type { Catalog } from "../tables/catalog/catalog.js";
import type { RouteFactory } from "../tables/route.js";
import type { ChangeLogs } from "./change-logs.js";
import type { Database } from "./database.js";
import type { QueryContext, QueryReader } from "./query/query-reader.js";

/** A database, with its own ways to read a query, a mapping and changes. Those are built on the plain `Database`. */
export interface SourceDatabase extends Database {
  /** Takes a user's query apart, and picks the way to read it. */
  openQuery(queryContext: QueryContext, sql: string): Promise<QueryReader>;
  readonly changeLogs: ChangeLogs;
  /** Left out by a database that cannot build a mapping's documents itself. */
  readonly serverNesting?: ServerNesting;
}

export interface ServerNesting {
  /** Asks this server whether it can. If not, throws when `isRequired`, and otherwise gives a notice. */
  isAvailable(catalog: Catalog, options: { isRequired: boolean }, context: Context): Promise<boolean>;
  readonly route: RouteFactory;
}
