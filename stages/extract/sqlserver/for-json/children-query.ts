// Lists the rows that a document is made from, as a second FOR JSON in the statement that makes the document.

import type { ChildKey } from "../../../../shared/sync/syncable.js";
import type { Dialect } from "../../sql/dialect/dialect.js";
import type { KeyColumn } from "../../sql/dialect/types.js";
import {
  enclosed,
  keyColumns,
  type Lines,
  orderBy,
  rowsOf,
  selection,
} from "../../tables/mapping/clauses.js";
import { isFloat } from "../../tables/mapping/conversions.js";
import { type Embed, embedsBelow, type Level } from "../../tables/mapping/mapping.js";
import { floatText } from "../types.js";

interface ListedRow {
  readonly [name: string]: string | ListedRow[] | undefined;
}

export interface ChildrenQuery {
  readonly lines: Lines;
  read(json: string): ChildKey[];
}

/** Undefined when the mapping lists no rows. */
export function childrenQuery(dialect: Dialect, root: Level): ChildrenQuery | undefined {
  if (!listsRows(root)) return undefined;

  return {
    lines: selection(dialect, columnsOf(dialect, root), ["FOR JSON PATH"]),
    read: (json) => keysIn(JSON.parse(json), root),
  };
}

function listsRows(level: Level): boolean {
  return [level, ...embedsBelow(level)].some(({ listing }) => listing);
}

function columnsOf(dialect: Dialect, level: Level): Lines[] {
  const key = keyColumns(dialect, level, level.listing?.columns ?? []);

  return [
    ...key.map((column, index) => [`${asString(dialect, column)} AS [k${index}]`]),
    ...level.embeds.flatMap((embed, index) =>
      listsRows(embed) ? [enclosed("JSON_QUERY((", rowsQuery(dialect, embed), `)) AS [e${index}]`)] : [],
    ),
  ];
}

function rowsQuery(dialect: Dialect, embed: Embed): Lines {
  const order = embed.limit === undefined ? [] : orderBy(dialect, embed);
  const rest = [...rowsOf(dialect, embed), ...order, "FOR JSON PATH"];

  return selection(dialect, columnsOf(dialect, embed), rest, embed.limit);
}

/** A JSON number would lose digits when it is parsed. */
function asString(dialect: Dialect, column: KeyColumn): string {
  return isFloat(dialect, column.type)
    ? floatText(column.sql)
    : `CONVERT(nvarchar(4000), ${dialect.types.keyText(column)})`;
}

function keysIn(rows: readonly ListedRow[], { listing, embeds }: Level): ChildKey[] {
  return rows.flatMap((row) => [
    ...(listing ? [listing.childKey(listing.columns.map((_, index) => row[`k${index}`] as string))] : []),
    ...embeds.flatMap((embed, index) => keysIn((row[`e${index}`] ?? []) as ListedRow[], embed)),
  ]);
}
