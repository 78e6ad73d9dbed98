// The two databases as an application uses them, and what can go wrong with each.

import { setTimeout as sleep } from "node:timers/promises";
import mssql from "mssql";
import pg from "pg";
import { startPostgres } from "../servers/postgres.js";
import { setUpApplication } from "../servers/sqlserver/controls.js";
import { startSqlServer } from "../servers/sqlserver.js";
import type { DatabaseType } from "../stages/extract/tables/databases.js";

/** One connection of the application. */
export interface Writer {
  execute(sql: string): Promise<unknown>;
  /** Commits so that the log has the commit while `meanwhile` runs, and no read sees it. Only on PostgreSQL. */
  commitLate?(meanwhile: () => Promise<unknown>): Promise<void>;
}

export interface LiveDatabase {
  type: DatabaseType;
  connectionString: string;
  writers: Writer[];
  execute(script: string): Promise<unknown>;
  /** Drops the replication slot, or lets the tracked changes expire. */
  loseLog(): Promise<void>;
  /** Breaks the product's connections, now or soon. */
  disconnect(): Promise<void>;
  /** Ends the faults that are still due, and forgets what was recorded. */
  reset(): void;
  stop(): Promise<void>;
}

export async function livePostgres(): Promise<LiveDatabase> {
  const server = await startPostgres();
  const isOwnServer = !process.env.SQL2COSMOS_TEST_POSTGRES;

  async function connect() {
    const client = new pg.Client({
      connectionString: server.connectionString,
      application_name: setUpApplication,
    });
    await client.connect();

    return client;
  }

  const [admin, ...clients] = await Promise.all([connect(), connect(), connect()]);

  // It holds up only the commits that ask for it, because the server has synchronous_commit off.
  if (isOwnServer) {
    for (const sql of [
      "ALTER SYSTEM SET synchronous_standby_names = 'absent'",
      "SELECT pg_reload_conf()",
      "CHECKPOINT",
    ])
      await server.execute(sql);
  }

  function writerOn(client: pg.Client & { processID?: number }): Writer {
    const waiting = `FROM pg_stat_activity WHERE pid = ${client.processID} AND wait_event = 'SyncRep'`;

    async function commitLate(meanwhile: () => Promise<unknown>) {
      let isDone = false;
      const commit = client.query("SET LOCAL synchronous_commit = on; COMMIT").finally(() => {
        isDone = true;
      });

      // A transaction that wrote nothing does not wait.
      while (!isDone && (await server.execute(`SELECT 1 ${waiting}`)).length === 0) await sleep(5);

      await meanwhile();
      await server.execute(`SELECT pg_cancel_backend(pid) ${waiting}`);
      await commit;
    }

    return { execute: (sql) => client.query(sql), commitLate: isOwnServer ? commitLate : undefined };
  }

  return {
    type: "postgres",
    connectionString: server.connectionString,
    writers: clients.map(writerOn),
    execute: (script) => admin.query(script),

    async loseLog() {
      const slots = "FROM pg_replication_slots WHERE database = current_database() AND NOT temporary";
      const IN_USE = "55006";

      while (true) {
        try {
          return void (await admin.query(`SELECT pg_drop_replication_slot(slot_name) ${slots}`));
        } catch (error) {
          if (error.code !== IN_USE) throw error;
          await sleep(2);
        }
      }
    },

    async disconnect() {
      await admin.query(`
        SELECT pg_terminate_backend(pid) FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = 'sql2cosmos'`);
    },

    reset() {},

    async stop() {
      await Promise.all([admin, ...clients].map((client) => client.end()));
      await server.stop();
    },
  };
}

export async function liveSqlServer(): Promise<LiveDatabase> {
  const server = await startSqlServer();
  const { standIn } = server;
  const config = mssql.ConnectionPool.parseConnectionString(server.connectionString);

  const connect = () =>
    new mssql.ConnectionPool({
      ...config,
      pool: { min: 1, max: 1 },
      options: { ...config.options, appName: setUpApplication },
    }).connect();

  const pools = await Promise.all([connect(), connect()]);

  return {
    type: "sqlserver",
    connectionString: server.connectionString,
    writers: pools.map((pool) => ({ execute: (sql) => pool.request().batch(sql) })),
    execute: server.execute,
    loseLog: async () => standIn?.expireChanges(),
    disconnect: async () => void standIn?.fail({ drop: true, skip: 2 }),

    reset() {
      standIn?.clearFaults();
      standIn?.requests.splice(0);
    },

    async stop() {
      await Promise.all(pools.map((pool) => pool.close()));
      await server.stop();
    },
  };
}
