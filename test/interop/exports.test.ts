// A table's export, written by another program, gives the very text that the table gives.

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { preview } from "../../pipelines/index.js";
import { type PostgresServer, startPostgres } from "../servers/postgres.js";
import { hasPublicData, loadPublicData, PUBLIC_DATA, warnOfMissingData } from "../support/public-data.js";
import { python } from "./delta-peer.js";

const CHINOOK = join(PUBLIC_DATA, "chinook");
const EXPORTER = fileURLToPath(new URL("export-tables.py", import.meta.url));
const CSV_TYPES = { int: "int", datetime: "datetime(3)", "numeric(10,2)": "decimal(10,2)" };

if (!hasPublicData) warnOfMissingData("Chinook's exports");

const tables: any[] = hasPublicData ? JSON.parse(readFileSync(join(CHINOOK, "schema.json"), "utf8")) : [];

async function linesOf(source: any) {
  return (await preview({ name: "test", source }, { limit: 1_000_000 })).sort();
}

describe.skipIf(!hasPublicData)("Chinook's exports", () => {
  let postgres: PostgresServer;
  let folder: string;

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "sql2cosmos-test-"));
    postgres = await startPostgres();

    await loadPublicData(postgres, "postgres", "chinook");
    await python?.run([EXPORTER, CHINOOK, folder]);
  });

  afterAll(async () => {
    await postgres.stop();
    rmSync(folder, { recursive: true });
  });

  describe.each(tables)("$name", ({ name, rows, primaryKey: key, columns: described }) => {
    const columns = Object.fromEntries(described.map(({ name, type }) => [name, CSV_TYPES[type] ?? "text"]));

    async function expectSameAsTable(file: string, settings: object = {}) {
      for (const nulls of ["omit", "keep"]) {
        const connection = postgres.connectionString;
        const expected = await linesOf({ type: "postgres", connection, table: `dbo.${name}`, nulls });

        expect(expected).toHaveLength(rows);
        expect(await linesOf({ type: "files", path: join(folder, file), key, nulls, ...settings })).toEqual(
          expected,
        );
      }
    }

    test("CSV from PostgreSQL's COPY", async () => {
      const copied = await postgres.copyOut(`COPY dbo."${name}" TO STDOUT (FORMAT csv, HEADER)`);
      writeFileSync(join(folder, `${name}.copy.csv`), copied);

      await expectSameAsTable(`${name}.copy.csv`, { columns, quoting: "double" });
    });

    describe.skipIf(!python)("from Python", () => {
      test("CSV", () => expectSameAsTable(`${name}.csv`, { columns, quoting: "double" }));
      test("Parquet", () => expectSameAsTable(`${name}.parquet`));
      test("Parquet with INT96 timestamps", () => expectSameAsTable(`${name}.int96.parquet`));
    });
  });
});
