import sql from "mssql";
import { type Context, notify } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import type { ConnectionSettings } from "../../../shared/pipeline/sql-source.js";
import { sleep } from "../../../shared/retry.js";
import { streamRows, untilAborted } from "../sql/row-stream.js";
import { columnsOf, type Session } from "../sql/session.js";
import { DEFAULT_CONNECT_SECONDS } from "../sql/sign-in.js";
import type { SourceDatabase } from "../sql/source-database.js";
import { changeLogs } from "./change-logs.js";
import { readSqlServerConnection } from "./connection-string.js";
import { sqlServerDialect } from "./dialect.js";
import { connectionError, isWakingUp, type ServerMessage, statementError } from "./errors.js";
import { ENGINE_QUERY, type Engine, engineNotice, refuseWrongEngine } from "./other-engines.js";
import { openQuery } from "./query/open-query.js";
import { callsProcedure, countTransactionEnds } from "./read-only.js";
import { type DriverConnection, startRequest, streamJsonPieces } from "./request.js";
import { serverNesting } from "./server-nesting.js";

const CANCEL_MILLIS = 2000;
const WAKING_MILLIS = 1000;
const MAX_TIMER_MILLIS = 2 ** 31 - 1;

/** The driver's typings lack this option. */
interface Requester {
  request(options: { requestTimeout: number }): sql.Request;
}

export async function openSqlServer(settings: ConnectionSettings, context: Context): Promise<SourceDatabase> {
  const { config, address, connectSeconds } = await readSqlServerConnection(settings.connection, context);
  const seconds = settings.timeouts.connectSeconds ?? connectSeconds ?? DEFAULT_CONNECT_SECONDS;
  const connectMillis = seconds * 1000 || MAX_TIMER_MILLIS;

  // Each session has a pool of one connection, so that all its statements use that one. Idle pools are reused.
  // A connection keeps the isolation level of its last transaction, so those that took a snapshot are kept apart.
  const idlePools = { snapshot: [] as sql.ConnectionPool[], other: [] as sql.ConnectionPool[] };
  let isEngineKnown = false;

  function checkEngine(engine: Engine | undefined): void {
    if (!engine || isEngineKnown) return;

    refuseWrongEngine(engine, address);
    isEngineKnown = true;

    const notice = engineNotice(engine, address);
    if (notice) notify(context, notice);
  }

  async function connect(
    signal: AbortSignal,
    deadline = Date.now() + connectMillis,
  ): Promise<sql.ConnectionPool> {
    const loginErrors: ServerMessage[] = [];
    let hangUp = (): void => {};

    const pool = new sql.ConnectionPool({
      ...config,
      connectionTimeout: connectMillis,
      // For beginning and ending a transaction. Statements have timeouts of their own.
      requestTimeout: connectMillis,
      validateConnection: "socket",
      pool: {
        max: 1,
        min: 1,
        acquireTimeoutMillis: MAX_TIMER_MILLIS,
        createTimeoutMillis: MAX_TIMER_MILLIS,
      },
      options: { ...config.options, cancelTimeout: CANCEL_MILLIS, maxRetriesOnTransientErrors: 0 },

      beforeConnect(connection) {
        const remember = (message: ServerMessage): unknown => loginErrors.push(message);

        streamJsonPieces(connection);
        limitTlsRecords(connection);
        connection
          .on("errorMessage", remember)
          .once("connect", () => connection.off("errorMessage", remember));
        hangUp = () => connection.close();
      },
    });

    // A connection's error also reaches the request that was using it.
    pool.on("error", () => {});

    async function signIn(): Promise<void> {
      await pool.connect();
      checkEngine((await pool.request().query<Engine>(ENGINE_QUERY)).recordset[0]);
    }

    try {
      await untilAborted(signIn(), signal, () => pool.close());
      return pool;
    } catch (error) {
      hangUp();
      await pool.close().catch(() => {});

      signal.throwIfAborted();
      if (error instanceof UsageError) throw error;
      if (!isWakingUp(loginErrors) || Date.now() + WAKING_MILLIS > deadline)
        throw connectionError(error, loginErrors, address);
    }

    await sleep(WAKING_MILLIS, signal);
    return connect(signal, deadline);
  }

  async function openSession(signal: AbortSignal, isolation = settings.isolation): Promise<Session> {
    signal.throwIfAborted();

    const idle = isolation === "snapshot" ? idlePools.snapshot : idlePools.other;
    const pool = idle.pop() ?? (await connect(signal));
    let transaction: sql.Transaction | undefined;
    let isReusable = true;

    /** The transaction is always rolled back. */
    async function begin(level: number): Promise<sql.Transaction> {
      try {
        transaction = await pool.transaction().begin(level);
        return transaction;
      } catch (error) {
        await pool.close().catch(() => {});
        throw statementError(error);
      }
    }

    /**
     * Undoes whatever a procedure writes. Other statements stay outside a transaction, where memory-optimized
     * tables can be read without a hint. There is a spare BEGIN for each COMMIT that the batch may hold, and one for
     * a procedure that commits without having begun. Returns the text to send.
     */
    async function withRollback(text: string): Promise<string> {
      const ends = countTransactionEnds(text);
      const spares = "BEGIN TRANSACTION; ".repeat(ends + 1);

      // A request must end with as many transactions as it began with. So a batch that ends some brings its own.
      if (ends > 0 && !transaction) {
        return `BEGIN TRANSACTION; ${spares}${text}\nIF @@TRANCOUNT > 0 ROLLBACK TRANSACTION;`;
      }

      const outer = transaction ?? (await begin(sql.ISOLATION_LEVEL.READ_COMMITTED));

      await outer
        .request()
        .batch(spares)
        .catch((error) => {
          throw statementError(error);
        });

      return text;
    }

    if (isolation === "snapshot") await begin(sql.ISOLATION_LEVEL.SNAPSHOT);

    const session: Session = {
      async *rows(statement, onColumns) {
        isReusable = false;
        const text = callsProcedure(statement.text) ? await withRollback(statement.text) : statement.text;

        const request = ((transaction ?? pool) as Requester).request({ requestTimeout: 0 });
        yield* streamRows(
          (sink) => startRequest(request, { ...statement, text }, sink, onColumns),
          settings.timeouts,
          signal,
        );
        isReusable = true;
      },

      describe: (statement) => columnsOf(session, statement),

      async close() {
        await transaction?.rollback().catch(() => {
          isReusable = false;
        });

        if (isReusable) idle.push(pool);
        else await pool.close().catch(() => {});
      },
    };

    return session;
  }

  return {
    dialect: sqlServerDialect,
    address,
    openSession,
    openQuery,
    changeLogs,
    serverNesting,

    async close() {
      const pools = Object.values(idlePools).flatMap((idle) => idle.splice(0));
      await Promise.allSettled(pools.map((pool) => pool.close()));
    },
  };
}

/**
 * The server hangs up on a TLS record that holds more than a packet. With Encrypt=Strict the driver lets Node join
 * the packets of a token or of a long statement into one.
 */
function limitTlsRecords(connection: DriverConnection): void {
  const wrapWithTls = connection.wrapWithTls.bind(connection);

  connection.wrapWithTls = async (socket, signal) => {
    const secure = await wrapWithTls(socket, signal);

    secure.setMaxSendFragment(connection.config.options.packetSize);
    return secure;
  };
}
