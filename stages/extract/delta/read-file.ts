import type { Layout } from "../../../shared/delta/layout.js";
import type { DataFile } from "../../../shared/delta/log/actions.js";
import type { StructType } from "../../../shared/delta/schema.js";
import { type Nulls, rowJson } from "../../../shared/delta/sql/json-text.js";
import { ROW, scanFile } from "../../../shared/delta/sql/scan.js";
import { fetchFiles, storePath, type Table } from "../../../shared/delta/table.js";
import { QueryError } from "../../../shared/duckdb/duckdb.js";
import { StoppedError } from "../../../shared/errors.js";
import type { SourceRecord } from "../source.js";
import { readRows } from "./read-rows.js";

/** The number of a file in its version, and of a row in it. */
export type Cursor = readonly [file: number, row: number];

export interface Reading {
  readonly table: Table;
  readonly layout: Layout;
  /** The columns that documents get. `where` may use the others too. */
  readonly selected: StructType;
  readonly where: string;
  readonly nulls: Nulls;
}

/** The records of a file that come after the cursor. */
export async function* readFile(
  { table, layout, selected, where, nulls }: Reading,
  file: DataFile,
  [number, afterRow]: Cursor,
  signal: AbortSignal,
): AsyncIterable<SourceRecord[]> {
  const path = storePath(table, file.path);
  const copy = await fetchFiles(table, [path], signal);

  try {
    const { rows } = await scanFile(table, layout, file, copy.files[0] ?? "");
    const query = `SELECT ${rowJson(selected, nulls)}, ${ROW}::DOUBLE
      FROM (${rows}) WHERE ${ROW} > ${afterRow} AND ${where}`;

    yield* readRows(table.database, query, (text, row) => ({ text, cursor: [number, row] }), signal);
  } catch (error) {
    throw error instanceof QueryError
      ? new StoppedError(`Could not read ${table.store.describe(path)}: ${error.reason}`, {
          hint: "If the file is damaged, restore it, or start a new run of another version.",
        })
      : error;
  } finally {
    await copy.release();
  }
}
