import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { check, preview, UsageError } from "../../../../pipelines/index.js";
import { startSqlServer } from "../../../servers/sqlserver.js";
import { tempFolder } from "../../../support/folders.js";
import { noticeCollector, ROUTES, useDatabases } from "./databases.js";
import { SHOP } from "./shop.js";

const { executeOnBoth, lines, pipeline, servers } = useDatabases(SHOP);
const [SERVER, , POSTGRES] = ROUTES;

async function messageOf(work: Promise<unknown>) {
  const error = await work.catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);

  return error.message.replace(/\b(dbo|public)\./g, "");
}

describe.each([SERVER, POSTGRES])("on $type", (route) => {
  const told = (mapping: object) => messageOf(lines(route, mapping));

  it("tells every mistake at once, each with the nearest name", async () => {
    const message = await told({
      table: "orders",
      id: "{plased}",
      fields: { cost: "frieght", customer: { round: 2 }, a: "nr", "a.b": "nr" },
      embed: {
        first: { table: "linse" },
        second: { table: "lines", orderBy: "qyt desc", on: { nr: "number" }, fields: { skew: null } },
        third: { table: "staff", one: true },
        fourth: { table: "notes" },
      },
    });

    expect(message.split("\n")).toEqual([
      'source.fields.cost: orders has no column "frieght". Did you mean "freight"?',
      'source.fields.customer: A value of type varchar cannot be rounded. For digits in text, add "as: number".',
      'source.fields.a.b: There is already a field "a". Rename one of the two, or leave it out of fields.',
      'source.embed.first.table: There is no table or view "linse". Did you mean "lines"?',
      'source.embed.second.on: orders has no column "number".',
      'source.embed.second.orderBy: lines has no column "qyt". Did you mean "qty"?',
      'source.embed.second.fields.skew: lines has no column "skew". Did you mean "sku"?',
      'source.embed.third: More than one foreign key joins staff and orders. Choose with "on: { nr: seller }" or "on: { nr: packer }".',
      'source.embed.fourth: No foreign key joins notes and orders. Name the columns that match, as in "on: { nr: nr }".',
      'source.id: "plased" is neither a field nor a column of orders. Did you mean "placed"?',
    ]);
  });

  it.each([
    [{ table: "oders" }, 'source.table: There is no table or view "oders". Did you mean "orders"?'],
    [{ table: "notes" }, "source.key: notes has no primary key."],
    [{ table: "lines", key: "nr" }, 'source.key: nr is not unique in lines: several rows have "10".'],
    [{ table: "customers", key: "city" }, 'The key column "city" is NULL'],
    [{ table: "orders", where: "nope = 1" }, /^source\.where: .*nope/],
    [{ table: "orders", fields: { a: { sql: "nope + 1" } } }, /^source\.fields\.a: .*nope/],
    [
      { table: "orders", fields: { a: { sql: "ROW_NUMBER() OVER (ORDER BY nr)" } } },
      "an expression on one row",
    ],
    [
      { table: "orders", embed: { e: { table: "lines", where: "freight > 0" } } },
      /^source\.embed\.e\.where: .*freight/,
    ],
    [{ table: "orders", embed: { e: { table: "lines", one: true } } }, "give an orderBy that says which row"],
    [
      { table: "orders", embed: { e: { table: "lines", on: { qty: "placed" } } } },
      /^source\.embed\.e: .*date/,
    ],
    [{ table: "orders", embed: { customer: { table: "customers" } } }, 'There is already a field "customer"'],
    [
      { table: "staff", embed: { e: { table: "staff", through: "mentors" } } },
      /through: More than one foreign key/,
    ],
  ])("refuses %j", async (mapping, expected) => {
    expect(await told(mapping)).toMatch(expected);
  });

  it("takes one row when the data has only one, though no index says so", async () => {
    const embed = { e: { table: "lines", one: true, where: "line = 1", values: "qty" } };

    expect(await lines(route, { table: "orders", embed })).toHaveLength(4);
  });
});

it("asks which schema is meant, and looks for an embed beside its parent first", async () => {
  for (const schema of ["north", "south"]) {
    await executeOnBoth(`CREATE SCHEMA ${schema}`);
    await executeOnBoth(`
      CREATE TABLE ${schema}.sites (nr int PRIMARY KEY);
      CREATE TABLE ${schema}.notes (nr int REFERENCES ${schema}.sites (nr), body varchar(9));
      INSERT INTO ${schema}.sites VALUES (1);
      INSERT INTO ${schema}.notes VALUES (1, '${schema}')`);
  }

  for (const route of ROUTES) {
    const embed = { notes: { table: "notes", values: "body" } };

    expect(await messageOf(lines(route, { table: "sites" }))).toMatch("could be north.sites or south.sites");
    expect(await lines(route, { table: "South.Sites", embed })).toEqual([
      '{"id":"1","nr":1,"notes":["south"]}',
    ]);
  }
});

it("reads the columns that a login was granted, and names the others", async () => {
  await servers.postgres.execute(`
    CREATE ROLE clerk LOGIN PASSWORD 'clerk';
    GRANT SELECT (code, name) ON customers TO clerk`);

  const connection = servers.postgres.connectionString.replace(/\/\/[^@]+@/, "//clerk:clerk@");

  expect(await lines(POSTGRES, { connection, table: "customers", fields: { name: null } })).toHaveLength(3);
  expect(await messageOf(lines(POSTGRES, { connection, table: "customers" }))).toMatch(
    'The column "city" cannot be read',
  );
});

it("refuses a mapping's keys where they mean nothing, before connecting", async () => {
  const embed = {
    e: { table: "a", embed: { f: { table: "b", one: true, limit: 2, fields: { x: { rund: 2 } } } } },
  };
  const message = await messageOf(preview(pipeline(POSTGRES, { query: "SELECT 1", nest: "server", embed })));

  expect(message).toMatch("source takes nest, embed only together with table");
  expect(message).toMatch("source takes nest: server only on SQL Server");
  expect(message).toMatch("source.embed.e.embed.f takes only one of one, limit");
  expect(message).toMatch('source.embed.e.embed.f.fields.x.rund is not a known key. Did you mean "round"?');
});

it("nests here when the server has no FOR JSON", async ({ onTestFinished }) => {
  const old = await startSqlServer({ forJson: false });
  onTestFinished(() => old.stop());
  await old.execute(SHOP);

  const tags = { table: "tags", through: "product_tags", limit: 1 };
  const mapping = {
    table: "products",
    fields: { weight: { sql: "CAST(sku AS float) / 3" } },
    embed: { tags },
  };
  const onOld = { ...mapping, connection: old.connectionString };
  const { notices, onProgress } = noticeCollector();

  expect(await lines({ type: "sqlserver" }, onOld, { onProgress })).toEqual(await lines(SERVER, mapping));
  expect(notices).toEqual(["This server has no FOR JSON, so the documents are nested here."]);
  expect(await messageOf(lines(SERVER, onOld))).toBe(
    "source.nest: This server has no FOR JSON. Set nest: client.",
  );
});

it("gives each mistake of a single pipeline its line, and keeps the hint", async () => {
  const file = join(tempFolder(), "p.yaml");
  writeFileSync(
    file,
    `name: orders
source:
  type: postgres
  connection: ${servers.postgres.connectionString}
  table: orders
  fields:
    nr:
    cost.net: frieght
  embed:
    far: { table: zzzzzzzzzz }`,
  );

  const error = await preview(file).catch((thrown) => thrown);

  expect(error).toBeInstanceOf(UsageError);
  expect(error.hint).toContain("GRANT SELECT");
  expect(error.message.split("\n")).toEqual([
    `${file}:8: source.fields.cost.net is wrong: public.orders has no column "frieght". Did you mean "freight"?`,
    expect.stringContaining(`${file}:10: source.embed.far.table is wrong: There is no table`),
  ]);
  expect(await check(file)).toContainEqual(expect.objectContaining({ message: error.message, exitCode: 2 }));
});

describe.each([SERVER, POSTGRES])("an on, on $type,", (route) => {
  async function noticesOf(mapping: object) {
    const { notices, onProgress } = noticeCollector();
    await lines(route, mapping, { onProgress });

    return notices.map((notice) => notice.replace(/\b(dbo|public)\./g, ""));
  }

  it("gets a notice when it passes over the foreign keys", async () => {
    const notices = await noticesOf({
      table: "orders",
      fields: { nr: null, sellers: { count: "staff", on: { boss: "seller" } } },
      embed: {
        lines: { table: "lines", on: { line: "nr" } },
        products: { table: "products", on: { sku: "qty" }, through: { table: "lines", on: { qty: "nr" } } },
      },
    });

    expect(notices).toEqual([
      "source.embed.lines.on is { line: nr }, but a foreign key joins lines and orders otherwise, " +
        'so documents may get the wrong rows. Unless that is meant, write "on: { nr: nr }".',
      expect.stringMatching(/^source.embed.products.through.on .* "on: { nr: nr }".$/),
      expect.stringMatching(/^source.embed.products.on .* "on: { sku: sku }".$/),
      expect.stringMatching(/^source.fields.sellers.on .* "on: { nr: seller }" or "on: { nr: packer }".$/),
    ]);
  });

  it("gets none when it holds a whole key, or there is no key", async () => {
    const embed = {
      packedBy: {
        table: "staff",
        on: { NR: "Packer" },
        embed: { team: { table: "staff", on: { boss: "nr" } } },
      },
      lines: { table: "lines", on: { qty: "seller", nr: "nr" } },
      notes: { table: "notes", on: { author: "seller" } },
      products: { table: "products", through: "lines" },
    };

    expect(await noticesOf({ table: "orders", embed })).toEqual([]);
  });
});

it("gives a member's notice once, though check and preview open its source twice", async () => {
  const source = { table: "orders", embed: { lines: { table: "lines", on: { line: "nr" } } } };
  const set = { ...pipeline(POSTGRES, {}), staging: { folder: tempFolder() }, pipelines: { a: { source } } };

  for (const command of [check, preview]) {
    const { notices, onProgress } = noticeCollector();
    await command(set, { onProgress });

    expect(notices).toEqual([expect.stringMatching(/^a: source.embed.lines.on is /)]);
  }
});
