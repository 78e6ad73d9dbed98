import type { Context } from "../engine/scope.js";
import type { Row } from "../values/types.js";
import { rowCompleter, type Write } from "./changes.js";
import { checkChildren, checkRows, keyReader } from "./constraints.js";
import type { ForeignKey, Table } from "./database.js";

/** An UPDATE or DELETE with all that foreign keys make of it. Constraints are checked once all of it is done. */
export function withCascades(first: Write, context: Context): Write[] {
  const writes = [first];
  const rowsOf = (table: Table) =>
    writes.findLast((write) => write.table === table)?.rows ?? context.rowsOf(table);
  const after = { ...context, rowsOf };

  for (const write of writes) {
    for (const child of context.database.tables) {
      for (const foreignKey of child.foreignKeys.filter(({ parent }) => parent === write.table)) {
        const next = cascade(write, child, foreignKey, after);
        if (next) writes.push(next);
      }
    }
  }

  for (const { table, replaced, changed } of writes) {
    checkRows(table, rowsOf(table), [], after, changed);
    checkChildren(table, rowsOf(table), replaced, after);
  }

  return writes;
}

function cascade(parent: Write, table: Table, foreignKey: ForeignKey, context: Context): Write | undefined {
  const { columns, parentColumns, onDelete, onUpdate } = foreignKey;
  const action = parent.changed.length === 0 ? onDelete : onUpdate;
  if (!action) return undefined;

  // What became of each parent whose key is gone: a row with another key, or nothing.
  const parentKeyOf = keyReader(parent.table, parentColumns);
  const successors = new Map<unknown, Row | undefined>();

  for (const [index, row] of parent.replaced.entries()) {
    const successor = parent.changed[index];
    if (!successor || parentKeyOf(successor) !== parentKeyOf(row))
      successors.set(parentKeyOf(row), successor);
  }

  const [keyOf, complete] = [keyReader(table, columns), rowCompleter(table, context)];
  const write: Write = { table, rows: [], replaced: [], changed: [] };

  for (const row of context.rowsOf(table)) {
    if (columns.some((position) => row[position] === null) || !successors.has(keyOf(row))) {
      write.rows.push(row);
      continue;
    }

    write.replaced.push(row);
    const successor = successors.get(keyOf(row));
    if (action === "CASCADE" && !successor) continue;

    const updated = [...row];
    for (const [at, position] of columns.entries())
      updated[position] = action === "CASCADE" ? successor![parentColumns[at]!]! : null;

    write.changed.push(complete(updated));
    write.rows.push(updated);
  }

  return write.replaced.length > 0 ? write : undefined;
}
