// Where a mapping puts each of its tables, and what can be counted there.

import type { SqlSourceSettings } from "../../../shared/pipeline/sql-source.js";
import type { FieldPath } from "../../../shared/reconcile/reconcilable.js";
import type { Dialect } from "../sql/dialect/dialect.js";
import { areUnique, foreignKeysBetween, type Table, type TableColumn } from "../tables/catalog/table.js";
import type { Embed, Level, Mapping, Member, Pair, Value } from "../tables/mapping/mapping.js";

/** A column that reaches the documents. */
export interface MappedColumn extends Pick<Value, "as" | "round"> {
  /** Inside the row. Empty when the row is this plain value. */
  readonly path: FieldPath;
  readonly column: TableColumn;
}

export interface Place {
  readonly level: Level;
  /** Both are undefined at the root. */
  readonly embed?: Embed;
  readonly parent?: Place;
  /** A merged row's is that of the object which it is merged into. */
  readonly path: FieldPath;
  /** The path for people, which also names a merged embed. */
  readonly label: string;
  readonly columns: readonly MappedColumn[];
  /** Whether each row that joins the parent appears in the documents once at most. With a junction, these are its rows. */
  readonly isLinkCarried: boolean;
  /** Whether each row of the table itself appears in the documents once at most. If not, the table is copied. */
  readonly isCarried: boolean;
  /** Whether each row that joins the parent should have one. It may have several, and is then copied. */
  readonly needsParent: boolean;
}

/** Each parent before its children. */
export function placesOf({ root }: Mapping, { id }: SqlSourceSettings): Place[] {
  // The extract writes the id over a field of that name, unless it can use the field's own value.
  const columns = columnsIn(root.members).filter(
    ({ path, column }) =>
      path[0] !== "id" || (id === undefined && (!column.isNullable || root.key.includes(column))),
  );

  return withChildren({
    level: root,
    path: [],
    label: "",
    columns,
    isLinkCarried: true,
    isCarried: true,
    needsParent: true,
  });
}

/** From the root down to the place. */
export function chainOf(place: Place): Place[] {
  return place.parent ? [...chainOf(place.parent), place] : [place];
}

export function totalledColumns(dialect: Dialect, { columns }: Place): MappedColumn[] {
  return columns.filter(
    ({ column, as }) =>
      as !== "boolean" && ["integer", "decimal", "money"].includes(dialect.types.kindOf(column.type)),
  );
}

/**
 * A merged row has no object of its own, so it shows in a document only by a field that is not NULL. This is one such
 * field. `value` is left out for a field that is never NULL.
 */
export interface Trace {
  readonly path: FieldPath;
  readonly value?: Value;
}

export function tracesOf({ members }: Level): Trace[] {
  return leavesOf(members).flatMap(({ path, member }): Trace[] => {
    if (member.kind === "embed") return member.embed.isOne ? [] : [{ path }];
    if (member.kind === "object" || member.value.constant === "null") return [];

    const { value } = member;
    return [value.constant !== undefined || value.counted ? { path } : { path, value }];
  });
}

export function canIdentify(dialect: Dialect, { type, readError }: TableColumn): boolean {
  return readError === undefined && dialect.types.canBeKey(type);
}

/** What tells a table's rows apart: its key, or else all that can be compared. */
export function identityOf(
  dialect: Dialect,
  { table, key }: Pick<Level, "table" | "key">,
): readonly TableColumn[] {
  return key.length > 0 ? key : table.columns.filter((column) => canIdentify(dialect, column));
}

function withChildren(parent: Place): Place[] {
  const children = leavesOf(parent.level.members).flatMap(({ path, member }) => {
    if (member.kind !== "embed") return [];

    const { embed } = member;
    const { plain, junction } = embed;
    const hasOneFarRow =
      !junction ||
      areUnique(
        embed.table,
        embed.on.map(({ own }) => own),
      );
    const isLinkCarried = parent.isCarried && hasOneFarRow && hasOneParent(junction ?? embed, parent);

    return withChildren({
      level: embed,
      embed,
      parent,
      path: [...parent.path, ...(embed.isMerged ? path.slice(0, -1) : path)],
      label: [...parent.path, ...path].join("."),
      columns: plain ? mappedColumn([], plain) : columnsIn(embed.members),
      isLinkCarried,
      isCarried: isLinkCarried && !junction,
      needsParent: isLinkCarried || (parent.needsParent && !parent.embed?.junction && isChild(embed, parent)),
    });
  });

  return [parent, ...children];
}

type Joined = Pick<Embed, "table" | "on">;

function hasOneParent(joined: Joined, parent: Place): boolean {
  const { level, embed } = parent;
  const matched = joined.on.map(({ outer }) => outer);

  // The root's key is unique even without an index: the extract has checked that.
  const isUnique =
    areUnique(level.table, matched) || (!embed && level.key.every((column) => matched.includes(column)));

  return isUnique && !isLookup(joined, parent);
}

/** The rows of an array are children, even where several parents can match, unless a foreign key says otherwise. */
function isChild(embed: Embed, parent: Place): boolean {
  const joined = embed.junction ?? embed;

  return embed.isOne ? hasOneParent(joined, parent) : !isLookup(joined, parent);
}

/** A row that its parent points at is a lookup, even if no two parents may point at the same one. */
function isLookup({ table, on }: Joined, { level }: Place): boolean {
  const reversed = on.map(({ own, outer }) => ({ own: outer, outer: own }));

  return isForeignKey(level.table, table, reversed) && !isForeignKey(table, level.table, on);
}

function isForeignKey(from: Table, to: Table, on: readonly Pair[]): boolean {
  return foreignKeysBetween(from, to).some(({ pairs }) =>
    pairs.every(({ child, parent }) =>
      on.some(({ own, outer }) => own.name === child && outer.name === parent),
    ),
  );
}

function leavesOf(members: readonly Member[], above: FieldPath = []): { path: FieldPath; member: Member }[] {
  return members.flatMap((member) => {
    const path = [...above, member.name];

    return member.kind === "object" && !member.template ? leavesOf(member.members, path) : [{ path, member }];
  });
}

function columnsIn(members: readonly Member[]): MappedColumn[] {
  return leavesOf(members).flatMap(({ path, member }) =>
    member.kind === "value" ? mappedColumn(path, member.value) : [],
  );
}

function mappedColumn(path: FieldPath, { column, as, round }: Value): MappedColumn[] {
  return column ? [{ path, column, as, round }] : [];
}
