import { beforeAll, describe, expect, it } from "vitest";
import { sqlSourceSchema } from "../../../../shared/pipeline/sql-source.js";
import { groupOf } from "../../../../shared/sync/syncable.js";
import { openSqlSource } from "../../../../stages/extract/sql/open-sql-source.js";
import { foldText, foldZonedTime } from "../../../../stages/extract/sql/spellings.js";
import { collect, testContext } from "../../../support/context.js";
import { ROUTES, type Route, useDatabases } from "./databases.js";
import { randomCase } from "./random/random-case.js";
import { mapping, script } from "./random/written-case.js";

const SEEDS = Array.from({ length: Number(process.env.SQL2COSMOS_TEST_SEEDS ?? 2) }, (_, seed) => seed);

const { servers } = useDatabases(`
  CREATE TABLE customers (code varchar(9) PRIMARY KEY, name varchar(9));
  CREATE TABLE orders (id int PRIMARY KEY, number int NOT NULL, customer varchar(9), ref int);
  CREATE TABLE lines (id int PRIMARY KEY, order_id int, product int);
  CREATE TABLE products (id int PRIMARY KEY, name varchar(9));
  CREATE TABLE notes (order_id int, place int, PRIMARY KEY (order_id, place));
  CREATE TABLE order_tags (id int PRIMARY KEY, order_id int, tag int);
  INSERT INTO customers VALUES ('Ann', 'x'), ('b,"\\', 'y');
  INSERT INTO orders VALUES (1, 101, 'Ann', 1), (2, 102, 'Ann', 2), (3, 103, NULL, NULL);
  INSERT INTO lines VALUES (10, 1, 7), (11, 1, 8), (12, 2, 8), (13, NULL, 8);
  INSERT INTO products VALUES (7, 'p'), (8, 'q');
  INSERT INTO notes VALUES (1, 1);
  INSERT INTO order_tags VALUES (20, 3, 7), (21, 3, 99);
  GO
  CREATE VIEW recent AS SELECT id FROM orders`);

beforeAll(() => servers.sqlserver.execute("ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION ON"));

const { signal } = new AbortController();
const lines = { table: "lines", on: { order_id: "id" } };
const product = { table: "products", on: { id: "product" }, one: true };

async function opened(route: Route, settings: object, forSync = true) {
  const context = testContext();
  const connection = servers[route.type].connectionString;
  const source = await openSqlSource(sqlSourceSchema.parse({ ...route, connection, ...settings }), context, {
    forSync,
  });
  const { syncable } = source;
  const records = async () => (await collect(source.read({}, undefined, signal))).flat();

  return {
    source,
    records,
    notices: context.notices,
    rebuild: async (roots: string[]) => (await collect(syncable!.rebuild(roots, signal))).flat(),
    [Symbol.asyncDispose]: () => source.close(),

    /** The roots that are found directly, and those whose documents listed the row. */
    async owners(table: string, row: Record<string, string | null>) {
      const { label } = syncable!.tables.find((each) => each.label.endsWith(table))!;
      const stale = await collect(syncable!.findStale(label, [row], signal));
      const children = stale.flatMap((each) => each.children);
      const listing = (await records()).filter(({ origin }) =>
        origin!.children.some((key) => children.includes(key)),
      );

      return {
        found: stale.flatMap(({ roots }) => roots.map((root) => groupOf(root).trim())).sort(),
        listedBy: listing.map(({ origin }) => groupOf(origin!.root).trim()),
      };
    },
  };
}

describe.each(ROUTES)("on $type, nested by the $nest", (route) => {
  it("finds the owners of a row at any depth, whatever the limit", async () => {
    await using orders = await opened(route, {
      table: "orders",
      embed: { lines: { ...lines, limit: 1, embed: { item: product } }, notes: { ...lines, table: "notes" } },
    });

    expect(await orders.owners("orders", { id: "404" })).toEqual({ found: ["404"], listedBy: [] });
    expect(await orders.owners("notes", { order_id: "2" })).toEqual({ found: ["2"], listedBy: [] });
    expect(await orders.owners("lines", { id: "10" })).toEqual({ found: ["1"], listedBy: ["1"] });
    expect(await orders.owners("lines", { id: "11" })).toEqual({ found: ["1"], listedBy: [] });
    expect(await orders.owners("lines", { id: "13" })).toEqual({ found: [], listedBy: [] });
    expect(await orders.owners("products", { id: "8" })).toEqual({ found: ["1", "2"], listedBy: [] });
  });

  it("lists counted rows, junction rows, and a root whose key is not in the log", async () => {
    const through = { table: "order_tags", on: { order_id: "id" } };
    await using orders = await opened(route, {
      table: "orders",
      key: "number",
      fields: { size: { count: "lines", on: lines.on } },
      embed: { tags: { table: "products", on: { id: "tag" }, through, values: "name" } },
    });

    expect(await orders.owners("orders", { id: "2" })).toEqual({ found: ["102"], listedBy: ["102"] });
    expect(await orders.owners("lines", { id: "11" })).toEqual({ found: ["101"], listedBy: ["101"] });
    expect(await orders.owners("order_tags", { id: "21" })).toEqual({ found: ["103"], listedBy: ["103"] });
    expect(await orders.owners("products", { id: "7" })).toEqual({ found: ["103"], listedBy: [] });
    expect((await orders.records()).at(-1)?.text).toBe('{"size":0,"tags":["p"]}');
  });

  it("rebuilds each root once, from more keys than a statement takes, with the user's parameters", async () => {
    await using customers = await opened(route, {
      table: "customers",
      where: "name <> @other",
      parameters: { other: "z" },
    });
    const records = await customers.records();
    const [first, second] = records.map(({ origin }) => origin!.root);
    const gone = Array.from({ length: 2200 }, (_, index) => `gone${index}\t`);

    expect(await customers.rebuild([first!, ...gone, 'ann\t["ANN "]', second!])).toEqual(records);
    expect(await customers.owners("customers", { code: "ANN " })).toMatchObject({ found: ["ann"] });
  });

  it("stops at a root whose key has become NULL, unless the where leaves it out", async () => {
    const settings = { table: "orders", key: "ref", where: "id < 3 OR number = 0" };
    await using orders = await opened(route, settings);
    expect(await orders.owners("orders", { id: "3" })).toEqual({ found: [], listedBy: [] });

    await servers[route.type].execute("UPDATE orders SET number = 0 WHERE id = 3");
    const stale = collect(
      orders.source.syncable!.findStale(orders.source.syncable!.tables[0]!.label, [{ id: "3" }], signal),
    );

    await expect(stale).rejects.toThrow(/NULL/);
    await servers[route.type].execute("UPDATE orders SET number = 103 WHERE id = 3");
  });

  it.each(SEEDS)("gives the same documents with origins, by range and by key, for seed %i", async (seed) => {
    const example = randomCase(1000 * ROUTES.indexOf(route) + seed);
    for (const table of example.tables) table.hasPrimaryKey = true;
    await servers[route.type].execute(script(example, route.type));

    await using plain = await opened(route, mapping(example, route.type), false);
    await using synced = await opened(route, mapping(example, route.type));
    const records = await synced.records();

    expect(records.map((record) => ({ ...record, origin: undefined }))).toEqual(await plain.records());
    expect(synced.source.definition).toEqual(plain.source.definition);
    expect(await synced.rebuild(records.map(({ origin }) => origin!.root))).toEqual(records);
  });
});

it.each([ROUTES[0], ROUTES[2]])("names every setting that cannot be followed on $type", async (route) => {
  const opening = opened(route, {
    table: "orders",
    where: "id IN (SELECT order_id FROM lines)",
    fields: { id: null, most: { sql: "(SELECT max(id) FROM lines)" }, fine: { sql: "abs(id)" } },
    embed: { recent: { table: "recent", on: { id: "id" } } },
  });
  const error = await opening.catch((thrown) => thrown);

  expect(error.message.split("\n")).toEqual([
    expect.stringMatching(/^source.embed.recent.table: Sync cannot follow \w+.recent, which is a view.$/),
    "source.where: Sync cannot tell which rows its subquery reads.",
    "source.fields.most: Sync cannot tell which rows its subquery reads.",
  ]);
  expect(error.hint).toContain("sync.read: everything");
});

it("refuses a user's function, and gives a notice for the clock", async () => {
  await servers.postgres.execute(
    "CREATE FUNCTION size_of(int) RETURNS bigint RETURN (SELECT count(*) FROM lines)",
  );

  await expect(opened(ROUTES[2], { table: "orders", where: "abs(Size_Of(id)) > 0" })).rejects.toThrow(
    "source.where: Sync cannot tell which rows the function Size_Of reads.",
  );

  await using orders = await opened(ROUTES[2], { table: "orders", fields: { at: { sql: "now()" } } });
  expect(orders.notices).toEqual([expect.stringMatching(/^source.fields.at uses now, .*compareHours/)]);
});

it("reads no listed rows from a SQL Server that allows no snapshot", async () => {
  await servers.sqlserver.execute("ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION OFF");
  await servers.sqlserver.execute("ALTER DATABASE CURRENT SET READ_COMMITTED_SNAPSHOT OFF");

  await using flat = await opened(ROUTES[0], { table: "orders" });
  await using nested = await opened(ROUTES[0], { table: "orders", embed: { lines } });

  expect(await flat.records()).toHaveLength(3);
  await expect(nested.records()).rejects.toThrow("allows no snapshot");
});

it.each([
  ["Straße ", "STRASSE"],
  ["Ærø", "aero"],
  ["ＡＢＣ", "abc"],
  ["café", "CAFE\u0301"],
  ["カタ", "ｶﾀ"],
  ["カタ", "かた"],
  ["a😀", "a"],
])("folds %s and %s alike", (one, other) => {
  expect(foldText(one)).toBe(foldText(other));
  expect(foldText(one)).not.toBe("");
});

it("folds a time to its instant", () => {
  expect(foldZonedTime("2024-03-01T08:00:00.500Z")).toBe(foldZonedTime("2024-03-01 13:30:00.5+05:30"));
  expect(foldZonedTime("2024-03-01 08:00:00-01")).not.toBe(foldZonedTime("2024-03-01 08:00:00+01"));
});
