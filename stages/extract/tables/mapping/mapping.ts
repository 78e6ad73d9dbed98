// A mapping after every name in it has been found in the database. Both routes are built from this alone.

import type { Cast } from "../../../../shared/pipeline/mapping.js";
import type { ChildKey, RootKey } from "../../../../shared/sync/syncable.js";
import type { KeyValues } from "../../sql/dialect/keys.js";
import type { ColumnType } from "../../sql/dialect/types.js";
import type { Parameters } from "../../sql/session.js";
import type { Table, TableColumn } from "../catalog/table.js";

/** A table as one statement names it. */
export interface Scope {
  readonly table: Table;
  /** Quoted. It is the table's own name, unless a table further out has that. */
  readonly alias: string;
}

export interface Value {
  /** Where the pipeline file asks for it. */
  readonly setting: string;
  /** The column with its table's alias, or the user's expression in brackets. */
  readonly sql: string;
  /** Undefined for an expression. */
  readonly column?: TableColumn;
  readonly type: ColumnType;
  readonly as?: Cast;
  readonly round?: number;
  /** JSON text that takes the place of whatever is selected. */
  readonly constant?: string;
  /** The rows that `sql` counts. */
  readonly counted?: Embed;
}

export type Member =
  | { readonly kind: "value"; readonly name: string; readonly value: Value }
  | { readonly kind: "embed"; readonly name: string; readonly embed: Embed }
  | {
      readonly kind: "object";
      readonly name: string;
      readonly members: Member[];
      /** With it, the field becomes this text. `members` then holds the columns that only the template needs. */
      readonly template?: string;
    };

/** One table of a mapping, and what it adds to a document. */
export interface Level extends Scope {
  /** The user's condition. */
  readonly where?: string;
  /** Empty for an embedded table that has none. */
  readonly key: readonly TableColumn[];
  /** What an object holds, in order. */
  readonly members: readonly Member[];
  /** Every value among the members. */
  readonly values: readonly Value[];
  /** Sync adds embeds that are not among `members`. Their rows are read only for the document's origin. */
  readonly embeds: readonly Embed[];
  readonly listing?: Listing;
}

/** How the rows of a level are listed in their document's origin. */
export interface Listing {
  readonly columns: readonly TableColumn[];
  childKey(texts: KeyValues): ChildKey;
}

/** Two columns that must be equal: one of this table, and one of the table before it. */
export interface Pair {
  readonly own: TableColumn;
  readonly outer: TableColumn;
}

export interface Junction extends Scope {
  readonly on: readonly Pair[];
}

export interface SortColumn {
  readonly column: TableColumn;
  readonly isDescending: boolean;
}

export interface Embed extends Level {
  readonly setting: string;
  readonly parent: Scope;
  /** Leads to the junction if there is one, else to the parent. */
  readonly on: readonly Pair[];
  readonly junction?: Junction;
  readonly order: readonly SortColumn[];
  readonly limit?: number;
  readonly isOne: boolean;
  /** Whether its fields end up among its parent's. The routes write it as an object all the same. */
  readonly isMerged: boolean;
  readonly isRequired: boolean;
  readonly allowsOrphans: boolean;
  /** What a row becomes when it is no object. */
  readonly plain?: Value;
}

export interface Mapping {
  readonly root: Level;
  /** Whether the database itself keeps the root's key unique and never NULL. */
  readonly hasUniqueKey: boolean;
  readonly keepsNulls: boolean;
  /** Values for each `@name` in the user's SQL. */
  readonly parameters?: Parameters;
  /** The names under which an id finds the key's values. */
  readonly keyFields: readonly string[];
  /** Columns that the id needs and the document lacks, by the name that the id knows. */
  readonly idValues: ReadonlyMap<string, Value>;
  /** With it, every record has an origin. */
  readonly rootKey?: (key: KeyValues) => RootKey;
}

/** Every embed below a level, each before its own. */
export function embedsBelow(level: Level): Embed[] {
  return level.embeds.flatMap((embed) => [embed, ...embedsBelow(embed)]);
}

/** The rows that the count fields of a level, and of all below it, count. */
export function countsIn(level: Level): Embed[] {
  return [level, ...embedsBelow(level)].flatMap(({ values }) =>
    values.flatMap(({ counted }) => counted ?? []),
  );
}

/** The members of a finished object: those of a merged embed stand in its place. */
export function afterMerging(members: readonly Member[]): Member[] {
  return members.flatMap((member) =>
    member.kind === "embed" && member.embed.isMerged ? afterMerging(member.embed.members) : member,
  );
}

/** The parent's columns that an embed is matched with. */
export function parentColumns({ junction, on }: Embed): TableColumn[] {
  return (junction?.on ?? on).map((pair) => pair.outer);
}
