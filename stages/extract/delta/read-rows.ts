import type { DuckDb } from "../../../shared/duckdb/duckdb.js";
import { recordBatches } from "../record-batches.js";
import type { SourceRecord } from "../source.js";

/** For DuckDB's memory limit. A read uses only what its rows need, so a tight limit would just make wide rows fail. */
export const MAX_ROW_BYTES = 2 * 1024 * 1024;

/** The records of a query that gives each row's JSON and its number. */
export async function* readRows(
  database: DuckDb,
  query: string,
  recordOf: (text: string, row: number) => SourceRecord,
  signal: AbortSignal,
): AsyncIterable<SourceRecord[]> {
  for await (const [texts, rowNumbers] of database.stream<[string[], number[]]>(query, signal)) {
    yield* recordBatches(texts.entries(), ([index, text]) =>
      recordOf(withForJsonEscapes(text), rowNumbers[index] ?? 0),
    );
  }
}

/** FOR JSON escapes a slash, and writes the digits of an escape in lower case. */
function withForJsonEscapes(text: string): string {
  if (!text.includes("/") && !text.includes("\\u")) return text;

  return text.replace(/\/|\\u....|\\./g, (found) => (found === "/" ? "\\/" : found.toLowerCase()));
}
