import { UsageError } from "../../../../shared/errors.js";
import type { Catalog } from "../catalog/catalog.js";
import { columnNamed } from "../catalog/names.js";
import { areUnique, type ForeignKey, foreignKeysBetween, type Table } from "../catalog/table.js";
import { selection } from "../mapping/clauses.js";

/** An embed that a foreign key suggests. */
export interface Relation {
  readonly table: Table;
  /** The key that leads from the parent, or from the junction, to the table. */
  readonly key: ForeignKey;
  /** Whether the parent points at the table, rather than the table at the parent. */
  readonly isLookup: boolean;
  /** Whether the key must be written out, because there is another. */
  readonly isAmbiguous: boolean;
  readonly isOne: boolean;
  readonly junction?: { readonly table: Table; readonly key: ForeignKey };
  /** Why it is only offered. Undefined when it is embedded. */
  readonly leftOut?: "lookup" | "cycle" | "repeat" | "deep";
  /** The most rows that one parent was seen to have. */
  readonly maxRows: number;
  readonly below: Relation[];
}

const MAX_EMBED_DEPTH = 3;
const SAMPLE_ROWS = 200_000;

/** A breadth-first search, so each table is embedded once, as near to the root as possible, and cycles end. */
export async function findRelations(catalog: Catalog, root: Table): Promise<Relation[]> {
  const top: Relation[] = [];
  const embeddedIn = new Map<Table, Relation[]>();
  const queue = [
    { parent: root, path: [root], relations: top, arrivedBy: undefined as ForeignKey | undefined },
  ];

  for (const { parent, path, relations, arrivedBy } of queue) {
    for (const key of parent.foreignKeys.filter(({ parentId }) => parentId === parent.id)) {
      const child = await readableTable(catalog, key.childId);
      if (!child) continue;

      const isRepeat = embeddedIn.has(child) && embeddedIn.get(child) !== relations;
      const reasons = { cycle: path.includes(child), repeat: isRepeat, deep: path.length > MAX_EMBED_DEPTH };
      const leftOut = (["cycle", "repeat", "deep"] as const).find((reason) => reasons[reason]);

      const relation = await childRelation(catalog, parent, child, key, leftOut);
      relations.push(relation);
      if (leftOut) continue;

      embeddedIn.set(child, relations);
      if (!relation.junction) {
        queue.push({ parent: child, path: [...path, child], relations: relation.below, arrivedBy: key });
      }
    }

    for (const key of parent.foreignKeys.filter(({ childId }) => childId === parent.id)) {
      const table =
        JSON.stringify(key) === JSON.stringify(arrivedBy)
          ? undefined
          : await readableTable(catalog, key.parentId);
      if (!table) continue;

      const isAmbiguous = foreignKeysBetween(parent, table).length > 1;
      relations.push({
        table,
        key,
        isLookup: true,
        isAmbiguous,
        isOne: true,
        leftOut: "lookup",
        maxRows: 1,
        below: [],
      });
    }
  }

  return top;
}

async function childRelation(
  catalog: Catalog,
  parent: Table,
  child: Table,
  key: ForeignKey,
  leftOut: Relation["leftOut"],
): Promise<Relation> {
  const columns = key.pairs.flatMap((pair) => columnNamed(child, pair.child) ?? []);
  const isOne = areUnique(child, columns);
  const maxRows = isOne || leftOut ? 1 : await maxRowsPerParent(catalog, child, key);
  const common = { isLookup: false, leftOut, maxRows, below: [] };

  const onward = junctionKey(child, key);
  const far = onward && (await readableTable(catalog, onward.parentId));

  if (onward && far) {
    return {
      ...common,
      table: far,
      key: onward,
      isOne: false,
      isAmbiguous: far === parent,
      junction: { table: child, key },
    };
  }

  // With `one`, a key in the other direction would be taken first.
  const others =
    foreignKeysBetween(child, parent).length - 1 + (isOne ? foreignKeysBetween(parent, child).length : 0);
  return { ...common, table: child, key, isOne, isAmbiguous: others > 0 };
}

/** The other key of a table that holds nothing but two foreign keys. */
function junctionKey(table: Table, key: ForeignKey): ForeignKey | undefined {
  const keys = table.foreignKeys.filter(({ childId }) => childId === table.id);
  const linked = keys.flatMap(({ pairs }) => pairs.map(({ child }) => child));
  if (keys.length !== 2 || !table.columns.every(({ name }) => linked.includes(name))) return undefined;

  return keys.find((other) => JSON.stringify(other) !== JSON.stringify(key));
}

async function readableTable(catalog: Catalog, id: string): Promise<Table | undefined> {
  const name = await catalog.nameOf(id);

  try {
    const table = name && (await catalog.read(name));
    return table?.columns.every(({ readError }) => readError === undefined) ? table : undefined;
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

/** Counts in a sample, so that a table of any size answers at once. */
async function maxRowsPerParent(catalog: Catalog, child: Table, { pairs }: ForeignKey): Promise<number> {
  const { dialect } = catalog;
  const columns = pairs.map((pair) => dialect.syntax.quote(pair.child));
  const linked = `WHERE ${columns.map((column) => `${column} IS NOT NULL`).join(" AND ")}`;
  const sample = selection(dialect, [[columns.join(", ")]], [`FROM ${child.sql}`, linked], SAMPLE_ROWS).join(
    " ",
  );

  const [row] = await catalog.rows(
    `SELECT MAX(siblings) FROM (SELECT COUNT(*) AS siblings FROM (${sample}) AS sampled GROUP BY ${columns.join(", ")}) AS parents`,
  );

  return Number(row?.[0] ?? 0);
}
