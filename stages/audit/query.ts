import { appendFile } from "node:fs/promises";
import { type Context, notify } from "../../shared/context.js";
import { DuckDb, QueryError } from "../../shared/duckdb/duckdb.js";
import { fileLiteral, literal } from "../../shared/duckdb/sql-text.js";
import { UsageError } from "../../shared/errors.js";
import { readRun } from "../../shared/run/parts.js";
import type { CompleteRun } from "../../shared/run/run.js";
import { diskError } from "../../shared/storage/disk-error.js";
import { Column } from "./sql/column.js";
import { rowOf } from "./sql/row.js";

const LINE_COLUMNS = { _part: "VARCHAR", _line: "BIGINT", _text: "VARCHAR" };

/** DuckDB's own default. */
const MIN_READ_BUFFER_BYTES = 16 * 1024 * 1024;

const HINT =
  "Give one SELECT over the view documents, which has a column for each field, or over lines, which adds " +
  "_part, _line and _text. DESCRIBE documents lists the columns.";

/** The rows of a query over the run's documents, each as JSON text. */
export async function* queryRun(run: CompleteRun, sql: string, context: Context): AsyncIterable<string[]> {
  const database = await DuckDb.open();

  try {
    await requireOneSelect(database, sql, context.signal);
    await createViews(database, run, context);

    yield* rowsOf(database, sql, context.signal);
  } finally {
    await database.close();
  }
}

/** Checks the syntax first, so that a mistake is reported before the whole run is read. */
async function requireOneSelect(database: DuckDb, sql: string, signal: AbortSignal): Promise<void> {
  const [row] = await database.run<{ tree: string }>(
    `SELECT json_serialize_sql(${literal(sql)}) AS tree`,
    signal,
  );
  const { error_type: type, error_message: message, statements } = JSON.parse(row?.tree ?? "{}");

  if (type === "parser") throw mistake(message);
  if (statements?.length !== 1) throw mistake("it is not a single SELECT");
}

async function createViews(database: DuckDb, run: CompleteRun, context: Context): Promise<void> {
  const file = database.tempPath(".jsonl");
  const root = new Column("", Object.keys(LINE_COLUMNS));

  // `id` is added first, so that it keeps its name if there is also an `Id`, and so that an empty run has a column.
  root.member("id");
  const longestRow = await writeRows(run, file, root, context);

  if (root.isOverLimit)
    notify(context, "The run has too many fields for each to be a column. All are in lines._text.");

  const columns = [
    ...Object.entries(LINE_COLUMNS),
    ...root.members.map(({ name, type }) => [name, type] as const),
  ];
  const types = columns.map(([name, type]) => `${literal(name)}: ${literal(type)}`).join(", ");

  await database.run(
    `CREATE VIEW lines AS FROM read_json(${fileLiteral(file)}, format = 'newline_delimited', records = true,
       hive_partitioning = false, maximum_object_size = ${Math.max(MIN_READ_BUFFER_BYTES, longestRow + 1)},
       columns = {${types}});
     CREATE VIEW documents AS SELECT * EXCLUDE (${Object.keys(LINE_COLUMNS).join(", ")}) FROM lines`,
    context.signal,
  );
}

/** Gives the bytes of the longest row. Every part's checksum is checked on the way. */
async function writeRows(run: CompleteRun, file: string, root: Column, context: Context): Promise<number> {
  const append = (text: string): Promise<void> =>
    appendFile(file, text).catch((error) => {
      throw diskError("write", file, error);
    });

  let longest = 0;
  let documents = 0;
  await append("");

  for await (const { part, firstLine, lines } of readRun(run, context.signal)) {
    const rows = lines.map((line, offset) => {
      const own = JSON.stringify({ _part: part.name, _line: firstLine + offset, _text: line });
      const fields = rowOf(line, root);
      const row = /^\{\s*\}/.test(fields) ? `${own}\n` : `${own.slice(0, -1)},${fields.slice(1)}\n`;

      longest = Math.max(longest, Buffer.byteLength(row));
      return row;
    });
    await append(rows.join(""));

    documents += lines.length;
    context.report({ type: "progress", stage: "audit", documents, totalDocuments: run.manifest.documents });
  }

  return longest;
}

async function* rowsOf(database: DuckDb, sql: string, signal: AbortSignal): AsyncIterable<string[]> {
  try {
    const batches = database.stream<[string[]]>(
      `SELECT to_json("whole row")::VARCHAR FROM query(${literal(sql)}) AS "whole row"`,
      signal,
    );

    for await (const [rows] of batches) yield rows.map(quoteNonFinite);
  } catch (error) {
    throw error instanceof QueryError ? mistake(error.reason) : error;
  }
}

/** DuckDB writes these bare, which is not JSON. */
function quoteNonFinite(row: string): string {
  if (!/NaN|Infinity/.test(row)) return row;

  return row.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|(NaN|-?Infinity)/g, (token, word) =>
    word ? `"${word}"` : token,
  );
}

function mistake(reason: string): UsageError {
  return new UsageError(`The query cannot be run: ${reason}`, { hint: HINT });
}
