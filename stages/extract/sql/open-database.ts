import type { Context } from "../../../shared/context.js";
import { type ConnectionSettings, connectionDefaults } from "../../../shared/pipeline/sql-source.js";
import type { DatabaseLocation } from "./database.js";
import type { SourceDatabase } from "./source-database.js";

/** Checks the connection string. The first session makes the first connection. */
export async function openDatabase(
  given: Pick<ConnectionSettings, "type" | "connection"> & Partial<ConnectionSettings>,
  context: Context,
): Promise<SourceDatabase> {
  const settings = { ...connectionDefaults, ...given };

  return settings.type === "postgres"
    ? (await import("../postgres/open-postgres.js")).openPostgres(settings, context)
    : (await import("../sqlserver/open-sqlserver.js")).openSqlServer(settings, context);
}

/** Where the connection string leads, and as whom. Loads no driver, and makes no connection. */
export async function locateDatabase({
  type,
  connection,
}: Pick<ConnectionSettings, "type" | "connection">): Promise<DatabaseLocation> {
  return type === "postgres"
    ? (await import("../postgres/connection-string.js")).locatePostgres(connection)
    : (await import("../sqlserver/connection-string.js")).locateSqlServer(connection);
}
