// What the draft learns from the rows. A large table is only sampled, so one of any size answers soon.

import type { Catalog } from "../../catalog/catalog.js";
import type { Table, TableColumn } from "../../catalog/table.js";
import { selection } from "../../mapping/clauses.js";
import { canBeInId } from "../document-id.js";
import type { Link } from "./links.js";

export const SAMPLE_ROWS = 200_000;
const SIZE_SAMPLE_ROWS = 1000;

/** Leaves room for escapes within the 1,023 bytes of an id. */
const MAX_KEY_BYTES = 300;
const MAX_KEY_CANDIDATES = 8;

function sample({ dialect }: Catalog, table: Table, columns: readonly TableColumn[], rows: number): string {
  const names = columns.map(({ name }) => [dialect.syntax.quote(name)]);

  return `(${selection(dialect, names, [`FROM ${table.sql}`], rows).join(" ")}) AS sampled`;
}

async function numbers(catalog: Catalog, sql: string): Promise<number[]> {
  const [row = []] = await catalog.rows(sql);

  return row.map(Number);
}

/** Counts no further than `max`. */
export async function countRows(catalog: Catalog, table: Table, max: number): Promise<number> {
  const rows = sample(catalog, table, table.columns.slice(0, 1), max);
  const [count = 0] = await numbers(catalog, `SELECT COUNT(*) FROM ${rows}`);

  return count;
}

export interface FanOut {
  /** The most rows that one parent was seen to have. */
  readonly maxRows: number;
  /** Rows whose parent does not exist, which a foreign key that was never checked allows. */
  readonly orphans: number;
  /** Whether there are such rows, or may be some beyond the sample. */
  readonly mayHaveOrphans: boolean;
  readonly isSampled: boolean;
}

export async function measureFanOut(catalog: Catalog, { child, parent, pairs }: Link): Promise<FanOut> {
  const { quote } = catalog.dialect.syntax;
  const columns = pairs.map(({ own }) => own);
  const rows = sample(catalog, child, columns, SAMPLE_ROWS);
  const groups = columns.map(({ name }) => quote(name)).join(", ");
  const matches = pairs.map(({ own, outer }) => `owners.${quote(outer.name)} = sampled.${quote(own.name)}`);

  const [maxRows = 0, sampled = 0] = await numbers(
    catalog,
    `SELECT MAX(siblings), SUM(siblings) FROM (SELECT COUNT(*) AS siblings FROM ${rows} GROUP BY ${groups}) AS parents`,
  );
  const [orphans = 0] = await numbers(
    catalog,
    `SELECT COUNT(*) FROM ${rows} WHERE NOT EXISTS (SELECT 1 FROM ${parent.sql} AS owners WHERE ${matches.join(" AND ")})`,
  );

  // A sample misses most of a parent's rows when they lie far apart. The average then says more.
  const isSampled = sampled >= SAMPLE_ROWS;
  const parents = isSampled ? parent.rowEstimate || (await countRows(catalog, parent, SAMPLE_ROWS)) : 0;
  const average = parents > 0 ? Math.floor(child.rowEstimate / parents) : 0;

  const mayHaveOrphans = orphans > 0 || (isSampled && (await catalog.hasUncheckedKey(child)));

  return { maxRows: Math.max(maxRows, average), orphans, mayHaveOrphans, isSampled };
}

/** Whether a row's key is the empty text, which is no id. */
export async function hasBlankKey(
  catalog: Catalog,
  table: Table,
  key: readonly TableColumn[],
): Promise<boolean> {
  const { syntax, types } = catalog.dialect;
  const [column, ...more] = key;
  if (!column || more.length > 0 || !["text", "paddedText"].includes(types.kindOf(column.type))) return false;

  const [count = 0] = await numbers(
    catalog,
    `SELECT COUNT(*) FROM ${table.sql} WHERE ${syntax.quote(column.name)} = ''`,
  );
  return count > 0;
}

/** The size of the largest value that was seen in each column. */
export async function measureSizes(catalog: Catalog, table: Table): Promise<Map<TableColumn, number>> {
  const { syntax } = catalog.dialect;
  const sizes = table.columns.map(({ name }) => `MAX(${syntax.byteLength(syntax.quote(name))})`);
  const rows = sample(catalog, table, table.columns, SIZE_SAMPLE_ROWS);
  const found = await numbers(catalog, `SELECT ${sizes.join(", ")} FROM ${rows}`);

  return new Map(table.columns.map((column, index) => [column, found[index] ?? 0]));
}

/** Columns that are never NULL and tell the rows apart, none of them needless. It reads the whole table. */
export async function findKey(catalog: Catalog, table: Table): Promise<TableColumn[] | undefined> {
  const { syntax } = catalog.dialect;
  const sizes = await measureSizes(catalog, table);
  const short = table.columns.filter(
    (column) => canBeInId(catalog.dialect, column) && (sizes.get(column) ?? 0) <= MAX_KEY_BYTES,
  );

  const counts = short.map(({ name }) => `, COUNT(${syntax.quote(name)})`).join("");
  const [rows, ...filled] = await numbers(catalog, `SELECT COUNT(*)${counts} FROM ${table.sql}`);
  const usable = short.filter((_, index) => filled[index] === rows).slice(0, MAX_KEY_CANDIDATES);

  async function isUnique(columns: readonly TableColumn[]): Promise<boolean> {
    const names = columns.map(({ name }) => syntax.quote(name)).join(", ");
    const distinct = `(SELECT DISTINCT ${names} FROM ${table.sql}) AS different`;

    return (await numbers(catalog, `SELECT COUNT(*) FROM ${distinct}`))[0] === rows;
  }

  if (usable.length === 0 || !(await isUnique(usable))) return undefined;

  let key = usable;

  for (const column of usable.toReversed()) {
    const shorter = key.filter((other) => other !== column);
    if (shorter.length > 0 && (await isUnique(shorter))) key = shorter;
  }

  return key;
}
