// Import this file dynamically: it loads DuckDB.

import { constants, createWriteStream } from "node:fs";
import { chmod, copyFile, open, rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { allTypes, fieldOf, type StructType, structOf } from "../../../../shared/delta/schema.js";
import { rowJson } from "../../../../shared/delta/sql/json-text.js";
import { numberedRows, ROW, storedRows } from "../../../../shared/delta/sql/scan.js";
import { requireReadableFile } from "../../../../shared/delta/sql/spark-files.js";
import { localPath } from "../../../../shared/delta/table.js";
import { DuckDb, QueryError } from "../../../../shared/duckdb/duckdb.js";
import { identifier, literal } from "../../../../shared/duckdb/sql-text.js";
import { codeOf, DataError, messageOf } from "../../../../shared/errors.js";
import type { FilesSourceSettings } from "../../../../shared/pipeline/files-source.js";
import { diskError } from "../../../../shared/storage/disk-error.js";
import { requireIdColumns } from "../../delta/id-columns.js";
import { MAX_ROW_BYTES, readRows } from "../../delta/read-rows.js";
import type { SourceRecord } from "../../source.js";
import type { InputFile } from "../input-file.js";
import type { Partition } from "../partitions.js";
import { requireChecksums } from "./checksums.js";
import { damaged, exposeNanoseconds, type Footer, readFooter } from "./footer.js";
import { requireOneFile } from "./joined-files.js";
import { partitionJson } from "./partition-json.js";
import { leavesOf, requireExactColumns, schemaOf } from "./schema.js";

/** A query for a file's rows and their `ROW`, and the columns that documents get. */
interface Scan {
  readonly rows: string;
  readonly schema: StructType;
  /** Whether the file has a JSON column. */
  readonly hasJson: boolean;
}

type Notify = (message: string) => void;

/** Reads the Parquet files of one source. */
export class ParquetReader {
  readonly #database: DuckDb;
  readonly #settings: FilesSourceSettings;
  readonly #notify: Notify;

  private constructor(database: DuckDb, settings: FilesSourceSettings, notify: Notify) {
    this.#database = database;
    this.#settings = settings;
    this.#notify = notify;
  }

  static async open(settings: FilesSourceSettings, notify: Notify): Promise<ParquetReader> {
    const database = await DuckDb.open();
    await database.allowRowsOf(MAX_ROW_BYTES);

    return new ParquetReader(database, settings, notify);
  }

  /** A record for each row after the first `skipped`. */
  async *read(
    { name, bytes, stored, partition, position }: InputFile,
    skipped: number,
    signal: AbortSignal,
  ): AsyncIterable<SourceRecord[]> {
    // DuckDB reads only from the disk, and starts at the file's end.
    const copy = this.#database.tempPath(".parquet");
    const path = (stored && localPath(stored.store, stored.path)) ?? copy;

    try {
      if (path === copy) await onDisk("write", copy, pipeline(bytes, createWriteStream(copy)));

      const footer = await onDisk("read", path, checkedFooter(name, path, signal));
      const scan = this.#withPartition(name, await this.#scan(name, path, copy, footer), partition);
      this.#requireIdColumns(name, scan.schema);
      position?.setRowCount(footer.rows);

      yield* this.#records(name, scan, skipped, footer.rows, signal);
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;

      throw new DataError(`Could not read ${name}: ${error.reason.replaceAll(copy, name)}`, {
        hint: "It is damaged, or uses a rare encoding. Copy it again, or export it with default options.",
      });
    } finally {
      await rm(copy, { force: true });
    }
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  async #scan(name: string, path: string, copy: string, footer: Footer): Promise<Scan> {
    requireExactColumns(name, footer.columns);

    const found = await this.#database.describe(storedRows(path));
    const leaves = leavesOf(footer.columns);
    const utcTypes = leaves.map(({ isUnmarkedUtc }) => (isUnmarkedUtc ? "timestamp" : undefined));

    const columns = schemaOf(name, found, utcTypes).fields;
    await requireReadableFile(this.#database, { name, copy: path, columns, rows: storedRows(path) });

    for (const leaf of leaves.filter(({ isUntyped }) => isUntyped)) {
      this.#notify(
        `The Parquet column ${leaf.path} is not marked as text, so its bytes are written in base64.`,
      );
    }

    const exactTypes = leaves.map(({ nanosecondType }, index) => nanosecondType ?? utcTypes[index]);
    const schema = schemaOf(name, found, exactTypes);
    const hasNanoseconds = leaves.some(({ nanosecondType }) => nanosecondType !== undefined);

    if (hasNanoseconds) {
      if (path !== copy) await onDisk("write", copy, writableCopy(path, copy));
      await onDisk("write", copy, exposeNanoseconds(copy, footer));
    }

    const rows = numberedRows(hasNanoseconds ? copy : path, found);
    return { rows, schema, hasJson: allTypes(schema).includes("json") };
  }

  /** A column that the file has too keeps the file's value, which has a type. */
  #withPartition(file: string, { rows, schema, hasJson }: Scan, partition: Partition = new Map()): Scan {
    const stored = new Set(schema.fields.map(({ name }) => name.toLowerCase()));
    const types = new Map(Object.entries(this.#settings.columns ?? {}));
    const fields = [...schema.fields];
    const columns = ["*"];

    for (const [name, value] of partition) {
      if (stored.has(name.toLowerCase())) continue;

      const type = types.get(name);
      if (type === undefined) {
        this.#notify(
          `${name} is taken from the folders' names, as a string. Give it another type in columns.`,
        );
      }

      const json = value === null ? "NULL" : literal(partitionJson(file, name, value, type, this.#settings));
      fields.push(fieldOf(name, "json"));
      columns.push(`${json} AS ${identifier(name)}`);
    }

    for (const { name } of schema.fields.filter(({ name }) => types.has(name))) {
      this.#notify(`columns does not change ${name}, whose type is stored in the Parquet file.`);
    }

    return { rows: `SELECT ${columns.join(", ")} FROM (${rows})`, schema: structOf(fields), hasJson };
  }

  /** Rows that have an id of their own need no key. */
  #requireIdColumns(name: string, schema: StructType): void {
    const { key, id } = this.#settings;
    const hasId = schema.fields.some((field) => field.name === "id");

    requireIdColumns({ key: hasId ? [] : key, id }, schema, name);
  }

  async *#records(
    name: string,
    { rows, schema, hasJson }: Scan,
    skipped: number,
    expected: number,
    signal: AbortSignal,
  ): AsyncIterable<SourceRecord[]> {
    const query = `SELECT ${rowJson(schema, this.#settings.nulls ?? "omit")}, ${ROW}::DOUBLE
      FROM (${rows}) WHERE ${ROW} >= ${skipped}`;
    const recordOf = hasJson
      ? (text: string, row: number) => checkedRecord(text, `${name}, row ${row + 1}`)
      : (text: string) => ({ text });
    let count = skipped;

    for await (const records of readRows(this.#database, query, recordOf, signal)) {
      count += records.length;
      yield records;
    }

    if (count !== expected) throw damaged(name, `its footer counts ${expected} rows, but it holds ${count}`);
  }
}

async function checkedFooter(name: string, path: string, signal: AbortSignal): Promise<Footer> {
  const file = await open(path);

  try {
    const footer = await readFooter(name, file);
    await requireOneFile(name, file, footer);
    await requireChecksums(name, file, footer, signal);

    return footer;
  } catch (error) {
    throw error instanceof RangeError ? damaged(name, "its footer or a page's header cannot be read") : error;
  } finally {
    await file.close();
  }
}

/** DuckDB lets NaN and trailing commas pass in a JSON column. */
function checkedRecord(text: string, position: string): SourceRecord {
  try {
    JSON.parse(text);
    return { text };
  } catch (error) {
    return { text, broken: { reason: `a JSON column holds no valid JSON: ${messageOf(error)}`, position } };
  }
}

async function writableCopy(path: string, copy: string): Promise<void> {
  await copyFile(path, copy, constants.COPYFILE_FICLONE);
  await chmod(copy, 0o600);
}

function onDisk<T>(action: string, path: string, work: Promise<T>): Promise<T> {
  return work.catch((error) => {
    throw /^E[A-Z]+$/.test(codeOf(error) ?? "") ? diskError(action, path, error) : error;
  });
}
