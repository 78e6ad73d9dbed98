// Finds out what a mapping's documents depend on, and refuses a mapping for which the log cannot tell all of it.

import { UsageError } from "../../../../shared/errors.js";
import type { ChangeLogs } from "../../sql/change-logs.js";
import type { Dialect } from "../../sql/dialect/dialect.js";
import type { Token } from "../../sql/tokens.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Table, TableColumn } from "../catalog/table.js";
import { countsIn, embedsBelow, type Mapping } from "../mapping/mapping.js";
import { type Node, nodesOf, tablesIn, type WatchedNode } from "./nodes.js";

/** SQL that the user wrote on the rows of one table. */
interface Expression {
  readonly setting: string;
  readonly table: Table;
  readonly tokens: readonly Token[];
}

const CANNOT_FOLLOW_HINT =
  "Embed or count the tables that it reads, so that their changes can be followed. " +
  "Or set sync.read: everything, which repeats a full pass and needs no log.";

/** Throws one `UsageError` that names every setting whose changes cannot be followed. */
export async function watchNodes(
  catalog: Catalog,
  logs: ChangeLogs,
  mapping: Mapping,
): Promise<WatchedNode[]> {
  const nodes = nodesOf(mapping);
  const watched: WatchedNode[] = [];
  const problems: string[] = [];

  for (const table of tablesIn(nodes)) {
    const logged = table.isView ? "is a view" : await logs.loggedColumns(catalog, table);

    for (const node of nodes.filter(({ scope }) => scope.table === table)) {
      const found = typeof logged === "string" ? logged : watch(catalog.dialect, node, logged);

      if (typeof found !== "string") watched.push(found);
      else problems.push(`${node.setting}: Sync cannot follow ${table.label}, which ${found}.`);
    }
  }

  for (const node of watched) {
    const hidden = await findHiddenColumn(catalog, node);
    if (hidden)
      problems.push(`${node.setting}: Sync needs the values of ${hidden}, which are hidden from this login.`);
  }

  for (const expression of expressionsOf(catalog.dialect, mapping)) {
    const reason = await findOtherRows(catalog, expression);
    if (reason) problems.push(`${expression.setting}: Sync cannot tell which rows ${reason} reads.`);
  }

  if (problems.length > 0) throw new UsageError(problems.join("\n"), { hint: CANNOT_FOLLOW_HINT });
  return watched;
}

export function volatileNotices(dialect: Dialect, mapping: Mapping): string[] {
  return expressionsOf(dialect, mapping).flatMap(({ setting, tokens }) => {
    const token = levelsOf(tokens).flat().find(dialect.functions.isVolatile);
    if (!token) return [];

    return `${setting} uses ${token.name}, so it can change while no row does. Only the full pass of sync.compareHours catches that.`;
  });
}

/** A policy may be changed, or read other tables, and no log shows either as a change of the rows that it hides. */
export async function policyNotices(catalog: Catalog, nodes: readonly Node[]): Promise<string[]> {
  const restrictions = await catalog.restrictions();
  const notices: string[] = [];

  for (const table of tablesIn(nodes)) {
    if (!(await restrictions.of(table)).some(({ kind }) => kind === "row-level-security")) continue;

    notices.push(
      `${table.label} has row-level security, so a row can appear or vanish while it does not change. Only the full pass of sync.compareHours catches that.`,
    );
  }

  return notices;
}

/** Gives the reason when the node cannot be watched. */
function watch(dialect: Dialect, node: Node, logged: readonly TableColumn[]): WatchedNode | string {
  const isLogged = (column: TableColumn): boolean => logged.some(({ name }) => name === column.name);
  if (node.link.every(isLogged)) return { ...node, logsLink: true, logged: node.link };

  const { columns, indexes } = node.scope.table;
  const usable = columns.filter(
    (column) =>
      isLogged(column) &&
      !column.isNullable &&
      column.readError === undefined &&
      dialect.types.canBeKey(column.type),
  );

  // Columns that are not unique find more rows than the changed one, which does no harm.
  const key = indexes.find((index) => index.isUnique && index.columns.every((own) => usable.includes(own)));
  if (usable.length === 0) return "has no key that is in the log and that this login may read";

  return { ...node, logsLink: false, logged: key?.columns ?? usable };
}

/** A mask would pass for the value, and the rows that it stands for would never be found. */
async function findHiddenColumn(
  catalog: Catalog,
  { scope, logged }: WatchedNode,
): Promise<string | undefined> {
  const found = await (await catalog.restrictions()).of(scope.table);
  const column = logged.find(({ name }) => found.some(({ columns }) => columns?.includes(name)));

  return column && `${scope.table.label}.${column.name}`;
}

function expressionsOf(dialect: Dialect, { root }: Mapping): Expression[] {
  const levels = [{ ...root, setting: "source" }, ...embedsBelow(root), ...countsIn(root)];

  return levels.flatMap(({ setting, table, where, values }) =>
    [
      ...(where === undefined ? [] : [{ setting: `${setting}.where`, sql: where }]),
      ...values.filter(({ column, counted }) => !column && !counted),
    ].map(({ setting, sql }) => ({ setting, table, tokens: dialect.syntax.tokenize(sql) })),
  );
}

/** Names the first part of the expression that may read other rows than its own. */
async function findOtherRows(catalog: Catalog, { table, tokens }: Expression): Promise<string | undefined> {
  for (const level of levelsOf(tokens)) {
    if (["SELECT", "WITH", "TABLE"].includes(level[0]?.keyword ?? "")) return "its subquery";

    for (const [index, token] of level.entries()) {
      if (token.kind !== "group") continue;
      if (level[index - 1]?.keyword === "OVER") return "its window function";

      const name = nameBefore(level, index);
      if (name.length > 0 && (await catalog.dialect.functions.mayReadTables(catalog, table, name)))
        return `the function ${name.map((part) => part.name).join(".")}`;
    }
  }

  return undefined;
}

/** The tokens, and those inside each pair of parentheses. */
function levelsOf(tokens: readonly Token[]): (readonly Token[])[] {
  return [tokens, ...tokens.flatMap(({ kind, inner }) => (kind === "group" ? levelsOf(inner) : []))];
}

function nameBefore(tokens: readonly Token[], index: number): Token[] {
  const last = tokens[index - 1];
  if (last?.kind !== "word" && last?.kind !== "quoted") return [];

  return tokens[index - 2]?.keyword === "." ? [...nameBefore(tokens, index - 2), last] : [last];
}
