import { compileCondition } from "../engine/compile-condition.js";
import type { Context } from "../engine/scope.js";
import { raise } from "../errors.js";
import { combineKeys, type Key, keyMaker } from "../values/ordering.js";
import type { Row } from "../values/types.js";
import { rowScope } from "./changes.js";
import type { ForeignKey, Index, Table } from "./database.js";

export function keyReader(table: Table, columns: number[]): (row: Row) => Key | null {
  const makers = columns.map((position) => keyMaker(table.columns[position]!.type));
  return (row) =>
    combineKeys(columns.map((position, at) => (row[position] === null ? null : makers[at]!(row[position]))));
}

/** The keys of a unique index. `earlier` is a version of the table that `rows` only adds to. */
function uniqueKeys(
  table: Table,
  index: Index,
  rows: Row[],
  earlier: Row[],
  context: Context,
): Set<Key | null> {
  if (index.known?.rows === rows) return index.known.keys;

  const carried = index.known?.rows === earlier ? index.known.keys : undefined;
  const keys = carried ?? new Set<Key | null>();
  index.known = undefined;

  const { cell, scope } = rowScope(table, context);
  const filter = index.filter && compileCondition(index.filter, scope);
  const keyOf = keyReader(table, index.columns);

  for (cell.row of rows.slice(carried ? earlier.length : 0)) {
    if (filter && !filter.test()) continue;
    if (keys.size < keys.add(keyOf(cell.row)).size) continue;

    const value = index.columns.map((position) => cell.row[position]).join(", ");
    raise(
      index.isConstraint ? 2627 : 2601,
      `Cannot insert duplicate key in object '${table.schema}.${table.name}' (${index.name}). The duplicate key value is (${value}).`,
    );
  }

  index.known = { rows, keys };
  return keys;
}

function checkReferences(
  child: Table,
  foreignKey: ForeignKey,
  rows: Row[],
  isKnown: (key: Key | null) => boolean,
): void {
  const keyOf = keyReader(child, foreignKey.columns);

  for (const row of rows) {
    if (foreignKey.columns.some((position) => row[position] === null) || isKnown(keyOf(row))) continue;
    raise(547, `The statement conflicted with the FOREIGN KEY constraint "${foreignKey.name}".`);
  }
}

/** Checks a table's next version. `unchanged` is the part at its start that was checked before. */
export function checkRows(
  table: Table,
  rows: Row[],
  unchanged: Row[],
  context: Context,
  changed = rows.slice(unchanged.length),
): void {
  for (const index of table.indexes)
    if (index.kind !== "index") uniqueKeys(table, index, rows, unchanged, context);

  const { cell, scope } = rowScope(table, context);
  for (const { test } of table.checks.map((check) => compileCondition(check, scope))) {
    for (cell.row of changed)
      if (test() === false)
        raise(547, `The statement conflicted with a CHECK constraint of '${table.name}'.`);
  }

  for (const foreignKey of table.foreignKeys) {
    const { parent, parentIndex } = foreignKey;
    const keys = uniqueKeys(
      parent,
      parentIndex,
      parent === table ? rows : context.rowsOf(parent),
      [],
      context,
    );
    checkReferences(table, foreignKey, changed, (key) => keys.has(key));
  }
}

/** After an UPDATE or DELETE, no child may be left without its parent. */
export function checkChildren(table: Table, rows: Row[], replaced: Row[], context: Context): void {
  for (const child of context.database.tables) {
    for (const foreignKey of child.foreignKeys.filter(({ parent }) => parent === table)) {
      const kept = uniqueKeys(table, foreignKey.parentIndex, rows, [], context);
      const lost = new Set(
        replaced.map(keyReader(table, foreignKey.parentColumns)).filter((key) => !kept.has(key)),
      );

      if (lost.size > 0)
        checkReferences(
          child,
          foreignKey,
          child === table ? rows : context.rowsOf(child),
          (key) => !lost.has(key),
        );
    }
  }
}
