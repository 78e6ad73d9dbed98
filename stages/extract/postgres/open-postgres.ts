import pg from "pg";
import type { Context } from "../../../shared/context.js";
import type { ConnectionSettings } from "../../../shared/pipeline/sql-source.js";
import { readRows } from "../sql/query/read-rows.js";
import { streamRows, untilAborted } from "../sql/row-stream.js";
import { allRows, columnsOf, type Session } from "../sql/session.js";
import { DEFAULT_CONNECT_SECONDS } from "../sql/sign-in.js";
import type { SourceDatabase } from "../sql/source-database.js";
import { changeLogs } from "./change-logs.js";
import { readPostgresConnection } from "./connection-string.js";
import { readDataRows } from "./data-rows.js";
import { postgresDialect } from "./dialect.js";
import { connectionError, statementError } from "./errors.js";
import { parsePostgresQuery } from "./parse-query.js";
import { startRequest } from "./request.js";
import { RewriteGuard } from "./rewrite-guard.js";
import { TYPES_QUERY, type TypeLookup, typeLookup } from "./type-lookup.js";

/**
 * Fixes the text of values, whatever the server or role has set. The settings are local to the transaction, so they
 * hold behind PgBouncer. The time zone and the order of day and month stay, since the user's SQL may rely on them.
 * Compiling a statement costs more than it saves on one page.
 */
const SESSION_START = `
  BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY;
  SET LOCAL DateStyle = ISO;
  SET LOCAL IntervalStyle = iso_8601;
  SET LOCAL extra_float_digits = 3;
  SET LOCAL bytea_output = hex;
  SET LOCAL client_encoding = UTF8;
  SELECT set_config('jit', 'off', true) WHERE current_setting('jit', true) = 'on'`;

export async function openPostgres(settings: ConnectionSettings, context: Context): Promise<SourceDatabase> {
  const { config, address, connectSeconds, searchPath } = await readPostgresConnection(
    settings.connection,
    context,
  );
  const connectMillis =
    1000 * (settings.timeouts.connectSeconds ?? connectSeconds ?? DEFAULT_CONNECT_SECONDS);

  // Set in each transaction, since PgBouncer refuses it as a start-up option.
  const sessionStart =
    searchPath === undefined
      ? SESSION_START
      : `${SESSION_START}; SELECT set_config('search_path', ${pg.escapeLiteral(searchPath)}, true)`;

  const idle: pg.Client[] = [];
  const rewriteGuard = new RewriteGuard();
  let typeOf: TypeLookup | undefined;

  async function connect(signal: AbortSignal): Promise<pg.Client> {
    const client = new pg.Client({
      ...config,
      connectionTimeoutMillis: connectMillis,
      keepAlive: true,
    });

    // A connection's error also reaches the query that was using it.
    client.on("error", () => {});
    client.on("end", () => {
      if (idle.includes(client)) idle.splice(idle.indexOf(client), 1);
    });

    try {
      await untilAborted(client.connect(), signal, () => {});
      readDataRows(client);

      return client;
    } catch (error) {
      client.connection.stream.destroy();

      signal.throwIfAborted();
      throw connectionError(error, address);
    }
  }

  /** For a command that a live server answers at once. */
  async function command(client: pg.Client, text: string): Promise<void> {
    const hangUp = (): unknown => client.connection.stream.destroy(new Error("the server does not answer"));
    const timer = connectMillis > 0 ? setTimeout(hangUp, connectMillis) : undefined;

    try {
      await client.query(text);
    } catch (error) {
      throw statementError(error);
    } finally {
      clearTimeout(timer);
    }
  }

  function sessionOn(client: pg.Client, signal: AbortSignal): Session {
    let isReusable = true;

    const rows: Session["rows"] = async function* (statement, onColumns) {
      function onFields(fields: readonly pg.FieldDef[]): void {
        const types = typeOf;
        if (!types || !onColumns) return;

        onColumns(
          fields.map((field) => ({
            name: field.name,
            type: types(field.dataTypeID, field.dataTypeModifier),
          })),
        );
      }

      isReusable = false;
      yield* streamRows((sink) => startRequest(client, statement, sink, onFields), settings.timeouts, signal);
      isReusable = true;
    };

    const session: Session = {
      rows: (statement, onColumns) => rewriteGuard.read(rows, statement, onColumns),
      describe: (statement) => columnsOf({ rows }, statement),

      async close() {
        const hasEnded =
          isReusable &&
          (await command(client, "ROLLBACK").then(
            () => true,
            () => false,
          ));

        if (hasEnded) idle.push(client);
        else client.connection.stream.destroy();
      },
    };

    return session;
  }

  async function openSession(signal: AbortSignal): Promise<Session> {
    signal.throwIfAborted();

    const client = idle.pop() ?? (await connect(signal));
    const session = sessionOn(client, signal);

    try {
      await untilAborted(command(client, sessionStart), signal, () => {});
      typeOf ??= typeLookup(await allRows(session, { text: TYPES_QUERY }));

      return session;
    } catch (error) {
      client.connection.stream.destroy();
      throw error;
    }
  }

  return {
    dialect: postgresDialect,
    address,
    openSession,
    openQuery: async (queryContext, sql) => readRows(queryContext, parsePostgresQuery(sql)),
    changeLogs,

    async close() {
      await Promise.allSettled(idle.splice(0).map((client) => client.end()));
    },
  };
}
