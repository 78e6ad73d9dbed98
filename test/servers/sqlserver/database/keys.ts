import { type Context, sameName } from "../engine/scope.js";
import { raise } from "../errors.js";
import type { Constraint } from "../language/syntax.js";
import { typeText } from "../values/types.js";
import { columnPosition, type Database, type Table } from "./database.js";
import { tableNamed } from "./objects.js";

export function addIndex(
  table: Table,
  constraint: Extract<Constraint, { isConstraint: boolean }>,
  database: Database,
): void {
  const { kind, isConstraint, filter } = constraint;
  const columns = constraint.columns.map((name) => columnPosition(table, name));
  const included = (constraint.included ?? []).map((name) => columnPosition(table, name));

  for (const { name, type, notNull } of columns.map((position) => table.columns[position]!)) {
    if (type.length === Infinity || type.length < 0) {
      raise(
        1919,
        `Column '${name}' in table '${table.name}' is of a type that is invalid for use as a key column in an index.`,
      );
    }
    if (kind === "primary" && !notNull)
      raise(8111, `Cannot define PRIMARY KEY constraint on nullable column in table '${table.name}'.`);
  }

  if (kind === "primary" && table.indexes.some(({ id }) => id === 1))
    raise(1779, `Table '${table.name}' already has a primary key defined on it.`);

  const name = constraint.name ?? `${kind === "primary" ? "PK" : "UQ"}__${table.name}__${database.nextId()}`;
  const id = kind === "primary" ? 1 : table.indexes.length + 2;
  table.indexes = [...table.indexes, { id, name, kind, isConstraint, columns, included, filter }];
}

export function addForeignKey(
  table: Table,
  constraint: Constraint & { kind: "foreign" },
  isTrusted: boolean,
  context: Context,
): void {
  const isOwn =
    sameName(constraint.parent.at(-1)!, table.name) &&
    sameName(constraint.parent.at(-2) ?? "dbo", table.schema);
  const parent = isOwn ? table : tableNamed(constraint.parent, context);

  const columns = constraint.columns.map((name) => columnPosition(table, name));
  const parentColumns =
    constraint.parentColumns?.map((name) => columnPosition(parent, name)) ??
    parent.indexes.find(({ id }) => id === 1)?.columns ??
    [];

  const parentIndex = parent.indexes.find(
    (index) => index.kind !== "index" && !index.filter && index.columns.join() === parentColumns.join(),
  );
  if (!parentIndex || columns.length !== parentColumns.length) {
    raise(
      1776,
      `There are no primary or candidate keys in the referenced table '${parent.name}' that match the referencing column list.`,
    );
  }

  for (const [at, position] of columns.entries()) {
    const [own, referenced] = [table.columns[position]!, parent.columns[parentColumns[at]!]!];
    if (
      typeText(own.type) !== typeText(referenced.type) ||
      own.type.collation !== referenced.type.collation
    ) {
      raise(
        1778,
        `Column '${parent.name}.${referenced.name}' is not the same data type as referencing column '${table.name}.${own.name}'.`,
      );
    }
  }

  const { onDelete, onUpdate } = constraint;
  if (isOwn && (onDelete || onUpdate))
    raise(
      1785,
      `A FOREIGN KEY constraint on table '${table.name}' may cause cycles or multiple cascade paths.`,
    );

  const id = context.database.nextId();
  const name = constraint.name ?? `FK__${table.name}__${id}`;
  table.foreignKeys = [
    ...table.foreignKeys,
    { id, name, columns, parent, parentColumns, parentIndex, isTrusted, onDelete, onUpdate },
  ];
}
