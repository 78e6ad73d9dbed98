import { UsageError } from "../../../../shared/errors.js";
import type { EmbedSettings } from "../../../../shared/pipeline/mapping.js";
import type { Dialect } from "../../sql/dialect/dialect.js";
import { columnNamed, findColumn } from "../catalog/names.js";
import { foreignKeysBetween, keyOf, type Table, type TableColumn } from "../catalog/table.js";
import type { Pair, SortColumn } from "./mapping.js";

type Written = Readonly<Record<string, string>>;

const DIRECTION = /^(.+?)(?:\s+(asc|desc))?$/is;

export function writtenPairs(own: Table, outer: Table, on: Written): Pair[] {
  return Object.entries(on).map(([left, right]) => ({
    own: findColumn(own, left),
    outer: findColumn(outer, right),
  }));
}

/** The ways in which rows of `own` point at a row of `outer`. */
function referencesTo(own: Table, outer: Table): Pair[][] {
  return foreignKeysBetween(own, outer).map(({ pairs }) =>
    pairs.map(({ child, parent }) => ({ own: findColumn(own, child), outer: findColumn(outer, parent) })),
  );
}

/** The ways in which a row of `outer` points at a row of `own`. */
function referencesFrom(own: Table, outer: Table): Pair[][] {
  return referencesTo(outer, own).map((pairs) => pairs.map((pair) => ({ own: pair.outer, outer: pair.own })));
}

/**
 * Foreign keys may run both ways, as within one table. Then `one` takes the row that the parent points at, and an
 * array takes the rows that point at the parent.
 */
export function foreignKeyChoices(own: Table, outer: Table, isOne: boolean): Pair[][] {
  const [first, second] = isOne ? [referencesFrom, referencesTo] : [referencesTo, referencesFrom];
  const preferred = first(own, outer);

  return preferred.length > 0 ? preferred : second(own, outer);
}

export function onlyChoice(choices: readonly Pair[][], own: Table, outer: Table): Pair[] {
  const [pairs, ...others] = choices;
  const between = `${own.label} and ${outer.label}`;

  if (!pairs) {
    const example = likelyPairs(own, outer);
    const on = example ? onSetting(example) : `on: { column of ${own.name}: column of ${outer.name} }`;

    throw new UsageError(`No foreign key joins ${between}. Name the columns that match, as in "${on}".`);
  }

  if (others.length > 0) {
    const options = choices.map((choice) => `"${onSetting(choice)}"`).join(" or ");
    throw new UsageError(`More than one foreign key joins ${between}. Choose with ${options}.`);
  }

  return pairs;
}

function onSetting(pairs: readonly Pair[]): string {
  return `on: { ${pairs.map(({ own, outer }) => `${own.name}: ${outer.name}`).join(", ")} }`;
}

/** One table's key, when the other has columns of the same names. */
function likelyPairs(own: Table, outer: Table): Pair[] | undefined {
  for (const key of [keyOf(outer), keyOf(own)]) {
    const pairs = (key ?? []).flatMap(({ name }) => {
      const [left, right] = [columnNamed(own, name), columnNamed(outer, name)];
      return left && right && name.toLowerCase() !== "id" ? [{ own: left, outer: right }] : [];
    });

    if (pairs.length === key?.length) return pairs;
  }

  return undefined;
}

export function sortable(dialect: Dialect, column: TableColumn): TableColumn {
  if (dialect.types.canBeKey(column.type)) return column;

  throw new UsageError(
    `The database cannot sort by "${column.name}", which is of type ${column.type.name}.`,
    { hint: "Name another column, or read from a view that casts this one." },
  );
}

export function writtenOrder(
  dialect: Dialect,
  table: Table,
  orderBy: EmbedSettings["orderBy"] = [],
): SortColumn[] {
  const isOneTerm = (text: string): boolean =>
    columnNamed(table, DIRECTION.exec(text)?.[1] ?? text) !== undefined;

  return orderBy
    .flatMap((text) => (isOneTerm(text) ? text : text.split(",").map((term) => term.trim())))
    .map((term) => {
      const [, name = term, direction] = columnNamed(table, term) ? [] : (DIRECTION.exec(term) ?? []);

      return {
        column: sortable(dialect, findColumn(table, name)),
        isDescending: direction?.toLowerCase() === "desc",
      };
    });
}

/** Breaks ties, so that the same rows always give the same array. */
export function thenBy(order: readonly SortColumn[], columns: readonly TableColumn[]): SortColumn[] {
  return [...order, ...columns.map((column) => ({ column, isDescending: false }))].filter(
    (sort, index, all) => all.findIndex(({ column }) => column === sort.column) === index,
  );
}
