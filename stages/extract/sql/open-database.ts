import type { Context } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import { type ConnectionSettings, connectionDefaults } from "../../../shared/pipeline/sql-source.js";
import type { DatabaseLocation } from "./database.js";
import type { SourceDatabase } from "./source-database.js";

type Connection = Pick<ConnectionSettings, "type" | "connection">;

const CONNECTION_KEY = "source.connection";

/** A pipeline has up to three connection strings, which are easily mixed up. */
const OTHER_SERVICES = [
  { sign: /^\s*AccountEndpoint\s*=/i, service: "a Cosmos DB account" },
  {
    sign: /^\s*(DefaultEndpointsProtocol|BlobEndpoint|AccountName|UseDevelopmentStorage)\s*=/i,
    service: "a storage account",
  },
];

/** Checks the connection string, which errors call by `key`. The first session makes the first connection. */
export function openDatabase(
  given: Connection & Partial<ConnectionSettings>,
  context: Context,
  key = CONNECTION_KEY,
): Promise<SourceDatabase> {
  const settings = { ...connectionDefaults, ...given };

  return namingKey(key, settings, async () => {
    switch (settings.type) {
      case "postgres":
        return (await import("../postgres/open-postgres.js")).openPostgres(settings, context);
      case "sqlserver":
        return (await import("../sqlserver/open-sqlserver.js")).openSqlServer(settings, context);
    }
  });
}

/** Where the connection string leads, and as whom. Loads no driver, and makes no connection. */
export function locateDatabase(settings: Connection): Promise<DatabaseLocation> {
  return namingKey(CONNECTION_KEY, settings, async () => {
    switch (settings.type) {
      case "postgres":
        return (await import("../postgres/connection-string.js")).locatePostgres(settings.connection);
      case "sqlserver":
        return (await import("../sqlserver/connection-string.js")).locateSqlServer(settings.connection);
    }
  });
}

async function namingKey<T>(key: string, { connection }: Connection, read: () => Promise<T>): Promise<T> {
  const other = OTHER_SERVICES.find(({ sign }) => sign.test(connection));

  if (other) {
    throw new UsageError(`${key}: This is the connection string of ${other.service}.`, {
      hint: "Give that of the SQL Server or PostgreSQL database. Two variables may have been swapped.",
    });
  }

  try {
    return await read();
  } catch (error) {
    throw error instanceof UsageError
      ? new UsageError(`${key}: ${error.message}`, { hint: error.hint })
      : error;
  }
}
