import { Sql2CosmosError, TransientError, UsageError } from "../../../shared/errors.js";
import type { Json } from "../../../shared/json/value.js";
import { type Database, withSession } from "./database.js";
import type { KeyValues } from "./dialect/keys.js";
import type { KeyColumn } from "./dialect/types.js";
import {
  inLongRange,
  inRange,
  type KeyRange,
  type Keyset,
  keyOrder,
  OWN_PREFIX,
  statementOn,
} from "./keyset.js";
import { allRows, type Session } from "./session.js";

export interface RangeSettings {
  readonly parallel: number;
  readonly pageSize: number;
}

/** A slice of a run. It has `rows` when cutting it showed about how many there are. */
export type PlannedRange = KeyRange & { readonly rows?: number };

interface Cuts {
  readonly keys: KeyValues[];
  /** Of all the ranges together. */
  readonly rows: number | undefined;
}

/** A shorter range is not worth a connection and a part file of its own. */
const MIN_PAGES_PER_RANGE = 5;

/** A smaller table is quick to count, which gives ranges of exactly equal size. */
const MIN_ROWS_TO_SAMPLE = 1_000_000;

/** The database samples whole pages, and this many rows are some hundreds of pages even in a narrow table. */
const SAMPLE_ROWS = 100_000;

/** With fewer sampled rows for each range, the statistics were wrong or a condition leaves few rows. */
const MIN_SAMPLED_ROWS_PER_RANGE = 10;

/**
 * Cuts the rows into ranges of about equal count, however the keys are spread. Equal keys stay together. The first and
 * last range are open and each begins where another ends, so wrong statistics can make them uneven but lose no row.
 */
export async function planRanges(
  database: Database,
  keyset: Keyset,
  { parallel, pageSize }: RangeSettings,
  shards: number | undefined,
  signal: AbortSignal,
): Promise<PlannedRange[]> {
  const inSession = <T>(work: (session: Session) => Promise<T>): Promise<T> =>
    withSession(database, signal, work);

  const rangesFor = (rows: number): number =>
    Math.min(shards ?? Math.min(parallel, Math.floor(rows / (MIN_PAGES_PER_RANGE * pageSize))), rows);

  if (!keyset.unique) await inSession((session) => requireNoNullKeys(session, keyset));
  if ((shards ?? parallel) === 1) return [{}];

  const { rowEstimate = 0 } = keyset;
  let cuts: Cuts | undefined;

  if (rowEstimate >= MIN_ROWS_TO_SAMPLE) {
    const keys = await inSession((session) =>
      sampledCuts(session, keyset, rowEstimate, rangesFor(rowEstimate)),
    );
    cuts = keys && { keys, rows: rowsByStatistics(keyset) };
  }

  cuts ??= await inSession((session) => countedCuts(session, keyset, rangesFor));

  const { keys, rows } = cuts;
  const rowsBefore = (index: number): number => Math.floor(((rows ?? 0) * index) / (keys.length + 1));

  return [undefined, ...keys].map((after, index) => ({
    after,
    through: keys[index],
    rows: rows && rowsBefore(index + 1) - rowsBefore(index),
  }));
}

export async function rowsOfRange(slice: Json): Promise<number | undefined> {
  return (slice as PlannedRange | null)?.rows;
}

/** Statistics are of the whole table, and say nothing of what a condition leaves. */
export function rowsByStatistics({ where, rowEstimate }: Keyset): number | undefined {
  return where === undefined ? rowEstimate : undefined;
}

/** Counts the rows, and walks the key to each cut. */
async function countedCuts(
  session: Session,
  keyset: Keyset,
  rangesFor: (rows: number) => number,
): Promise<Cuts> {
  const rows = await countRows(session, keyset);
  const count = rangesFor(rows);
  const cuts: KeyValues[] = [];

  for (let cut = 1; cut < count; cut++) {
    const size = Math.floor((rows * cut) / count) - Math.floor((rows * (cut - 1)) / count);
    const key = await keyAt(session, keyset, { after: cuts.at(-1) }, size);
    if (!key) break;

    cuts.push(key);
  }

  return { keys: cuts, rows };
}

/** Cuts a sample of the table's pages into `count` parts. Undefined when there is no sample to go by. */
async function sampledCuts(
  session: Session,
  keyset: Keyset,
  rowEstimate: number,
  count: number,
): Promise<KeyValues[] | undefined> {
  if (count <= 1) return [];

  const { syntax } = keyset.dialect;
  const { picked, texts } = keyOfDerivedTable(keyset);
  const [place, total] = [`${OWN_PREFIX}place`, `${OWN_PREFIX}total`];
  const percent = ((100 * SAMPLE_ROWS) / rowEstimate).toFixed(8);
  const sample = { ...keyset, from: `${keyset.from} ${syntax.tableSample(percent)}` };

  const statement = statementOn(sample, inRange(keyset, {}), (rows) =>
    [
      `SELECT ${texts}`,
      `FROM (SELECT ${picked}, ROW_NUMBER() OVER (ORDER BY ${keyOrder(keyset)}) AS ${place},`,
      `${syntax.countValues}(${keyset.key[0]?.sql}) OVER () AS ${total} ${rows}) AS ${OWN_PREFIX}sample`,
      `WHERE ${total} >= ${count * MIN_SAMPLED_ROWS_PER_RANGE} AND ${place} < ${total}`,
      `AND ${place} * ${count} / ${total} > (${place} - 1) * ${count} / ${total}`,
      `ORDER BY ${place}`,
    ].join("\n"),
  );

  try {
    const rows = await allRows(session, statement);
    return rows.length > 0 ? rows.map((row) => keyValuesOf(keyset, row)) : undefined;
  } catch (error) {
    // Memory-optimized and foreign tables cannot be sampled. Any other lasting error comes again when counting.
    if (error instanceof Sql2CosmosError && !(error instanceof TransientError)) return undefined;
    throw error;
  }
}

/** What a derived table selects to hand the key on, and what selects its texts from there. */
function keyOfDerivedTable({ dialect, key }: Keyset): { picked: string; texts: string } {
  const outer = key.map((column, index): KeyColumn => ({ ...column, sql: `${OWN_PREFIX}key${index}` }));

  return {
    picked: key.map((column, index) => `${column.sql} AS ${outer[index]?.sql}`).join(", "),
    texts: outer.map((column) => dialect.types.keyText(column)).join(", "),
  };
}

/** The key of the range's row at a position, counted from 1; undefined when the range ends with that key or sooner. */
export async function keyAt(
  session: Session,
  keyset: Keyset,
  range: KeyRange,
  position: number,
): Promise<KeyValues | undefined> {
  const { picked, texts } = keyOfDerivedTable(keyset);

  const statement = statementOn(keyset, inLongRange(keyset, range), (rows) =>
    [
      `SELECT ${texts}`,
      `FROM (SELECT ${picked} ${rows}`,
      `ORDER BY ${keyOrder(keyset)} OFFSET ${position - 1} ROWS FETCH NEXT 1 ROWS ONLY) AS ${OWN_PREFIX}boundary`,
    ].join("\n"),
  );

  const [row] = await allRows(session, statement);
  if (!row) return undefined;

  const values = keyValuesOf(keyset, row);
  return values.every((value, index) => value === range.through?.[index]) ? undefined : values;
}

/** The key in a row that begins with the texts of its columns. */
export function keyValuesOf({ key }: Keyset, row: readonly (string | null)[]): KeyValues {
  return key.map((column, index) => {
    const value = row[index];
    if (typeof value !== "string") throw nullKeyError(column.name);

    return value;
  });
}

/** Counts the key, which is never NULL. On SQL Server a star would need a permission on every column. */
async function countRows(session: Session, keyset: Keyset): Promise<number> {
  const count = `${keyset.dialect.syntax.countValues}(${keyset.key[0]?.sql})`;
  const statement = statementOn(keyset, inRange(keyset, {}), (rows) => `SELECT ${count} ${rows}`);
  const [row] = await allRows(session, statement);

  return Number(row?.[0]);
}

/** A NULL key is in no range, so its row would be left out silently. */
async function requireNoNullKeys(session: Session, keyset: Keyset): Promise<void> {
  for (const column of keyset.key) {
    const isNull = { sql: `${column.sql} IS NULL`, parameters: {} };
    const statement = statementOn(keyset, isNull, (rows) => `SELECT 1 WHERE EXISTS (SELECT 1 ${rows})`);

    if ((await allRows(session, statement)).length > 0) throw nullKeyError(column.name);
  }
}

function nullKeyError(column: string): UsageError {
  return new UsageError(
    `The key column "${column}" is NULL in at least one row, so the rows cannot be paged by it.`,
    {
      hint: "Choose a key that is never NULL, or leave such rows out with a condition.",
    },
  );
}
