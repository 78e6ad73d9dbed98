import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const BESIDE_THE_CHECKOUT = fileURLToPath(new URL("../../../shared/data", import.meta.url));

/** The folder of the public sample data, which is no part of the repository. */
export const PUBLIC_DATA = resolve(process.env.SQL2COSMOS_TEST_DATA || BESIDE_THE_CHECKOUT);
export const hasPublicData = existsSync(join(PUBLIC_DATA, "northwind"));

export function warnOfMissingData(skipped: string) {
  console.warn(
    `Skipped ${skipped}: the data is not in ${PUBLIC_DATA}. Set SQL2COSMOS_TEST_DATA to its folder.`,
  );
}

type DatabaseType = "sqlserver" | "postgres";

interface SampleTable {
  schema: string;
  name: string;
  file: string;
  primaryKey: string[];
  foreignKeys: { columns: string[]; table: string; references: string[] }[];
  columns: { name: string; type: string; nullable: boolean }[];
}

const ROWS_IN_AN_INSERT = 1000;

const POSTGRES_TYPES: Record<string, string> = {
  bit: "boolean",
  datetime: "timestamp(3)",
  money: "numeric(19, 4)",
  ntext: "text",
  "nvarchar(max)": "text",
  tinyint: "smallint",
  uniqueidentifier: "uuid",
};

/** Creates a set's tables, under the same names on either database, and fills them. */
export async function loadPublicData(
  server: { execute(sql: string): Promise<unknown> },
  type: DatabaseType,
  set: "northwind" | "adventureworks-lt" | "chinook" | "cosmicworks",
) {
  const folder = join(PUBLIC_DATA, set);
  const tables: SampleTable[] = JSON.parse(await readFile(join(folder, "schema.json"), "utf8"));

  for (const schema of new Set(tables.map((table) => table.schema))) {
    if (type === "postgres" || schema !== "dbo")
      await server.execute(
        `CREATE SCHEMA ${type === "postgres" ? "IF NOT EXISTS " : ""}${quote(type, schema)}`,
      );
  }

  for (const table of tables) {
    await server.execute(createTable(type, table));

    const lines = (await readFile(join(folder, table.file), "utf8")).trim().split("\n");
    for (let first = 0; first < lines.length; first += ROWS_IN_AN_INSERT) {
      await server.execute(insertRows(type, table, lines.slice(first, first + ROWS_IN_AN_INSERT)));
    }
  }
}

function quote(type: DatabaseType, ...parts: string[]) {
  return parts.map((part) => (type === "postgres" ? `"${part}"` : `[${part}]`)).join(".");
}

function createTable(type: DatabaseType, { schema, name, columns, primaryKey, foreignKeys }: SampleTable) {
  const list = (names: string[]) => names.map((column) => quote(type, column)).join(", ");
  const typeOf = (own: string) =>
    type === "postgres" ? (POSTGRES_TYPES[own] ?? own.replace(/^n(?=(var)?char)/, "")) : own;

  const parts = [
    ...columns.map(
      (column) =>
        `${quote(type, column.name)} ${typeOf(column.type)} ${column.nullable ? "NULL" : "NOT NULL"}`,
    ),
    `PRIMARY KEY (${list(primaryKey)})`,
    ...foreignKeys.map(
      (key) =>
        `FOREIGN KEY (${list(key.columns)}) REFERENCES ${quote(type, schema, key.table)} (${list(key.references)})`,
    ),
  ];

  return `CREATE TABLE ${quote(type, schema, name)} (${parts.join(", ")})`;
}

function insertRows(type: DatabaseType, { schema, name, columns }: SampleTable, lines: string[]) {
  function literal(value: unknown) {
    if (typeof value === "string") return `${type === "postgres" ? "" : "N"}'${value.replaceAll("'", "''")}'`;

    return typeof value === "boolean" ? `'${Number(value)}'` : String(value ?? "NULL");
  }

  const rows = lines
    .map((line) => JSON.parse(line))
    .map((row) => `(${columns.map((column) => literal(row[column.name])).join(", ")})`);

  return `INSERT INTO ${quote(type, schema, name)} VALUES ${rows.join(",\n")}`;
}
