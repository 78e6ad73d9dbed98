// Cuts a count into ranges of keys. The extract's paging is not used, so that a fault in it cannot hide itself.

import type { Amounts } from "../../../shared/reconcile/amounts.js";
import type { SourceCount } from "../../../shared/reconcile/reconcilable.js";
import type { Dialect } from "../sql/dialect/dialect.js";
import type { KeyValues } from "../sql/dialect/keys.js";
import type { Parameters } from "../sql/session.js";
import type { Table, TableColumn } from "../tables/catalog/table.js";
import type { CountedDatabase, CountingSession } from "./counted-database.js";

export interface Range {
  /** The conditions that hold for the range's rows, where the table has that alias. */
  on(alias: string): string[];
  readonly parameters: Parameters;
}

export const EVERY_ROW: Range = { on: () => [], parameters: {} };

const ALIAS = "s2c_keys";

export function columnOf(dialect: Dialect, alias: string, column: TableColumn): string {
  return `${alias}.${dialect.syntax.quote(column.name)}`;
}

export function keyTextOf(dialect: Dialect, alias: string, column: TableColumn): string {
  return dialect.types.keyText({ ...column, sql: columnOf(dialect, alias, column) });
}

export function where(conditions: readonly string[]): string {
  return conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : "";
}

/** Without a key, the whole table is one range. */
export function countInRanges(
  database: CountedDatabase,
  name: string,
  { table, key }: { readonly table: Table; readonly key: readonly TableColumn[] },
  count: (session: CountingSession, range: Range) => Promise<Amounts>,
): SourceCount {
  const { dialect, settings } = database;

  async function endAfter(
    { ask }: CountingSession,
    after: KeyValues | undefined,
  ): Promise<KeyValues | undefined> {
    const rest = rangeOf(dialect, key, after, undefined);
    const columns = key.map((column) => columnOf(dialect, ALIAS, column)).join(", ");

    const [end] = await ask(
      `SELECT ${key.map((column) => keyTextOf(dialect, "s2c_end", column)).join(", ")} FROM (` +
        `SELECT ${columns} FROM ${table.sql} AS ${ALIAS}${where(after ? rest.on(ALIAS) : notNull(dialect, ALIAS, key))} ` +
        `ORDER BY ${columns} OFFSET ${settings.reconcilePageSize - 1} ROWS FETCH NEXT 1 ROWS ONLY) AS s2c_end`,
      rest.parameters,
    );

    return end?.map((text) => text ?? "");
  }

  return database.count(
    `${name} by ${key.map((column) => column.name).join(", ")}`,
    async (session, after) => {
      const through = key.length > 0 ? await endAfter(session, after) : undefined;

      return { amounts: await count(session, rangeOf(dialect, key, after, through)), through };
    },
  );
}

function notNull(dialect: Dialect, alias: string, key: readonly TableColumn[]): string[] {
  return key
    .filter(({ isNullable }) => isNullable)
    .map((column) => `${columnOf(dialect, alias, column)} IS NOT NULL`);
}

/** Rows with a NULL in their key belong to the first range. */
function rangeOf(
  dialect: Dialect,
  key: readonly TableColumn[],
  after: KeyValues | undefined,
  through: KeyValues | undefined,
): Range {
  function bound(alias: string, end: "low" | "high"): string {
    const columns = key.map((column) => columnOf(dialect, alias, column));
    const values = key.map(({ type }, index) => dialect.types.keyValue(`@s2c_${end}${index}`, type));
    const operator = end === "low" ? ">" : "<=";

    if (dialect.syntax.comparesRows) return `(${columns.join(", ")}) ${operator} (${values.join(", ")})`;

    return columns.reduceRight(
      (rest, column, index) =>
        rest === ""
          ? `${column} ${operator} ${values[index]}`
          : `(${column} ${operator[0]} ${values[index]} OR (${column} = ${values[index]} AND ${rest}))`,
      "",
    );
  }

  function on(alias: string): string[] {
    const hasNoNull = notNull(dialect, alias, key);
    const upper = through ? [bound(alias, "high")] : [];

    if (after) return [...hasNoNull, bound(alias, "low"), ...upper];
    return hasNoNull.length === 0
      ? upper
      : upper.map((sql) => `(${sql} OR NOT (${hasNoNull.join(" AND ")}))`);
  }

  const named = (end: string, values: KeyValues = []): [string, string][] =>
    values.map((value, index) => [`s2c_${end}${index}`, value]);

  return { on, parameters: Object.fromEntries([...named("low", after), ...named("high", through)]) };
}
