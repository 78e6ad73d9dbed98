import { fileLiteral, identifier, literal, parquetRows } from "../../duckdb/sql-text.js";
import type { SqlField } from "../../duckdb/sql-types.js";
import { DataError } from "../../errors.js";
import { readDeletedRows } from "../deletion-vectors.js";
import { dataColumns, type Layout, physicalName } from "../layout.js";
import type { DataFile } from "../log/actions.js";
import { COLUMN_ID } from "../schema.js";
import { storePath, type Table, withLocalFiles } from "../table.js";
import { partitionOf, partitionValue } from "./partitions.js";
import { type Naming, reshapeColumns, wantedFields } from "./reshape.js";
import { requireReadableFile } from "./spark-files.js";

/** The column of a scan that holds a row's number in its file, from 0. */
export const ROW = "sql2cosmos_row";

/** The most that is copied to the temporary folder at once, unless a single file is larger. */
const BATCH_BYTES = 512 * 1024 * 1024;
const BATCH_FILES = 32;

export interface Scan {
  readonly file: DataFile;
  /** A query for the file's live rows, in order: the schema's columns, by their names and types, and `ROW`. */
  readonly rows: string;
}

/** `copy` is the file's path on the local disk. */
export async function scanFile(table: Table, layout: Layout, file: DataFile, copy: string): Promise<Scan> {
  const given = await table.database.describe(storedRows(copy));
  const wanted = wantedFields(dataColumns(layout), await namingIn(table, layout, file, copy));
  const partition = partitionOf(layout, file);

  const columns = [
    reshapeColumns(given, wanted),
    ...layout.partitionColumns.map((field, index) => {
      const text = partition[index];
      return `${partitionValue(text ? literal(text) : "NULL", field)} AS ${identifier(field.name)}`;
    }),
    ROW,
  ];

  const live = (await readDeletedRows(table, file)).excludes(ROW);
  const rows = `SELECT ${columns.join(", ")} FROM (${numberedRows(copy, given)}) WHERE ${live}`;

  const name = table.store.describe(storePath(table, file.path));
  await requireReadableFile(table.database, { name, copy, columns: dataColumns(layout), rows });

  return { file, rows };
}

/** A query for a Parquet file's rows, as DuckDB finds them. */
export function storedRows(path: string): string {
  return `FROM ${parquetRows([path])}`;
}

/** The same with `ROW`. `given` is the file's columns. */
export function numberedRows(path: string, given: readonly SqlField[]): string {
  // A column of that name hides DuckDB's own numbering. Counting is as right, but keeps to one thread.
  const isHidden = given.some(({ name }) => name.toLowerCase() === "file_row_number");

  return `SELECT *, ${isHidden ? "row_number() OVER () - 1" : "file_row_number"} AS ${ROW} ${storedRows(path)}`;
}

async function namingIn(table: Table, layout: Layout, file: DataFile, copy: string): Promise<Naming> {
  if (layout.mapping !== "id") return (field) => ({ name: field.name, from: physicalName(layout, field) });

  const rows = await table.database.run<{ id: number; name: string }>(
    `SELECT field_id::INTEGER AS id, name FROM parquet_schema(${fileLiteral(copy)}) WHERE field_id IS NOT NULL`,
  );
  if (rows.length === 0) {
    throw new DataError(
      `${file.path} in ${table.address} has no field ids, but the table finds its columns by them.`,
      { hint: "Have the engine that made the table rewrite the file, as with OPTIMIZE." },
    );
  }

  const names = new Map(rows.map(({ id, name }) => [id, name]));
  return (field) => ({ name: field.name, from: names.get(Number(field.metadata[COLUMN_ID])) });
}

export function withScans<T>(
  table: Table,
  layout: Layout,
  files: readonly DataFile[],
  signal: AbortSignal,
  work: (scans: Scan[]) => Promise<T>,
): Promise<T> {
  const paths = files.map((file) => storePath(table, file.path));

  return withLocalFiles(table, paths, signal, async (copies) => {
    const scans: Scan[] = [];
    for (const [index, file] of files.entries())
      scans.push(await scanFile(table, layout, file, copies[index] ?? ""));

    return work(scans);
  });
}

/** The files in batches that are small enough to copy to the disk and to scan in one statement. */
export function* batchesOf(
  files: readonly DataFile[],
  maxBytes = BATCH_BYTES,
  maxFiles = BATCH_FILES,
): Iterable<DataFile[]> {
  let batch: DataFile[] = [];
  let bytes = 0;

  for (const file of files) {
    if (batch.length === maxFiles || (batch.length > 0 && bytes + file.size > maxBytes)) {
      yield batch;
      [batch, bytes] = [[], 0];
    }

    batch.push(file);
    bytes += file.size;
  }

  if (batch.length > 0) yield batch;
}
