import type { Dialect } from "../../sql/dialect/dialect.js";
import type { ColumnType } from "../../sql/dialect/types.js";
import {
  EVERY_ROW,
  inPage,
  inRange,
  type Keyset,
  OWN_PREFIX,
  type Page,
  statementOn,
} from "../../sql/keyset.js";
import type { Statement } from "../../sql/session.js";
import type { TableColumn } from "../catalog/table.js";
import {
  columnSql,
  enclosed,
  keyColumns,
  type Lines,
  orderBy,
  rowsOf,
  selection,
  sortTerm,
  tableSql,
} from "../mapping/clauses.js";
import { type Embed, parentColumns, type Value } from "../mapping/mapping.js";
import { isNumbered, type Layout, type TableNode } from "./layout.js";

/** A column of the union. */
interface UnionColumn {
  readonly name: string;
  /** What a branch puts in it. Undefined is NULL. */
  sqlIn(branch: TableNode): string | undefined;
  /** A NULL of the column's type, for a first branch that has nothing to put in it. */
  readonly typedNull?: string;
}

interface SortKey extends UnionColumn {
  readonly term: string;
  /** Set when the column helps to tell a parent from others. */
  readonly identifies?: { readonly node: TableNode; readonly type: ColumnType };
}

export interface UnionStatement {
  statement(page: Page): Statement;
  /** A row is its node's number, then a text for each of these (the root's key first), then the value columns. */
  readonly identities: readonly TableNode[];
  /** After those, a text for each listed column of each of these. */
  readonly listed: readonly TableNode[];
}

const NODE = `${OWN_PREFIX}node`;
const ROW_NUMBER = `${OWN_PREFIX}number`;

export function unionStatement(layout: Layout, keyset: Keyset): UnionStatement {
  const { dialect } = keyset;
  const sortKeys = sortKeysOf(dialect, layout);
  const values = valueColumns(dialect, layout);

  const identities = sortKeys.flatMap(({ name, identifies }) =>
    identifies
      ? [{ node: identifies.node, text: dialect.types.keyText({ name, sql: name, type: identifies.type }) }]
      : [],
  );

  const listed = layout.nodes.flatMap((node) => listedColumns(dialect, node));
  const selected = [
    NODE,
    ...identities.map(({ text }) => text),
    ...[...values, ...listed].map(({ name }) => name),
  ];
  const columns = [...sortKeys, ...values, ...listed];

  function statement(page: Page): Statement {
    const range = inPage(keyset, page);

    const branches = layout.nodes.flatMap((node) => [
      ...(node.embed ? ["UNION ALL"] : []),
      ...selection(dialect, branchColumns(dialect, columns, node), branchRows(keyset, node, page)),
    ]);

    const lines = [
      `SELECT ${selected.join(", ")}`,
      ...enclosed("FROM (", branches, `) AS ${OWN_PREFIX}rows`),
      `ORDER BY ${sortKeys.map(({ term }) => term).join(", ")}`,
    ];

    return { text: lines.join("\n"), parameters: { ...keyset.parameters, ...range.parameters } };
  }

  return {
    statement,
    identities: identities.map(({ node }) => node),
    listed: listed.map(({ node }) => node),
  };
}

/** The root's branch comes first, so it names the union's columns. */
function branchColumns(dialect: Dialect, columns: readonly UnionColumn[], node: TableNode): Lines[] {
  if (node.embed) return [[columns.map((column) => column.sqlIn(node) ?? "NULL").join(", ")]];

  return columns.map(({ name, sqlIn, typedNull }) => [
    `${sqlIn(node) ?? (dialect.syntax.needsTypedNulls ? typedNull : undefined) ?? "NULL"} AS ${name}`,
  ]);
}

function typedNull(sql: string, { level, number }: TableNode): string | undefined {
  return number > 1 ? `(SELECT ${sql} FROM ${tableSql(level)} WHERE 1 = 0)` : undefined;
}

/** The root's key; then at each depth which embed a row lies under, and that embed's order. */
function sortKeysOf(dialect: Dialect, { nodes }: Layout): SortKey[] {
  const deepest = Math.max(...nodes.map(({ path }) => path.length - 1));
  const keys = nodes.slice(0, 1).flatMap((root) => orderOf(dialect, root));

  for (let depth = 1; depth < deepest; depth++) {
    const name = `${OWN_PREFIX}under${depth}`;

    keys.push({ name, term: name, sqlIn: ({ path }) => String(path[depth]?.number ?? 0) });
    keys.push(
      ...nodes.filter(({ path }) => path.length - 1 === depth).flatMap((node) => orderOf(dialect, node)),
    );
  }

  const leaves = nodes.filter(({ path }) => deepest > 0 && path.length - 1 === deepest);

  return [
    ...keys,
    { name: NODE, term: NODE, sqlIn: ({ number }) => String(number) },
    ...leaves.flatMap((node) => orderOf(dialect, node)),
  ];
}

function orderOf(dialect: Dialect, node: TableNode): SortKey[] {
  const { level, embed, number } = node;
  const under = (sql: string) => (branch: TableNode) => (branch.path.includes(node) ? sql : undefined);

  if (isNumbered(node)) {
    const name = `${OWN_PREFIX}order${number}`;
    const identifies = { node, type: dialect.types.rowNumber };

    return [{ name, term: name, sqlIn: under(`${level.alias}.${ROW_NUMBER}`), typedNull: "0", identifies }];
  }

  const order = embed?.order ?? level.key.map((column) => ({ column, isDescending: false }));

  return order.map((sort, index) => {
    const name = `${OWN_PREFIX}order${number}_${index}`;
    const sql = columnSql(dialect, level, sort.column);
    const isIdentity = level.key.includes(sort.column) && (!embed || embed.embeds.length > 0);

    return {
      name,
      term: embed ? sortTerm(dialect, name, sort) : name,
      sqlIn: under(sql),
      typedNull: typedNull(sql, node),
      identifies: isIdentity ? { node, type: sort.column.type } : undefined,
    };
  });
}

function valueColumns(dialect: Dialect, { nodes, slotCount }: Layout): UnionColumn[] {
  return Array.from({ length: slotCount }, (_, slot) => {
    const users = nodes.flatMap((node) =>
      [...node.slots].filter((entry) => entry[1] === slot).map(([value]) => ({ node, value })),
    );

    const selected = new Map(users.map(({ node, value }) => [node, exactSql(dialect, node, value)]));
    const [first] = users;

    return {
      name: `${OWN_PREFIX}value${slot}`,
      sqlIn: (branch) => selected.get(branch),
      typedNull:
        first && typedNull(dialect.types.exactValue(first.value.sql, first.value.type).sql, first.node),
    };
  });
}

function listedColumns(dialect: Dialect, node: TableNode): (UnionColumn & { node: TableNode })[] {
  return keyColumns(dialect, node.level, node.level.listing?.columns ?? []).map((column, index) => {
    const sql = dialect.types.keyText(column);

    return {
      node,
      name: `${OWN_PREFIX}listed${node.number}_${index}`,
      sqlIn: (branch) => (branch === node ? sql : undefined),
      typedNull: typedNull(sql, node),
    };
  });
}

function exactSql(dialect: Dialect, node: TableNode, value: Value): string {
  const sql = value.column ? value.sql : `${node.level.alias}.${computedName(node, value)}`;

  return dialect.types.exactValue(sql, value.type).sql;
}

function computedName({ slots }: TableNode, value: Value): string {
  return `${OWN_PREFIX}computed${slots.get(value)}`;
}

/** Each table on the way down is a derived table, so the user's SQL sees only the columns of its own. */
function branchRows(keyset: Keyset, branch: TableNode, page: Page): Lines {
  const { dialect } = keyset;

  return branch.path.flatMap((node, depth) => {
    const { embed, level } = node;
    const columns = derivedColumns(dialect, node, branch.path[depth + 1]?.embed);

    if (!embed) {
      const rows = statementOn(keyset, inPage(keyset, page), (clauses) => clauses).text;
      return enclosed("FROM (", selection(dialect, columns, [rows]), `) AS ${level.alias}`);
    }

    const rows = rowsOf(dialect, embed, depth === 1 ? pageOfChildren(keyset, branch, embed, page) : []);
    const query = selection(
      dialect,
      columns,
      [...rows, ...(embed.limit ? orderBy(dialect, embed) : [])],
      embed.limit,
    );

    return enclosed(`${dialect.syntax.lateralJoin} (`, query, `) AS ${level.alias}`);
  });
}

/** What a table hands on: its order, and either its values or what the `next` table is matched with. */
function derivedColumns(dialect: Dialect, node: TableNode, next: Embed | undefined): Lines[] {
  const { level, embed } = node;
  const values = next ? [] : [...node.slots.keys()];

  const columns = new Set<TableColumn>([
    ...(embed?.order.map(({ column }) => column) ?? level.key),
    ...(next ? parentColumns(next) : (level.listing?.columns ?? [])),
    ...values.flatMap(({ column }) => column ?? []),
  ]);

  const selected = [
    ...[...columns].map((column) => columnSql(dialect, level, column)),
    ...values.filter(({ column }) => !column).map((value) => `${value.sql} AS ${computedName(node, value)}`),
    ...(embed && isNumbered(node)
      ? [`ROW_NUMBER() OVER (${orderBy(dialect, embed).join("")}) AS ${ROW_NUMBER}`]
      : []),
  ];

  return [[selected.join(", ")]];
}

/** The page's range of keys, as a condition on the child's own columns. Empty where it is not needed or not safe. */
function pageOfChildren({ dialect }: Keyset, { path }: TableNode, embed: Embed, page: Page): Lines {
  if (!dialect.syntax.needsRangeOnChildren || embed.junction) return [];

  // The planner knows how long a list is, and looks each key up. A repeated list only misleads it.
  if ("keys" in page) return [];

  const rootKey = path[0]?.level.key ?? [];
  const columns = rootKey.flatMap((column) => {
    const own = embed.on.find(({ outer }) => outer === column)?.own;
    const sortsAlike = own?.type.name === column.type.name && own.type.collation === column.type.collation;

    return sortsAlike ? [own] : [];
  });

  if (columns.length < rootKey.length) return [];

  const { sql } = inRange({ dialect, key: keyColumns(dialect, embed, columns) }, page);
  return sql === EVERY_ROW ? [] : [sql];
}
