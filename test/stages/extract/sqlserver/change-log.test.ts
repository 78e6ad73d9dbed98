import { describe, expect, it, onTestFinished } from "vitest";
import { UsageError } from "../../../../shared/errors.js";
import type { LoggedRow, Position } from "../../../../shared/sync/change-log.js";
import { withSession } from "../../../../stages/extract/sql/database.js";
import { openDatabase } from "../../../../stages/extract/sql/open-database.js";
import { allRows } from "../../../../stages/extract/sql/session.js";
import { changeLogs } from "../../../../stages/extract/sqlserver/change-logs.js";
import { types } from "../../../../stages/extract/sqlserver/types.js";
import { Catalog } from "../../../../stages/extract/tables/catalog/catalog.js";
import { onRealSqlServer, startSqlServer } from "../../../servers/sqlserver.js";
import { testContext } from "../../../support/context.js";
import { signal } from "../sql/queries.js";

const SHOP = `
  CREATE TABLE orders (id int PRIMARY KEY, note varchar(9));
  CREATE TABLE lines (id int PRIMARY KEY, order_id int REFERENCES orders ON DELETE CASCADE, item varchar(9));
  INSERT orders VALUES (1, 'a'), (2, 'b');
  INSERT lines VALUES (10, 1, 'nut'), (11, 1, 'bolt'), (20, 2, 'nut')`;

const TOUCH = "UPDATE orders SET note = 'new' WHERE id = 2";
const TOGGLE = `
  ALTER TABLE lines DISABLE CHANGE_TRACKING;
  UPDATE lines SET item = 'lost';
  ALTER TABLE lines ENABLE CHANGE_TRACKING`;

async function openLog({ script = SHOP, names = ["orders", "lines"], asReader = false, options = {} } = {}) {
  const server = await startSqlServer(options);
  onTestFinished(server.stop);
  await server.execute(script);

  const standIn = server.standIn!;
  if (asReader) standIn.security.users.set("reader", { select: { orders: "all", lines: "all" } });

  const connection = server.connectionString.replace("User Id=sa", asReader ? "User Id=reader" : "$&");
  const database = await openDatabase({ type: "sqlserver", connection }, testContext());
  onTestFinished(() => database.close());

  const catalog = new Catalog(database, signal);
  const listed = (await catalog.baseTables()).filter(({ name }) => names.includes(name));
  const tables = [];

  for (const name of listed) {
    const table = await catalog.read(name);
    const key = await changeLogs.loggedColumns(catalog, table);
    if (typeof key === "string") throw new Error(key);

    tables.push({ ...table, key, columns: key.map((column) => column.name) });
  }

  const log = changeLogs.open(database, { name: "shop", syncId: "1", tables });

  async function read(position: Position): Promise<any> {
    const rows: Record<string, LoggedRow[]> = {};
    const sink = async (table: string, some: LoggedRow[]) => {
      rows[table] = [...(rows[table] ?? []), ...some];
    };

    return { ...(await log.read(JSON.parse(JSON.stringify(position)), sink, signal)), rows };
  }

  return { execute: server.execute, standIn, database, catalog, tables, log, read };
}

/** `isFresh` leaves the version where tracking began. */
async function follow({
  isFresh = false,
  ...options
}: Parameters<typeof openLog>[0] & { isFresh?: boolean } = {}) {
  const opened = await openLog(options);

  await opened.execute(await opened.log.setupSql(signal));
  if (!isFresh) await opened.execute(TOUCH);

  return { ...opened, position: await opened.log.start(signal) };
}

const ids = (rows: LoggedRow[]) => rows.map(({ id }) => Number(id)).sort((a, b) => a - b);

describe("reading Change Tracking", () => {
  it.each([true, false])(
    "gives changed keys, cascades and both sides of a new key (fresh: %s)",
    async (isFresh) => {
      const { execute, read, position } = await follow({ isFresh });
      await execute("DELETE orders WHERE id = 1; INSERT orders VALUES (3, 'c'); UPDATE lines SET id = 21");

      const changes = await read(position);

      expect(ids(changes.rows["dbo.orders"])).toEqual([1, 3]);
      expect(ids(changes.rows["dbo.lines"])).toEqual([10, 11, 20, 21]);
      expect((await read(position)).rows).toEqual(changes.rows);
      expect(await read(changes.position)).toEqual({ position: changes.position, hasMore: false, rows: {} });
    },
  );

  it.each([
    ["bigint", "-9223372036854775807"],
    ["decimal(38, 10)", "1234567890123456789012345678.0123456789"],
    ["money", "922337203685477.5807"],
    ["float", "0.1e0 + 0.2e0"],
    ["real", "0.1"],
    ["datetime", "'2020-01-02T03:04:05.997'"],
    ["datetime2", "'2020-01-02T03:04:05.1234567'"],
    ["datetimeoffset", "'2020-01-02T03:04:05.1234567+05:30'"],
    ["varbinary(4)", "0x00FF10"],
    ["uniqueidentifier", "NEWID()"],
    ["char(6)", "'é''s'"],
    ["nvarchar(6)", "N'😀 '"],
  ])("gives a text that finds its row again, for %s", async (type, value) => {
    const script = `CREATE TABLE t ([k]]'] ${type}, n bit, PRIMARY KEY ([k]]'], n)); INSERT t VALUES (${value}, 1)`;
    const { execute, read, position, catalog, tables } = await follow({
      script,
      names: ["t"],
      isFresh: true,
    });
    await execute("UPDATE t SET n = 1");

    const [row] = (await read(position)).rows["dbo.t"];
    const where = `[k]]'] = ${types.keyValue("@text", tables[0]!.key[0]!.type)}`;

    expect(await catalog.rows(`SELECT n FROM t WHERE ${where}`, { text: row["k]'"] })).toEqual([[row.n]]);
  });

  it("takes an index that is built for no change of columns", async () => {
    const { execute, read, position } = await follow();
    await execute("CREATE INDEX by_order ON lines (order_id)");

    expect(await read(position)).toMatchObject({ hasMore: false, rows: {} });
  });

  it.each([
    ["TRUNCATE TABLE lines", /lines was truncated/],
    ["TRUNCATE TABLE lines; INSERT lines VALUES (10, 1, 'nut')", /lines was truncated/],
    ["TRUNCATE TABLE lines; INSERT lines VALUES (10, 1, 'nut'); DELETE lines", /lines was truncated/],
    [TOGGLE, /off and on again|may have been off/],
    ["ALTER TABLE lines DISABLE CHANGE_TRACKING", /switched off for dbo.lines/],
    ["ALTER TABLE lines ADD price money", /columns of dbo.lines|lines was altered/],
    ["ALTER TABLE lines ALTER COLUMN item nvarchar(9)", /columns of dbo.lines|lines was altered/],
    ["DROP TABLE lines", /lines was dropped/],
    ["DROP TABLE lines\nGO\nCREATE TABLE lines (id int PRIMARY KEY)", /lines was replaced/],
    [
      `ALTER TABLE lines DISABLE CHANGE_TRACKING; ALTER TABLE orders DISABLE CHANGE_TRACKING;
       ALTER DATABASE CURRENT SET CHANGE_TRACKING = OFF`,
      /off for the database/,
    ],
  ])("is in doubt after %s, even with no version taken before it", async (sql, doubt) => {
    for (const isFresh of [true, false]) {
      const { execute, read, position } = await follow({ isFresh });
      const idle = await read(position);
      await execute(sql);

      expect((await read(idle.position)).doubt).toMatch(doubt);
    }
  });
});

describe.skipIf(onRealSqlServer)("Change Tracking under the stand-in's controls", () => {
  it("costs one statement when idle, and five when one table has changed", async () => {
    const { execute, read, position, standIn } = await follow();
    const countSelects = async () => {
      standIn.requests.length = 0;
      await read(position);
      return standIn.requests.filter(({ sql }) => /^\s*SELECT (?!@@VERSION)/.test(sql)).length;
    };

    expect(await countSelects()).toBe(1);

    await execute(TOUCH);
    await read(position);
    expect(await countSelects()).toBe(5);
  });

  it("leaves what commits during a read for the next one", async () => {
    const { execute, read, position, standIn } = await follow();
    await execute(TOUCH);

    const action = () => execute("UPDATE lines SET item = 'late' WHERE id = 20");
    standIn.fail({ match: /^SELECT t.\[id\] FROM CHANGETABLE/, action });
    const first = await read(position);

    expect(Object.keys(first.rows)).toEqual(["dbo.orders"]);
    expect((await read(first.position)).rows).toEqual({ "dbo.lines": [{ id: "20" }] });
  });

  it.each(["ON", "OFF"])("is in doubt when changes go during the read, with snapshots %s", async (state) => {
    for (const [sql, doubt] of [
      [undefined, /after version 1 have expired/],
      ["TRUNCATE TABLE lines", /truncated/],
      ["ALTER TABLE lines DISABLE CHANGE_TRACKING", /switched off/],
    ] as const) {
      const { execute, read, position, standIn } = await follow();
      await execute(
        `ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION ${state}; DELETE lines WHERE id = 10`,
      );
      standIn.fail({ match: "CHANGETABLE", action: () => (sql ? execute(sql) : standIn.expireChanges()) });

      expect((await read(position)).doubt).toMatch(doubt);
    }
  });

  it("goes on when only what it has read expires", async () => {
    const { execute, read, position, standIn } = await follow();
    standIn.expireChanges();
    await execute(TOUCH);

    expect((await read(position)).rows).toEqual({ "dbo.orders": [{ id: "2" }] });
  });

  it.each([
    ["SQL Server, once the version has passed ours", undefined, 3],
    [
      "Azure SQL Database, while the version is below ours",
      { version: "Microsoft SQL Azure", edition: 5 },
      0,
    ],
  ])("notices a restore on %s", async (_, engine, commits) => {
    const { execute, read, position, standIn } = await follow({ options: { engine } });
    const restore = standIn.backUp();
    await execute(TOUCH);
    const before = await read(position);

    restore();
    for (let count = 0; count < commits; count++) await execute(TOUCH);

    expect((await read(before.position)).doubt).toBe("the database was restored or replaced");
  });

  it("prints a set-up that can be run twice, and undone by its comments", async () => {
    const { execute, log } = await openLog({ asReader: true });
    const problems = await log.findSetupProblems(signal);
    const script = await log.setupSql(signal);

    expect(problems).toHaveLength(5);
    await expect(log.start(signal)).rejects.toThrow(UsageError);

    await execute(script);
    await execute(script);
    expect(await log.findSetupProblems(signal)).toEqual([]);
    expect(await log.setupSql(signal)).toContain("Nothing is missing");

    await execute(script.replace(/^.*To undo it[^\n]*/s, "").replaceAll("-- ", ""));
    expect(await log.setupSql(signal)).toBe(script);
  });

  it("keeps a name with a line break inside the set-up's comments", async () => {
    const name = "a'\nDROP TABLE orders --";
    const script = `${SHOP}; CREATE TABLE [${name}] (id int PRIMARY KEY)`;
    const { execute, log } = await follow({ script, names: [name] });

    expect(await log.findSetupProblems(signal)).toEqual([]);
    expect(await execute("SELECT id FROM orders")).toHaveLength(2);
  });

  it("names the GRANT when the permission is taken away", async () => {
    const { execute, read, position } = await follow({ asReader: true });
    await execute("REVOKE VIEW CHANGE TRACKING ON lines FROM reader");

    await expect(read(position)).rejects.toMatchObject({
      hint: expect.stringContaining("GRANT VIEW CHANGE TRACKING ON [dbo].[lines] TO [reader];"),
    });
  });

  it("sends the user from a secondary replica to the primary", async () => {
    const { log, read, position, standIn } = await follow();
    const advice = expect.stringContaining("ApplicationIntent");
    standIn.setSecondary(true);

    expect(await log.findSetupProblems(signal)).toMatchObject([{ advice }]);
    await expect(read(position)).rejects.toMatchObject({ hint: advice });
  });

  it("tells the lag, and warns of the retention", async () => {
    const { execute, log, read, position, standIn } = await follow();
    const status = () => log.status(position, signal);
    expect(await status()).toMatchObject({ position: "version 1", lagSeconds: 0, warnings: [] });

    await execute(TOUCH);
    standIn.ageChanges(4 * 86_400);
    expect((await read(position)).ageSeconds / 86_400).toBeCloseTo(4);
    expect((await status()).lagSeconds! / 86_400).toBeCloseTo(4);
    expect((await status()).warnings).toEqual([expect.stringContaining("expire after 7 days")]);

    await execute("ALTER DATABASE CURRENT SET CHANGE_TRACKING (CHANGE_RETENTION = 2 HOURS)");
    standIn.expireChanges();
    expect((await status()).warnings).toEqual([
      expect.stringContaining("A full pass is needed"),
      expect.stringContaining("only 120 minutes"),
    ]);
  });

  it("leaves the lag unknown to a login that cannot see commit times", async () => {
    const { execute, log, position } = await follow({ asReader: true });
    await execute(TOUCH);

    expect((await log.status(position, signal)).lagSeconds).toBeUndefined();
  });

  it("says why a table cannot be followed", async () => {
    const script = `
      CREATE TABLE keyless (id int NOT NULL UNIQUE);
      CREATE TABLE hot (id int PRIMARY KEY NONCLUSTERED) WITH (MEMORY_OPTIMIZED = ON)
      GO
      CREATE VIEW seen AS SELECT id FROM keyless`;
    const { catalog } = await openLog({ script });
    const reasonOf = async (name: string) => changeLogs.loggedColumns(catalog, await catalog.table(name));

    expect(await reasonOf("keyless")).toBe("has no primary key");
    expect(await reasonOf("hot")).toMatch(/memory-optimized/);
    expect(await reasonOf("seen")).toBe("is a view");
  });

  it("reads under a snapshot where one is allowed, and says so where statements may be inconsistent", async () => {
    const { execute, database } = await openLog();
    const reads = () => changeLogs.consistentReads!(database, signal);
    expect((await reads()).problem?.advice).toContain("ALLOW_SNAPSHOT_ISOLATION ON");

    await execute("ALTER DATABASE CURRENT SET READ_COMMITTED_SNAPSHOT ON");
    expect(await reads()).toEqual({ database });

    await execute("ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION ON");
    const count = { text: "SELECT COUNT(*) FROM lines" };

    await withSession((await reads()).database, signal, async (session) => {
      await allRows(session, count);
      await execute("DELETE lines");
      expect(await allRows(session, count)).toEqual([["3"]]);
    });

    // Other sessions must not inherit the isolation level.
    await execute("ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION OFF");
    expect(await withSession(database, signal, (session) => allRows(session, count))).toEqual([["0"]]);
  });
});
