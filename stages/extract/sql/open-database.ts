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

  switch (settings.type) {
    case "postgres":
      return (await import("../postgres/open-postgres.js")).openPostgres(settings, context);
    case "sqlserver":
      return (await import("../sqlserver/open-sqlserver.js")).openSqlServer(settings, context);
  }
}

/** Where the connection string leads, and as whom. Loads no driver, and makes no connection. */
export async function locateDatabase({
  type,
  connection,
}: Pick<ConnectionSettings, "type" | "connection">): Promise<DatabaseLocation> {
  switch (type) {
    case "postgres":
      return (await import("../postgres/connection-string.js")).locatePostgres(connection);
    case "sqlserver":
      return (await import("../sqlserver/connection-string.js")).locateSqlServer(connection);
  }
}
