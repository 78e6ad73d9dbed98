import { beforeAll, describe, expect, it } from "vitest";
import { onRealSqlServer } from "../../../servers/sqlserver.js";
import { type DatabaseType, ROUTES, useDatabases } from "./databases.js";
import { NEWEST, POSTGRES_TYPES, SQLSERVER_TYPES, type TypeCase } from "./type-cases.js";

const USER_TYPES = `
  CREATE TYPE mood AS ENUM ('sad', 'glad');
  CREATE DOMAIN amount AS numeric(8, 3);
  CREATE TYPE address AS (city text, zip int)`;

const { lines, servers } = useDatabases();

function columnsOf(cases: TypeCase[]) {
  // A real server may be too old for the newest types.
  return cases
    .map(([type, value, json, note = ""], index) => ({
      name: `v${index}`,
      type,
      value,
      json,
      isNew: note.startsWith(NEWEST),
    }))
    .filter(({ isNew }) => !(isNew && onRealSqlServer));
}

describe.each<[DatabaseType, TypeCase[]]>([
  ["sqlserver", SQLSERVER_TYPES],
  ["postgres", POSTGRES_TYPES],
])("the manual's types of %s", (type, cases) => {
  const columns = columnsOf(cases);
  const routes = ROUTES.filter((route) => route.type === type);
  const members = columns.map(({ name, json }) => `"${name}":${json}`);

  /** Cut at the fields, so that a failure shows which type is wrong. */
  const cut = (texts: string[]) => texts.map((text) => text.split(/,(?="v\d+":)/));
  const rows = () => cut([`{"id":"1","k":1,${members}}`, '{"id":"2","k":2}']);

  beforeAll(async () => {
    if (type === "postgres") await servers.postgres.execute(USER_TYPES);

    await servers[type].execute(`
      CREATE TABLE samples (k int PRIMARY KEY, ${columns.map((column) => `${column.name} ${column.type} NULL`)});
      INSERT INTO samples VALUES (1, ${columns.map((column) => column.value)});
      INSERT INTO samples (k) VALUES (2)`);
  });

  it.each(routes)("are what a table gives by $nest", async (route) => {
    expect(cut(await lines(route, { table: "samples" }))).toEqual(rows());
  });

  it.each(routes)("are what an embedded table gives by $nest", async (route) => {
    const itself = { table: "samples", on: { k: "k" }, one: true };
    const embed = { inner: { ...itself, fields: { k: null }, embed: { deep: itself } } };
    const [first] = await lines(route, { table: "samples", fields: { k: null }, embed });

    expect(cut([first!])).toEqual(cut([`{"id":"1","k":1,"inner":{"k":1,"deep":{"k":1,${members}}}}`]));
  });

  it.each(routes)("are what expressions give by $nest", async (route) => {
    const expressions = columns.map(({ name, isNew }) => [
      name,
      { sql: name, as: isNew ? "json" : undefined },
    ]);
    const fields = Object.fromEntries([["k", null], ...expressions]);

    expect(cut(await lines(route, { table: "samples", fields }))).toEqual(rows());
  });

  it("are what a query's columns give", async () => {
    const named = columns.filter(({ isNew }) => isNew).map(({ name }) => name);
    const source = {
      query: "SELECT * FROM samples",
      key: "k",
      jsonColumns: named.length > 0 ? named : undefined,
    };

    expect(cut(await lines({ type }, source))[0]).toEqual(rows()[0]);
  });
});
