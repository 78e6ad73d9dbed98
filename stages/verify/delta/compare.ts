import type { Layout } from "../../../shared/delta/layout.js";
import type { LineSchema } from "../../../shared/delta/line-schema.js";
import type { DataFile } from "../../../shared/delta/log/actions.js";
import { findField } from "../../../shared/delta/schema.js";
import { rowJson } from "../../../shared/delta/sql/json-text.js";
import { batchesOf, ROW, withScans } from "../../../shared/delta/sql/scan.js";
import { PLACE } from "../../../shared/delta/staged-rows.js";
import type { Table } from "../../../shared/delta/table.js";
import { identifier, literal, parquetRows } from "../../../shared/duckdb/sql-text.js";
import type { DeltaTargetSettings } from "../../../shared/pipeline/delta.js";

export interface Comparison {
  readonly table: Table;
  readonly layout: Layout;
  readonly lines: LineSchema;
  readonly write: DeltaTargetSettings["write"];
  readonly files: readonly DataFile[];
  /** A query for the run's rows. */
  readonly rows: string;
  readonly extra: boolean;
  readonly signal: AbortSignal;
}

type Verdict = "matched" | "missing" | "different" | "extra" | "skipped";

/** Of both sides together. A join holds all its rows in memory, so a large one is made in passes. */
const ROWS_PER_PASS = 400_000;
/** Each pass reads all the keys. Beyond this the passes grow, and DuckDB spills what its memory limit has no room for. */
const MAX_PASSES = 64;

/** Each thread holds a row group while it writes, and while it reads. */
const LIST_ROW_GROUPS = "ROW_GROUP_SIZE 32768";

/** Counts each verdict, and leaves those that are differences in the table `verdicts`. */
export async function compare(comparison: Comparison): Promise<Record<Verdict, number>> {
  const { table, signal } = comparison;
  const listed = await listRows(comparison);

  const [size] = await table.database.run<{ rows: number }>(
    `SELECT count(*)::DOUBLE AS rows FROM ${listed}`,
    signal,
  );
  const passes = Math.min(MAX_PASSES, Math.ceil((size?.rows ?? 0) / ROWS_PER_PASS) || 1);
  const counts = { matched: 0, missing: 0, different: 0, extra: 0, skipped: 0 };

  for (let pass = 0; pass < passes; pass++) {
    const rows = await table.database.run<{ verdict: Verdict; count: number }>(
      `CREATE OR REPLACE TABLE judged AS ${judge(comparison, listed, pass, passes)};
      ${pass === 0 ? "CREATE TABLE verdicts AS" : "INSERT INTO verdicts"}
        FROM judged WHERE verdict NOT IN ('matched', 'skipped');

      -- A record that meets several rows has one verdict: 'different', which sorts first, if any of them differs.
      SELECT verdict, count(*)::DOUBLE AS count FROM (
        SELECT min(verdict) AS verdict FROM judged WHERE place IS NOT NULL GROUP BY place
        UNION ALL SELECT verdict FROM judged WHERE place IS NULL
      ) GROUP BY verdict`,
      signal,
    );

    for (const { verdict, count } of rows) counts[verdict] += count;
  }

  return counts;
}

/** A query for the verdicts of one pass. Rows that could be paired are always in the same pass. */
function judge(comparison: Comparison, listed: string, pass: number, passes: number): string {
  const { lines, extra } = comparison;
  const hasKeys = lines.keys.length > 0;

  // Without keys a row is known by its values, and equal rows are paired one to one.
  const copy = hasKeys ? "" : ", row_number() OVER (PARTITION BY digest) AS copy";
  const inPass = `hash(${hasKeys ? "key" : "digest"}) % ${passes} = ${pass}`;

  const stored = `SELECT key, digest, file, file_row${copy} FROM ${listed} WHERE file IS NOT NULL AND ${inPass}`;
  const staged = `SELECT key, digest, place, deletes, inserts${copy} FROM ${listed} WHERE place IS NOT NULL AND ${inPass}`;

  const names = namingColumns(comparison).map(
    (_, index) => `coalesce(s.key.key_${index}, t.key.key_${index})::VARCHAR`,
  );

  return `SELECT place, file, file_row, deletes, CASE
      WHEN place IS NULL THEN 'extra'
      WHEN file IS NULL AND deletes THEN 'matched'
      WHEN file IS NULL AND inserts THEN 'missing'
      WHEN file IS NULL THEN 'skipped'
      WHEN deletes OR s.digest <> t.digest THEN 'different'
      ELSE 'matched' END AS verdict,
      CASE WHEN verdict <> 'matched' THEN concat_ws(', ', ${names.join(", ")}) END AS id
    FROM (${stored}) AS t ${extra ? "FULL" : "RIGHT"} JOIN (${staged}) AS s USING (${hasKeys ? "key" : "digest, copy"})`;
}

/** What an example calls its row by. */
function namingColumns({ layout, lines }: Comparison): string[] {
  if (lines.keys.length > 0) return lines.keys.map(({ name }) => identifier(name));

  return [findField(layout.schema, "id") ? "id" : "''"];
}

/**
 * Keeps the key and the digest of every row of both sides as Parquet, and gives what to select them from. A staged row
 * has a place, and a stored one a file.
 */
async function listRows(comparison: Comparison): Promise<string> {
  const { table, layout, write, files, rows, lines, signal } = comparison;
  const named = namingColumns(comparison);
  const lists: string[] = [];

  // Parquet has no integer of 128 bits, but a UUID is as wide.
  const digest = `md5(${write === "delete" ? "''" : rowJson(layout.schema, "omit")})::UUID`;
  const columns = `struct_pack(${named.map((key, index) => `key_${index} := ${key}`).join(", ")}) AS key,
    ${digest} AS digest`;

  async function keep(query: string): Promise<void> {
    const list = table.database.tempPath(".parquet");

    lists.push(list);
    await table.database.run(
      `COPY (${query}) TO ${literal(list)} (FORMAT parquet, ${LIST_ROW_GROUPS})`,
      signal,
    );
  }

  await keep(`SELECT ${columns}, ${PLACE} AS place, ${lines.deletes} AS deletes, ${lines.inserts} AS inserts,
    NULL::INTEGER AS file, NULL::BIGINT AS file_row FROM (${rows})`);

  let number = 0;

  for (const batch of batchesOf(files)) {
    await withScans(table, layout, batch, signal, (scans) => {
      const selects = scans.map(
        (scan) => `SELECT ${columns}, NULL::BIGINT AS place, false AS deletes, false AS inserts,
          ${number++} AS file, ${ROW} AS file_row FROM (${scan.rows})`,
      );

      return keep(selects.join(" UNION ALL "));
    });
  }

  // All the files are read with the types of the first, so equal keys have equal hashes.
  return parquetRows(lists);
}
