// A random case of tables and a mapping, with what matters to sync added: counts, links within primary keys, and a
// root whose key, id, partition key and pipeline can each change by itself.

import type { DatabaseType } from "../stages/extract/tables/databases.js";
import { KINDS } from "../stages/extract/tables/random/kinds.js";
import {
  type Column,
  type Level,
  type Pairs,
  randomCase,
  type Table,
} from "../stages/extract/tables/random/random-case.js";
import { mapping, script } from "../stages/extract/tables/random/written-case.js";
import type { Dice } from "./dice.js";

/** Larger mappings cost more, and find no more. */
const MAX_EMBEDS = 5;

/** Columns of one table that should mostly equal those of a row of another. */
export interface Reference {
  from: Table;
  to: Table;
  pairs: Pairs;
}

export function syncCase(seed: number, type: DatabaseType, dice: Dice) {
  const example = randomCase(seed);
  const { root } = example;

  prune(root, { left: MAX_EMBEDS });
  const tables = [...new Set(tablesOf(root))];
  const references = referencesOf(root);

  for (const table of tables) {
    // Change Tracking needs a primary key, and so does a partitioned table that is published.
    table.hasPrimaryKey ||= type === "sqlserver" || table.isPartitioned;
    if (table !== root.table && table.hasPrimaryKey && dice.chance(0.3)) takeLinkIntoKey(table, references);
  }

  function addToRoot(name: string, values: string[], first: (index: number) => string): Column {
    const column = { name, kind: { ...KINDS[0]!, values } };

    root.table.columns.push(column);
    for (const [index, row] of root.table.rows.entries()) row.set(column, first(index));

    return column;
  }

  const own = {
    number: addToRoot("number", [], String),
    label: addToRoot("label", [], String),
    region: addToRoot("region", ["1", "2", "3"], () => dice.pick(["1", "2", "3"])),
    side: addToRoot("side", ["0", "1"], () => dice.pick(["0", "1"])),
  };
  root.fields?.push({ name: "region", column: own.region });

  function newSource() {
    const written: any = mapping({ ...example, pageSize: dice.pick([4, 100]) }, type);
    countSome(written, dice);

    return {
      ...written,
      ...(dice.chance(0.3) ? { key: "number" } : {}),
      ...(type === "sqlserver" ? { nest: dice.pick(["server", "client"]) } : {}),
      id: "n{label}",
      lossyNumbers: "string",
    };
  }

  /** The two pipelines of a set share the root table and their ids, so a document can pass from one to the other. */
  const ofSide = (source: any, side: number) => ({
    ...source,
    where: [source.where, `side = ${side}`].filter(Boolean).join(" AND "),
  });

  return {
    tables,
    references,
    root: root.table,
    own,
    script: script({ ...example, tables }, type),
    sources: dice.chance(0.25) ? [ofSide(newSource(), 0), ofSide(newSource(), 1)] : [newSource()],
  };
}

export type SyncCase = ReturnType<typeof syncCase>;

function prune(level: Level, budget: { left: number }) {
  level.embeds = level.embeds.filter((embed) => {
    if (budget.left-- <= 0) return false;

    prune(embed, budget);
    return true;
  });
}

function tablesOf({ table, embeds }: Level): Table[] {
  return [
    table,
    ...embeds.flatMap((embed) => [...(embed.junction ? [embed.junction.table] : []), ...tablesOf(embed)]),
  ];
}

function referencesOf({ table, embeds }: Level): Reference[] {
  const between = (own: Table, outer: Table, pairs: Pairs): Reference =>
    pairs[0]![0].source === pairs[0]![1]
      ? { from: own, to: outer, pairs }
      : { from: outer, to: own, pairs: pairs.map(([left, right]) => [right, left]) };

  return embeds.flatMap((embed) => [
    ...(embed.junction ? [between(embed.junction.table, table, embed.junction.on)] : []),
    between(embed.table, embed.junction?.table ?? table, embed.on),
    ...referencesOf(embed),
  ]);
}

/** The log then tells a row's former parent. */
function takeLinkIntoKey(table: Table, references: Reference[]) {
  const link = references.find(({ from }) => from === table)?.pairs.map(([own]) => own) ?? [];
  const rows = table.rows.filter((row) => link.every((column) => row.get(column) !== null));
  if (rows.length === 0) return;

  table.key = [...table.key, ...link];
  table.rows = rows;
}

/** Turns some embeds of a written mapping into counts. */
function countSome(level: any, dice: Dice) {
  for (const [name, embed] of Object.entries<any>(level.embed ?? {})) {
    const isLeaf = Object.keys(embed.embed ?? {}).length === 0;

    if (level.fields && isLeaf && !embed.through && dice.chance(0.25)) {
      level.fields[name] = { count: embed.table, on: embed.on, where: embed.where };
      delete level.embed[name];
    } else {
      countSome(embed, dice);
    }
  }
}
