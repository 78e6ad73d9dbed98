// What a mapping means, written again as plain SQL. None of the extract's SQL is used here, since a count that
// shared a fault with the extract would agree with it. The linter keeps the two apart.

import type { Dialect } from "../sql/dialect/dialect.js";
import type { TableColumn } from "../tables/catalog/table.js";
import {
  type Embed,
  type Level,
  type Pair,
  parentColumns,
  type Scope,
  type Value,
} from "../tables/mapping/mapping.js";
import { chainOf, identityOf, type Place, tracesOf } from "./places.js";
import { columnOf, EVERY_ROW, type Range, where } from "./ranges.js";

/** The rows that documents should hold at one place, a row for each copy. */
export interface Placed {
  readonly from: string;
  readonly conditions: readonly string[];
}

export function aliasedTable({ table, alias }: Scope): string {
  return `${table.sql} AS ${alias}`;
}

/** What `placedRows` calls the rows of a place. They have their table's column names. */
export function aliasOf(place: Place): string {
  return `s2c_level${chainOf(place).length}`;
}

/** The user's SQL may end in a line comment. */
function userCondition(level: Pick<Level, "where">): string[] {
  return level.where === undefined ? [] : [`(${level.where}\n)`];
}

function equalities(dialect: Dialect, on: readonly Pair[], ownAlias: string, outerAlias: string): string[] {
  return on.map(
    ({ own, outer }) => `${columnOf(dialect, ownAlias, own)} = ${columnOf(dialect, outerAlias, outer)}`,
  );
}

function exists(scope: Scope, conditions: readonly string[]): string {
  return `EXISTS (SELECT 1 FROM ${aliasedTable(scope)}${where(conditions)})`;
}

/** The level's own `where`, and its `required` embeds. */
function filtersOf(dialect: Dialect, level: Level): string[] {
  const required = level.embeds
    .filter(({ isRequired }) => isRequired)
    .map((embed) => {
      const { junction } = embed;
      const joined = equalities(dialect, embed.on, embed.alias, (junction ?? level).alias);
      const child = exists(embed, [...joined, ...filtersOf(dialect, embed)]);

      return junction
        ? exists(junction, [...equalities(dialect, junction.on, junction.alias, level.alias), child])
        : child;
    });

  return [...userCondition(level), ...required];
}

/** Holds for the rows of an embed, or of its junction, that point at nothing. */
export function orphaned(dialect: Dialect, embed: Embed): string[] {
  const { junction, parent } = embed;
  const link = junction ?? embed;
  const hasParent = exists(parent, equalities(dialect, link.on, link.alias, parent.alias));
  if (!junction) return [...userCondition(embed), `NOT ${hasParent}`];

  const hasFarRow = exists(embed, equalities(dialect, embed.on, embed.alias, junction.alias));
  return [`(NOT ${hasParent} OR NOT ${hasFarRow})`];
}

/** Each table is in a derived table of its own, where the user's SQL can mean only its columns. */
export function placedRows(dialect: Dialect, place: Place, rootRange: Range): Placed {
  const sources = chainOf(place).map((step) => {
    const { level, embed, parent } = step;
    const columns = selectedColumns(dialect, step).join(", ");

    if (!embed || !parent) {
      const conditions = [...rootRange.on(level.alias), ...filtersOf(dialect, level)];
      return `(SELECT ${columns} FROM ${aliasedTable(level)}${where(conditions)}) AS ${aliasOf(step)}`;
    }

    return `${dialect.syntax.lateralJoin} (${childRows(dialect, embed, aliasOf(parent), columns)}) AS ${aliasOf(step)}`;
  });

  return {
    from: sources.join("\n"),
    conditions: mayLeaveNoTrace(place) ? [`${aliasOf(place)}.s2c_shown = 1`] : [],
  };
}

/** A single plain value that is NULL is staged just as no row is, and so is a merged row of only NULLs. */
export function mayLeaveNoTrace({ embed }: Place): boolean {
  return embed?.isOne === true && (embed.plain !== undefined || embed.isMerged);
}

function selectedColumns(dialect: Dialect, place: Place): string[] {
  const { level, embed } = place;

  const columns = new Set<TableColumn>([
    ...identityOf(dialect, level),
    ...(embed?.on.map(({ own }) => own) ?? []),
    ...level.embeds.flatMap(parentColumns),
    ...place.columns.map(({ column }) => column),
  ]);
  const selected = [...columns].map((column) => columnOf(dialect, level.alias, column));
  if (!embed || !mayLeaveNoTrace(place)) return selected;

  const values = embed.plain ? [embed.plain] : tracesOf(embed).map(({ value }) => value);
  const isShown = values.map((value) => (value ? isNotNull(dialect, value) : "1 = 1")).join(" OR ");

  return [...selected, `CASE WHEN ${isShown || "1 = 0"} THEN 1 ELSE 0 END AS s2c_shown`];
}

function isNotNull(dialect: Dialect, { sql, type, as }: Value): string {
  return as === "json" || dialect.types.kindOf(type) === "json"
    ? `LTRIM(RTRIM(CAST(${dialect.types.exactValue(sql, type).sql} AS varchar(40)))) <> 'null'`
    : `NOT (${sql} IS NULL)`;
}

function childRows(dialect: Dialect, embed: Embed, parentAlias: string, columns: string): string {
  const { junction, on, alias, limit } = embed;
  let rows = `${aliasedTable(embed)}${where([...equalities(dialect, on, alias, parentAlias), ...filtersOf(dialect, embed)])}`;

  if (junction) {
    const far = on.map(
      ({ outer }, index) => `${columnOf(dialect, junction.alias, outer)} AS s2c_far${index}`,
    );
    const ofParent = where(equalities(dialect, junction.on, junction.alias, parentAlias));
    const joined = on.map(({ own }, index) => `${columnOf(dialect, alias, own)} = s2c_links.s2c_far${index}`);

    rows =
      `(SELECT DISTINCT ${far.join(", ")} FROM ${aliasedTable(junction)}${ofParent}) AS s2c_links ` +
      `JOIN ${aliasedTable(embed)} ON ${joined.join(" AND ")}${where(filtersOf(dialect, embed))}`;
  }

  if (limit === undefined) return `SELECT ${columns} FROM ${rows}`;

  const { select, ending = "" } = dialect.syntax.limit(limit);
  const order = embed.order.map(({ column, isDescending }) => {
    const nulls = (column.isNullable && dialect.syntax.nullsLowest(isDescending)) || "";
    return `${columnOf(dialect, alias, column)} ${isDescending ? "DESC" : "ASC"} ${nulls}`;
  });

  return `${select} ${columns} FROM ${rows}${order.length > 0 ? ` ORDER BY ${order.join(", ")}` : ""} ${ending}`;
}

/** Selects a row for each row of a copied table that is in some document. */
export function usedRows(dialect: Dialect, place: Place, range: Range): string {
  const { level, embed, parent } = place;
  const alias = aliasOf(place);
  const { from, conditions } = placedRows(dialect, place, EVERY_ROW);
  const identity = identityOf(dialect, level).map((column) => columnOf(dialect, alias, column));
  const rows = `FROM ${from}${where([...conditions, ...range.on(alias)])}`;

  if (level.key.length > 0 || !embed || !parent) return `SELECT DISTINCT ${identity.join(", ")} ${rows}`;

  // Without a key there can be equal rows. They are numbered under each parent, so that all of them count.
  const numbered = `SELECT ${alias}.*, ROW_NUMBER() OVER (PARTITION BY ${identity.join(", ")} ORDER BY ${identity[0]}) AS s2c_twin`;
  const own = childRows(dialect, embed, aliasOf(parent), selectedColumns(dialect, place).join(", "));

  return (
    `SELECT DISTINCT ${identity.join(", ")}, ${alias}.s2c_twin FROM ${placedRows(dialect, parent, EVERY_ROW).from}\n` +
    `${dialect.syntax.lateralJoin} (${numbered} FROM (${own}) AS ${alias}) AS ${alias}${where(conditions)}`
  );
}

/** Selects a row for each link of a copied junction that is in some document. */
export function usedLinks(dialect: Dialect, place: Place, embed: Embed, parent: Place): string {
  const { from, conditions } = placedRows(dialect, place, EVERY_ROW);
  const ends = [
    ...parentColumns(embed).map((column) => columnOf(dialect, aliasOf(parent), column)),
    ...embed.on.map(({ own }) => columnOf(dialect, aliasOf(place), own)),
  ];

  return `SELECT DISTINCT ${ends.map((sql, index) => `${sql} AS s2c_end${index}`).join(", ")} FROM ${from}${where(conditions)}`;
}
