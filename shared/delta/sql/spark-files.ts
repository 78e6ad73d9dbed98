// What Spark says in a Parquet file's footer, and the two kinds of its files that DuckDB cannot read rightly.

import type { DuckDb } from "../../duckdb/duckdb.js";
import { fileLiteral, identifier } from "../../duckdb/sql-text.js";
import { UsageError } from "../../errors.js";
import { allTypes, type DeltaType, type Field } from "../schema.js";
import { itemName, member } from "./reshape.js";

const SPARK_VERSION = "org.apache.spark.version";

/**
 * An option of COPY. Spark 3 refuses old dates in a file of unknown calendar, and a version from 3.1 on is the
 * only way to say that the calendar is the Gregorian one.
 */
export const GREGORIAN_CALENDAR = `KV_METADATA {'${SPARK_VERSION}': '3.5.0'}`;

/** From these values on, Spark's two calendars agree in every time zone. */
const FIRST_SAFE_DATE = "DATE '1582-10-15'";
const FIRST_SAFE_TIMESTAMP = "TIMESTAMPTZ '1900-01-01 00:00:00+00'";

/** By type, the value below which the file's numbers mean another day or time. */
type Limits = ReadonlyMap<string, string>;

export interface ParquetFile {
  /** For messages. */
  readonly name: string;
  /** Its path on the local disk. */
  readonly copy: string;
  readonly columns: readonly Field[];
  /** A query for its live rows. */
  readonly rows: string;
}

export async function requireReadableFile(database: DuckDb, file: ParquetFile): Promise<void> {
  await requireKnownCodec(database, file);
  await requireGregorianValues(database, file);
}

async function requireKnownCodec(database: DuckDb, { name, copy }: ParquetFile): Promise<void> {
  const [found] = await database.run<{ compression: string }>(
    `SELECT compression FROM parquet_metadata(${fileLiteral(copy)}) WHERE compression IN ('LZ4', 'LZO') LIMIT 1`,
  );
  if (!found) return;

  throw new UsageError(
    `${name} is compressed with Hadoop's ${found.compression}, which sql2cosmos cannot read.`,
    { hint: "Have Spark rewrite the table with spark.sql.parquet.compression.codec set to snappy or zstd." },
  );
}

async function requireGregorianValues(database: DuckDb, file: ParquetFile): Promise<void> {
  const types = file.columns.flatMap(({ type }) => allTypes(type));
  if (!types.includes("date") && !types.includes("timestamp")) return;

  const limits = await legacyLimits(database, file.copy);

  for (const { name, type } of file.columns) {
    const isOld = holdsOldValue(identifier(name), type, limits, 0);
    const found = isOld ? await database.run(`SELECT 1 FROM (${file.rows}) WHERE ${isOld} LIMIT 1`) : [];
    if (found.length === 0) continue;

    throw new UsageError(
      `${file.name} is in Spark's legacy calendar, and its column ${name} has a date before 1582-10-15 or a timestamp before 1900, which would be misread.`,
      {
        hint: "Have Spark rewrite the table with spark.sql.parquet.datetimeRebaseModeInWrite and spark.sql.parquet.int96RebaseModeInWrite set to CORRECTED.",
      },
    );
  }
}

/** Spark changed the calendar of dates in 3.0, and that of INT96 timestamps in 3.1. Later ones mark legacy files. */
async function legacyLimits(database: DuckDb, copy: string): Promise<Limits> {
  const entries = await database.run<{ key: string; value: string }>(
    `SELECT key::VARCHAR AS key, value::VARCHAR AS value FROM parquet_kv_metadata(${fileLiteral(copy)})
    UNION ALL SELECT DISTINCT type, '' FROM parquet_schema(${fileLiteral(copy)}) WHERE type = 'INT96'`,
  );

  const footer = new Map(entries.map(({ key, value }) => [key, value]));
  const version = Number.parseFloat(footer.get(SPARK_VERSION) ?? "");

  const hasLegacyDates = version < 3 || footer.has("org.apache.spark.legacyDateTime");
  const hasLegacyInt96 = version < 3.1 || footer.has("org.apache.spark.legacyINT96");

  const limits = new Map<string, string>();
  if (hasLegacyDates) limits.set("date", FIRST_SAFE_DATE);
  if (footer.has("INT96") ? hasLegacyInt96 : hasLegacyDates) limits.set("timestamp", FIRST_SAFE_TIMESTAMP);

  return limits;
}

/** A condition on the value at any depth. Undefined when the type has nothing to test. */
function holdsOldValue(value: string, type: DeltaType, limits: Limits, depth: number): string | undefined {
  if (typeof type === "string") return limits.has(type) ? `${value} < ${limits.get(type)}` : undefined;

  function inList(list: string, elementType: DeltaType): string | undefined {
    const item = itemName(depth);
    const test = holdsOldValue(item, elementType, limits, depth + 1);

    return test && `len(list_filter(${list}, lambda ${item}: ${test})) > 0`;
  }

  if (type.type === "array") return inList(value, type.elementType);

  const tests =
    type.type === "map"
      ? [inList(`map_keys(${value})`, type.keyType), inList(`map_values(${value})`, type.valueType)]
      : type.fields.map((field) => holdsOldValue(member(value, field.name), field.type, limits, depth));

  return tests.filter(Boolean).join(" OR ") || undefined;
}
