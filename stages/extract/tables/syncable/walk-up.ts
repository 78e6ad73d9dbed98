// Finds the roots above changed rows. It ignores `where` and `limit`, since a row matters as it enters or leaves them.

import type { Dialect } from "../../sql/dialect/dialect.js";
import type { KeyValues } from "../../sql/dialect/keys.js";
import { OWN_PREFIX } from "../../sql/keyset.js";
import type { Statement } from "../../sql/session.js";
import type { Table, TableColumn } from "../catalog/table.js";
import { columnSql, keyColumns, tableSql } from "../mapping/clauses.js";
import type { Scope } from "../mapping/mapping.js";
import type { Node, WatchedNode } from "./nodes.js";

/** A table on the way up, and the columns by which its rows are looked for. */
export interface Search {
  readonly table: Table;
  readonly columns: readonly TableColumn[];
}

export interface Walk {
  /** Empty when the logged values hold the root's key. */
  readonly searches: readonly Search[];
  /** Where the root's key is among the logged values, when no statement is needed. */
  readonly places?: readonly number[];
  /** Selects the texts of the roots' keys. */
  statement(logged: readonly KeyValues[]): Statement;
}

export function walkUp(dialect: Dialect, node: WatchedNode): Walk {
  const start = (node.logsLink && node.parent) || node;
  const columns = start === node ? node.logged : node.on.map(({ outer }) => outer);

  const path = pathUp(start);
  const scopes = path.map(({ scope }, step): Scope => ({ ...scope, alias: `${OWN_PREFIX}up${step}` }));
  const [first, last] = [scopes[0], scopes.at(-1)] as [Scope, Scope];
  const rootKey = path.at(-1)?.link ?? [];

  const joins = path.slice(0, -1).map(({ on }, step) => {
    const [below, above] = scopes.slice(step) as [Scope, Scope];
    const pairs = on.map(
      ({ own, outer }) => `${columnSql(dialect, below, own)} = ${columnSql(dialect, above, outer)}`,
    );

    return `JOIN ${tableSql(above)} ON ${pairs.join(" AND ")}`;
  });

  // A value keeps the type of the column that it was logged from, and so is compared as the mapping's join does.
  const searched = keyColumns(dialect, first, columns).map((column, index) => ({
    ...column,
    type: node.logged[index]?.type ?? column.type,
  }));

  function statement(logged: readonly KeyValues[]): Statement {
    const { sql, parameters } = dialect.keys.inList(searched, logged);
    const texts = keyColumns(dialect, last, rootKey).map((column) => dialect.types.keyText(column));
    const lines = [
      `SELECT DISTINCT ${texts.join(", ")}`,
      `FROM ${tableSql(first)}`,
      ...joins,
      `WHERE ${sql}`,
    ];

    return { text: lines.join("\n"), parameters };
  }

  const places = rootKey.map((key) =>
    columns.findIndex((column, index) => column === key && spellsAlike(dialect, key, node.logged[index])),
  );
  if (path.length === 1 && !places.includes(-1)) return { searches: [], places, statement };

  const above = path.flatMap(({ parent, on }) =>
    parent ? { table: parent.scope.table, columns: on.map(({ outer }) => outer) } : [],
  );
  return { searches: [{ table: first.table, columns }, ...above], statement };
}

function pathUp(node: Node): Node[] {
  return node.parent ? [node, ...pathUp(node.parent)] : [node];
}

function spellsAlike(dialect: Dialect, key: TableColumn, logged: TableColumn | undefined): boolean {
  if (logged === key) return true;

  const { name, precision, scale } = logged?.type ?? {};
  const isSameType = name === key.type.name && precision === key.type.precision && scale === key.type.scale;

  return isSameType && dialect.types.hasOneSpelling(key.type);
}
