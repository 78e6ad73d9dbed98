import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { hasPublicData, loadPublicData, PUBLIC_DATA, warnOfMissingData } from "../support/public-data.js";
import { emptyDatabase, migrate } from "../support/whole-database.js";

if (!hasPublicData) warnOfMissingData("migrating the public sample databases");

function rowsOf(...path: string[]) {
  const lines = readFileSync(join(PUBLIC_DATA, ...path), "utf8")
    .trim()
    .split("\n");

  return lines.map((line) => JSON.parse(line));
}

/** Each table's rows as the containers hold them. An embedded row gets its parent's key back. */
function rowsByTable({ definition, containers }: Awaited<ReturnType<typeof migrate>>) {
  const rows = new Map<string, any[]>();

  for (const { source, target } of Object.values<any>(definition.pipelines)) {
    const type = source.fields?.type?.value;
    const documents = containers[target.container]!.filter((document) => !type || document.type === type);
    rows.set(source.table, documents);

    for (const [name, embed] of Object.entries<any>(source.embed ?? {}).filter(([, { values }]) => !values)) {
      const keyOf = (parent) => Object.fromEntries(embed.exclude.map((column) => [column, parent[column]]));

      rows.set(
        embed.table,
        documents.flatMap((parent) => parent[name].map((row) => ({ ...keyOf(parent), ...row }))),
      );
    }
  }

  return rows;
}

describe.skipIf(!hasPublicData).each(["sqlserver", "postgres"] as const)("a whole database on %s", (type) => {
  it.each(["chinook", "northwind"] as const)(
    "drafts, runs and reconciles %s",
    { timeout: 300_000 },
    async (set) => {
      const server = await emptyDatabase(type);
      await loadPublicData(server, type, set);

      const migrated = await migrate(server);
      const arrived = rowsByTable(migrated);
      const tables = JSON.parse(readFileSync(join(PUBLIC_DATA, set, "schema.json"), "utf8"));

      expect(migrated.carried).toHaveLength(tables.length);

      for (const { schema, name, file, primaryKey } of tables) {
        const keysOf = (rows: any[] = []) =>
          rows.map((row) => primaryKey.map((column) => row[column]).join()).sort();

        expect(keysOf(arrived.get(`${schema}.${name}`)), name).toEqual(keysOf(rowsOf(set, file)));
      }
    },
  );

  it("gives Microsoft's two containers with cosmicworks.yaml", async () => {
    const server = await emptyDatabase(type);
    await loadPublicData(server, type, "cosmicworks");

    const example = readFileSync(
      new URL("../../pipelines/examples/cosmicworks.yaml", import.meta.url),
      "utf8",
    );
    const { containers } = await migrate(server, example.replace("type: sqlserver", `type: ${type}`));
    const byId = (documents: any[] = []) => documents.toSorted((a, b) => a.id.localeCompare(b.id));

    for (const name of ["product", "productMeta"]) {
      expect(byId(containers[name])).toEqual(byId(rowsOf("cosmicworks", "expected", `${name}.jsonl`)));
    }
  });
});

it("drafts, runs and reconciles PostgreSQL's partitions, heirs and unusual keys", async () => {
  const server = await emptyDatabase("postgres");
  await server.execute(`
    CREATE TABLE parts (id int PRIMARY KEY) PARTITION BY RANGE (id);
    CREATE TABLE parts_low PARTITION OF parts FOR VALUES FROM (0) TO (10);
    CREATE TABLE part_manuals (id int PRIMARY KEY REFERENCES parts, body text);
    CREATE TABLE base (k int PRIMARY KEY);
    CREATE TABLE heir () INHERITS (base);
    CREATE TABLE arrays (k int[] PRIMARY KEY, n int);
    CREATE TABLE objects (k jsonb PRIMARY KEY);
    CREATE TABLE "Größe" (at timestamptz PRIMARY KEY);
    CREATE MATERIALIZED VIEW summary AS SELECT 1 AS n;

    INSERT INTO parts VALUES (1);
    INSERT INTO part_manuals VALUES (1, repeat('x', 300000));
    INSERT INTO base VALUES (1);
    INSERT INTO heir VALUES (2);
    INSERT INTO arrays VALUES ('{1,2}', 1);
    INSERT INTO "Größe" VALUES ('2024-03-01')`);

  const { definition, containers } = await migrate(server);
  const sizes = Object.entries(containers).map(([name, documents]) => [name, documents.length]);

  expect(Object.fromEntries(sizes)).toEqual({ parts: 2, base: 2, arrays: 1, größe: 1 });
  expect(definition.skip).toEqual(["public.objects"]);
});
