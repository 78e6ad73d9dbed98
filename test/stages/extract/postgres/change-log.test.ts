import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { TransientError, UsageError } from "../../../../shared/errors.js";
import type { ChangeLog, Changes, Position } from "../../../../shared/sync/change-log.js";
import { formatLsn, parseLsn } from "../../../../stages/extract/postgres/change-log/lsn.js";
import { publicationName } from "../../../../stages/extract/postgres/change-log/names.js";
import { hiddenFrom } from "../../../../stages/extract/postgres/change-log/visibility.js";
import { changeLogs } from "../../../../stages/extract/postgres/change-logs.js";
import type { Database } from "../../../../stages/extract/sql/database.js";
import { openDatabase } from "../../../../stages/extract/sql/open-database.js";
import { Catalog } from "../../../../stages/extract/tables/catalog/catalog.js";
import { testContext } from "../../../support/context.js";
import { signal, usePostgres } from "../sql/queries.js";

const db = usePostgres();
const cleanUps: (() => Promise<unknown>)[] = [];
let admin: pg.Client;

/** These tests change the whole server's settings, which a server that is only lent to them must keep. */
const itOnOwnServer = it.skipIf(process.env.SQL2COSMOS_TEST_POSTGRES);

const PARTITIONED = `
  CREATE TABLE events (id int PRIMARY KEY, note text) PARTITION BY RANGE (id);
  CREATE TABLE early PARTITION OF events FOR VALUES FROM (0) TO (10);
  CREATE TABLE late (note text, id int NOT NULL);
  ALTER TABLE events ATTACH PARTITION late FOR VALUES FROM (10) TO (20);`;

async function connect() {
  const client = new pg.Client({ connectionString: db.connectionString() });

  await client.connect();
  cleanUps.push(() => client.end());
  return client;
}

const run = async (sql: string) => [await admin.query(sql)].flat().at(-1)!.rows;
const slots = () => run("SELECT * FROM pg_replication_slots WHERE database = current_database()");

beforeEach(async () => {
  admin = await connect();

  await run(`
    DROP PUBLICATION IF EXISTS sql2cosmos_shop;
    DROP SCHEMA public CASCADE;
    CREATE SCHEMA public;
    CREATE TYPE mood AS ENUM ('good', 'bad');
    CREATE DOMAIN moods AS mood[];
    CREATE TABLE orders (id int PRIMARY KEY, total int, moods moods);
    CREATE TABLE other (id int PRIMARY KEY, note text);
    INSERT INTO orders VALUES (1, 10), (2, 20)`);
});

afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

async function open(connection = db.connectionString()): Promise<Database> {
  const database = await openDatabase({ type: "postgres", connection }, testContext());

  cleanUps.push(() => database.close());
  return database;
}

async function loggedNames(name: string, database?: Database) {
  const catalog = new Catalog(database ?? (await open()), signal);
  const columns = await changeLogs.loggedColumns(catalog, await catalog.table(name));

  return typeof columns === "string" ? columns : columns.map((column) => column.name);
}

async function openLog(names = ["orders"], { syncId = "one", connection = db.connectionString() } = {}) {
  const database = await open(connection);
  const tables = [];

  for (const name of names) {
    const { label, id, sql } = await new Catalog(database, signal).table(name);
    const columns = await loggedNames(name, database);

    tables.push({ label, id, sql, columns: typeof columns === "string" ? [] : columns });
  }

  const log = changeLogs.open(database, { name: "shop", syncId, tables });
  cleanUps.push(() => log.drop(signal));

  return log;
}

async function startLog(...names: Parameters<typeof openLog>) {
  const log = await openLog(...names);
  await run(await log.setupSql(signal));

  return { log, position: await log.start(signal) };
}

async function read(log: ChangeLog, position: Position) {
  const rows: Record<string, any[]> = {};

  const result = await log.read(
    JSON.parse(JSON.stringify(position)),
    async (table, some) => {
      rows[table] = [...(rows[table] ?? []), ...some];
    },
    signal,
  );

  return { ...(result as Changes & { doubt?: string }), rows };
}

async function setOnServer(name: string, value: string) {
  async function apply(statement: string) {
    await run(statement);
    await run("SELECT pg_reload_conf()");
  }

  const reset = () => apply(`ALTER SYSTEM RESET ${name}`);
  cleanUps.push(reset);

  await apply(`ALTER SYSTEM SET ${name} = '${value}'`);
  await vi.waitFor(async () => expect(await run(`SHOW ${name}`)).toEqual([{ [name]: value }]));

  return reset;
}

const messagesOf = async (log: ChangeLog) =>
  (await log.findSetupProblems(signal)).map(({ message }) => message);

describe("the logged columns", () => {
  it.each([
    ["CREATE TABLE t (a int, b int, c int, PRIMARY KEY (a, b) INCLUDE (c))", ["a", "b"]],
    ["CREATE TABLE t (a int, b json, c text)", ["a", "c"]],
    ["CREATE TABLE t (a int PRIMARY KEY DEFERRABLE, b int)", ["a", "b"]],
    ["CREATE TABLE t (a int PRIMARY KEY, b int); ALTER TABLE t REPLICA IDENTITY FULL", ["a", "b"]],
    [
      `CREATE TABLE t (a int PRIMARY KEY, b int NOT NULL, c int);
       CREATE UNIQUE INDEX i ON t (b, a); ALTER TABLE t REPLICA IDENTITY USING INDEX i`,
      ["a", "b"],
    ],
    [`${PARTITIONED} ALTER TABLE late REPLICA IDENTITY FULL; ALTER TABLE events RENAME TO t`, ["id"]],
    ["CREATE VIEW t AS TABLE orders", "is a view"],
    ["CREATE MATERIALIZED VIEW t AS TABLE orders", "is a materialized view"],
    ["CREATE UNLOGGED TABLE t (a int PRIMARY KEY)", "is unlogged"],
    [
      "CREATE TABLE t (a int PRIMARY KEY); CREATE TABLE u () INHERITS (t)",
      expect.stringContaining("inherit"),
    ],
    ["CREATE TABLE t (a int) PARTITION BY LIST (a)", expect.stringContaining("without a primary key")],
    [
      "CREATE TABLE t (a int, b int GENERATED ALWAYS AS (a) VIRTUAL)",
      expect.stringContaining("virtual column b"),
    ],
    [
      `${PARTITIONED} ALTER TABLE late SET UNLOGGED; ALTER TABLE events RENAME TO t`,
      "has a partition, public.late, that is unlogged",
    ],
  ])("of %s", async (sql, expected) => {
    await run(sql);

    expect(await loggedNames("t")).toEqual(expected);
  });
});

describe("the set-up", () => {
  it("can run twice, leaves UPDATE working, and is undone by its comments", async () => {
    const table = '"odd\nDROP TABLE orders; --"';
    await run(`CREATE TABLE ${table} (a int, b int GENERATED ALWAYS AS (a + 1) STORED)`);

    const log = await openLog(["orders", table]);
    const script = await log.setupSql(signal);

    expect(await messagesOf(log)).toHaveLength(2);
    await expect(log.start(signal)).rejects.toThrow(UsageError);
    expect(await slots()).toEqual([]);

    await run(script);
    await run(script);
    expect(await messagesOf(log)).toEqual([]);

    const position = await log.start(signal);
    await run(
      `INSERT INTO ${table} VALUES (1); UPDATE ${table} SET a = 2; UPDATE orders SET total = 0 WHERE false`,
    );
    expect(Object.values((await read(log, position)).rows)[0]).toContainEqual({ a: "2", b: "3" });

    await run(script.slice(script.indexOf("-- DROP PUBLICATION")).replace(/^-- /gm, ""));
    await run(`UPDATE ${table} SET a = 3`);
    expect(await messagesOf(log)).toHaveLength(2);
  });

  it("is refused for a table that publishing would harm", async () => {
    await run("CREATE TABLE t (a int) PARTITION BY LIST (a)");

    await expect((await openLog(["t"])).setupSql(signal)).rejects.toThrow("would make UPDATE fail");
  });

  it.each([
    ["FOR TABLE other", "lacks orders"],
    ["FOR TABLE orders WHERE (id > 1)", "has a row filter on orders"],
    ["FOR TABLE orders (id)", "has a column list on orders"],
    ["FOR TABLE orders WITH (publish = 'insert, update, delete')", "does not publish all"],
    ["FOR TABLE orders WITH (publish_via_partition_root)", "publish_via_partition_root"],
  ])("names and mends a publication %s", async (definition, message) => {
    await run(`CREATE PUBLICATION sql2cosmos_shop ${definition}`);
    const log = await openLog();

    expect((await messagesOf(log)).join().replace("public.", "")).toContain(message);

    await run(await log.setupSql(signal));
    expect(await messagesOf(log)).toEqual([]);
  });

  itOnOwnServer("needs no more of a role than SELECT and REPLICATION", async () => {
    await run("CREATE ROLE reader LOGIN PASSWORD 'secret' IN ROLE pg_read_all_data");
    const connection = db.connectionString().replace(/\/\/.*@/, "//reader:secret@");
    const log = await openLog(["orders"], { connection });

    expect(await messagesOf(log)).toContain("The role reader lacks the REPLICATION right.");

    await run(await log.setupSql(signal));
    const position = await log.start(signal);
    await run("DELETE FROM orders WHERE id = 1");

    expect(Object.values((await read(log, position)).rows)).toEqual([[{ id: "1" }]]);
    expect((await log.status(position, signal)).lagSeconds).toBeGreaterThan(0);
  });

  itOnOwnServer("names a server without a free slot, unless one is ours", async () => {
    const { log } = await startLog();
    const holder = await connect();

    await holder.query(`
      SELECT pg_create_physical_replication_slot('filler' || n, false, true)
      FROM generate_series(2, current_setting('max_replication_slots')::int) AS n`);

    expect(await messagesOf(log)).toEqual([]);
    expect(await messagesOf(await openLog(["orders"], { syncId: "two" }))).toEqual([
      "The server has no free replication slot.",
    ]);
  });

  it("gives pipelines with similar or long names a publication each", () => {
    const names = ["a_b", "a-b", "A_b", "é".repeat(80), "é".repeat(81)].map(publicationName);

    expect(new Set(names).size).toBe(5);
    for (const name of names) expect(name).toMatch(/^sql2cosmos_[a-z0-9_]{1,40}$/);
  });
});

describe("a read", () => {
  it("gives old and new keys, again until they are released, and none from before its position", async () => {
    const { log, position } = await startLog();

    await run(`
      INSERT INTO orders VALUES (3); UPDATE orders SET total = 0 WHERE id = 1;
      UPDATE orders SET id = 4 WHERE id = 2; DELETE FROM orders WHERE id = 3; INSERT INTO other VALUES (9)`);
    await run("BEGIN; DELETE FROM orders; ROLLBACK");

    const first = await read(log, position);
    expect(Object.values(first.rows)).toEqual([["3", "1", "2", "4", "3"].map((id) => ({ id }))]);
    expect(first.hasMore).toBe(false);
    expect(first.ageSeconds).toBeGreaterThan(0);
    expect((await read(log, position)).rows).toEqual(first.rows);

    await run("INSERT INTO other VALUES (10)");
    const idle = await read(log, first.position);
    expect([idle.rows, idle.ageSeconds]).toEqual([{}, undefined]);
    expect(idle.position).not.toEqual(first.position);

    await log.release(idle.position, signal);
    await log.release(position, signal);
    expect((await read(log, position)).doubt).toContain("moved past the saved position");
    expect((await read(log, idle.position)).doubt).toBeUndefined();
  });

  it("misses no commit that is not yet on disk, nor one that was open at an earlier read", async () => {
    let { log, position } = await startLog();
    const slow = await connect();
    await slow.query("BEGIN; INSERT INTO orders VALUES (99)");

    for (const id of ["5", "6", "7", "99"]) {
      if (id === "99") await slow.query("COMMIT");
      else await run(`SET synchronous_commit = off; INSERT INTO orders VALUES (${id})`);

      const changes = await read(log, position);
      expect(Object.values(changes.rows)).toEqual([[{ id }]]);

      position = changes.position;
      await log.release(position, signal);
    }
  });

  it("gives a partition's rows to each watched table above it, whatever the order of its columns", async () => {
    await run(`${PARTITIONED} INSERT INTO events VALUES (1, 'a')`);
    const { log, position } = await startLog(["events", "late"]);

    await run("UPDATE events SET id = 11");

    expect(Object.values((await read(log, position)).rows)).toEqual([
      [{ id: "1" }, { id: "11" }],
      [{ id: "11" }],
    ]);
  });

  it.each(["", "PRIMARY KEY"])("fills in a TOASTed value that an update left alone: %s", async (key) => {
    await run(`
      CREATE TABLE t (long text ${key}, n int); ALTER TABLE t ALTER long SET STORAGE EXTERNAL;
      INSERT INTO t VALUES (repeat('x', 2500), 1)`);
    const { log, position } = await startLog(["t"]);

    await run("UPDATE t SET n = NULL");

    const long = "x".repeat(2500);
    const expected = key ? [{ long }] : ["1", null].map((n) => ({ long, n }));
    expect(Object.values((await read(log, position)).rows)).toEqual([expected]);
  });

  itOnOwnServer("gives texts that cast back exactly, whatever the database has set", async () => {
    await run("CREATE DATABASE latin ENCODING LATIN1 TEMPLATE template0");
    await run(`
      ALTER DATABASE latin SET DateStyle = 'SQL, DMY'; ALTER DATABASE latin SET TimeZone = 'Asia/Kolkata';
      ALTER DATABASE latin SET extra_float_digits = -5; ALTER DATABASE latin SET bytea_output = escape;
      ALTER DATABASE latin SET IntervalStyle = sql_standard`);

    const connection = db.connectionString().replace(/postgres$/, "latin");
    admin = new pg.Client({ connectionString: connection });
    await admin.connect();
    cleanUps.push(() => admin.end());

    await run(
      `CREATE TABLE t (d date, z timestamptz, f float8, b bytea, i interval, "é" text, m money, a text[])`,
    );
    const { log, position } = await startLog(["t"], { connection });

    await run(String.raw`INSERT INTO t VALUES (
      '2024-02-03', '1890-02-03 04:05:06.789012Z', 0.1::float8 + 0.2, '\x00ff5c', '-1 day +2 hours', 'Grüße', 1234.5, '{"a,b",NULL}')`);

    const [row] = Object.values((await read(log, position)).rows).flat();
    const names = Object.keys(row);
    const equal = names.map((name) => `"${name}" = @p${names.indexOf(name)}`).join(" AND ");
    const parameters = Object.fromEntries(names.map((name, index) => [`p${index}`, row[name]]));

    expect(names).toHaveLength(8);
    expect(row).toMatchObject({ d: "2024-02-03", f: "0.30000000000000004", é: "Grüße" });
    expect(
      await new Catalog(await open(connection), signal).rows(
        `SELECT count(*) FROM t WHERE ${equal}`,
        parameters,
      ),
    ).toEqual([["1"]]);
  });

  it("hands on a large transaction in batches, and takes a long log in steps", async () => {
    const { log, position } = await startLog();

    await run("INSERT INTO orders SELECT generate_series(10, 10009)");
    await run("SELECT pg_logical_emit_message(false, 'filler', repeat('x', 34000000))");
    await run("DELETE FROM orders WHERE id = 1");

    const sizes: number[] = [];
    const first = (await log.read(
      position,
      async (_, rows) => void sizes.push(rows.length),
      signal,
    )) as Changes;

    expect(first.hasMore).toBe(true);
    expect(sizes.reduce((sum, size) => sum + size)).toBe(10_000);
    expect(Math.max(...sizes)).toBeLessThan(5000);

    await log.release(first.position, signal);
    const second = await read(log, first.position);
    expect([Object.values(second.rows), second.hasMore]).toEqual([[[{ id: "1" }]], false]);
  });

  it("can be tried again while the slot is busy", async () => {
    const { log, position } = await startLog();
    const [{ slot_name: slot }] = await slots();

    const holder = new pg.Client({
      connectionString: db.connectionString(),
      replication: "database",
    } as object);
    await holder.connect();
    holder.on("error", () => {});
    holder
      .query(
        `START_REPLICATION SLOT ${slot} LOGICAL 0/0 (proto_version '1', publication_names 'sql2cosmos_shop')`,
      )
      .catch(() => {});
    await vi.waitFor(async () => expect((await slots())[0].active).toBe(true));

    await run("SET synchronous_commit = local; DELETE FROM orders");
    await expect(read(log, position)).rejects.toThrow(TransientError);
    await expect(log.drop(signal)).rejects.toThrow(TransientError);
    expect((await log.status(position, signal)).lagSeconds).toBeGreaterThan(0);

    holder.connection.stream.destroy();
    await vi.waitFor(async () => expect(Object.values((await read(log, position)).rows)[0]).toHaveLength(2));
  });
});

describe("a commit that waits for a synchronous standby", () => {
  itOnOwnServer.each(["read", "start"])("holds up %s until it is visible", async (call) => {
    const { log, position } = await startLog();
    const writer = await connect();
    const reset = await setOnServer("synchronous_standby_names", "absent");

    // The checkpointer is the one to tell other processes of the setting.
    await run("CHECKPOINT");
    const commit = writer.query("SET synchronous_commit = on; UPDATE orders SET total = 11 WHERE id = 1");
    await vi.waitFor(async () =>
      expect(await run("SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep'")).toHaveLength(1),
    );

    const seen: number[] = [];
    const look = async () => void seen.push((await run("SELECT total FROM orders WHERE id = 1"))[0].total);
    const work = call === "read" ? log.read(position, look, signal) : log.start(signal).then(look);

    await Promise.race([work, sleep(400)]);
    await reset();
    await Promise.all([work, commit]);

    expect(seen).toEqual([11]);
  });

  it("is told from a visible one across the end of an epoch", () => {
    const epoch = 3 * 2 ** 32;
    const last = 2 ** 32 - 1;

    expect(
      hiddenFrom(`${epoch - 2}:${epoch + 5}:${epoch - 2},${epoch + 3}`, [last - 1, last, 3, 4, 5, 6]),
    ).toEqual([last - 1, 3, 5, 6]);
    expect(hiddenFrom(`${epoch - 2}:${epoch - 2}:`, [last - 2, last, 3])).toEqual([last, 3]);
  });
});

describe("a doubt", () => {
  const DROP_SLOT =
    "SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots WHERE database = current_database()";

  it.each([
    ["TRUNCATE orders", "orders was truncated"],
    ["TRUNCATE late", "events was truncated"],
    ["ALTER TABLE orders ADD note text DEFAULT 'x'", "had its columns changed"],
    ["ALTER TABLE orders ALTER total TYPE int USING total + 1", "rewritten"],
    ["ALTER TYPE mood RENAME VALUE 'bad' TO 'poor'", "enum"],
    ["DROP TABLE late", "lost a partition"],
    [
      `ALTER TABLE events DETACH PARTITION late; INSERT INTO late VALUES ('a', 11);
       ALTER TABLE events ATTACH PARTITION late FOR VALUES FROM (10) TO (20)`,
      "lost a partition",
    ],
    ["DROP TABLE orders; CREATE TABLE orders (id int PRIMARY KEY)", "dropped, renamed or replaced"],
    ["ALTER TABLE orders REPLICA IDENTITY FULL", "replica identity changed"],
    [
      `ALTER TABLE orders ALTER total SET NOT NULL; CREATE UNIQUE INDEX i ON orders (total);
       ALTER TABLE orders REPLICA IDENTITY USING INDEX i; DELETE FROM orders;
       ALTER TABLE orders REPLICA IDENTITY DEFAULT; ALTER TABLE orders ALTER total DROP NOT NULL`,
      "was logged without id",
    ],
    [
      `ALTER PUBLICATION sql2cosmos_shop SET (publish = 'insert'); DELETE FROM orders;
       ALTER PUBLICATION sql2cosmos_shop SET (publish = 'insert, update, delete, truncate')`,
      "publication changed",
    ],
    [
      "ALTER PUBLICATION sql2cosmos_shop DROP TABLE orders; ALTER PUBLICATION sql2cosmos_shop ADD TABLE orders",
      "publication changed",
    ],
    ["DROP PUBLICATION sql2cosmos_shop; DELETE FROM orders", "publication changed"],
    [DROP_SLOT, "slot is gone"],
  ])("follows %s, and a new start ends it", async (change, doubt) => {
    await run(PARTITIONED);
    const before = await startLog(["orders", "events"]);

    await run(change);
    expect((await read(before.log, before.position)).doubt).toContain(doubt);

    const { log, position } = await startLog(["orders", "events"]);
    await run("INSERT INTO orders (id) VALUES (7)");
    expect(Object.values((await read(log, position)).rows)).toMatchObject([[{ id: "7" }]]);
  });

  it("does not follow maintenance, or work on other tables", async () => {
    const { log, position } = await startLog();

    await run("VACUUM (FREEZE, ANALYZE) orders");
    await run("REINDEX TABLE CONCURRENTLY orders");
    await run(`
      CREATE INDEX ON orders (total); GRANT SELECT ON orders TO PUBLIC;
      ALTER PUBLICATION sql2cosmos_shop ADD TABLE other; TRUNCATE other; INSERT INTO other VALUES (1)`);

    const { doubt, rows } = await read(log, position);
    expect([doubt, rows]).toEqual([undefined, {}]);
  });

  it("follows a position from another server, timeline or future", async () => {
    const { log, position } = await startLog();
    const doubtWith = async (change: object) =>
      (await read(log, { ...(position as object), ...change })).doubt;

    expect(await doubtWith({ system: "1" })).toContain("another server");
    expect(await doubtWith({ timeline: "000000FF" })).toContain("failed over");
    expect(await doubtWith({ lsn: formatLsn(parseLsn("FFFF/1")) })).toContain("restored");
  });
});

describe("the status", () => {
  it("tells the lag and another sync's slot, and drop gives up only its own", async () => {
    const { log, position } = await startLog();

    await run("SET synchronous_commit = local; INSERT INTO other VALUES (1)");
    await vi.waitFor(async () => {
      await run("UPDATE other SET note = 'puts the log on disk'");
      expect(await log.status(position, signal)).toMatchObject({ lagSeconds: 0, warnings: [] });
    });

    await run("DELETE FROM orders; COMMIT; SELECT pg_sleep(0.05)");
    await (await openLog(["orders"], { syncId: "two" })).start(signal);

    const status = await log.status(position, signal);
    expect(status.lagSeconds).toBeGreaterThan(0.05);
    expect(status.heldBytes).toBeGreaterThan(0);
    expect(status.warnings).toEqual([expect.stringContaining("Another sync's replication slot")]);

    expect(await log.drop(signal)).toContain("Dropped the replication slot sql2cosmos_shop_");
    expect(await log.drop(signal)).toContain("has no replication slot");
    expect(await slots()).toHaveLength(1);
  });

  itOnOwnServer("warns before the server invalidates the slot, which a new start replaces", async () => {
    const { log, position } = await startLog();
    await setOnServer("max_slot_wal_keep_size", "48MB");

    async function fillSegments(count: number) {
      for (let n = 0; n < count; n++)
        await run("SELECT pg_logical_emit_message(false, '', ''), pg_switch_wal()");
    }

    await fillSegments(3);
    expect((await log.status(position, signal)).warnings).toEqual([expect.stringContaining("over half")]);

    await fillSegments(2);
    await run("CHECKPOINT");
    expect((await read(log, position)).doubt).toContain("invalidated");

    const next = await log.start(signal);
    await run("DELETE FROM orders WHERE id = 1");
    expect(Object.values((await read(log, next)).rows)).toEqual([[{ id: "1" }]]);
  });
});
