// A mapping as a tree with a node for each use of a table: the root, embeds, junctions and counts.

import type { Table, TableColumn } from "../catalog/table.js";
import type { Junction, Level, Mapping, Pair } from "../mapping/mapping.js";

export interface Node {
  readonly scope: Level | Junction;
  /** Where the pipeline file names the table. */
  readonly setting: string;
  readonly parent: Node | undefined;
  /** Leads to the parent. */
  readonly on: readonly Pair[];
  /** The columns that decide which documents a row belongs to. The root's are its key. */
  readonly link: readonly TableColumn[];
}

/** A node, and how the owners of its changed rows are found. */
export interface WatchedNode extends Node {
  /**
   * Whether the log gives the link's old and new values. If not, a row's present owners are found from the row
   * itself, and its former ones from the documents that listed it.
   */
  readonly logsLink: boolean;
  /** What is taken from the log: the link, or else columns that find the row. */
  readonly logged: readonly TableColumn[];
}

/** Each node comes before those below it. */
export function nodesOf({ root }: Mapping): Node[] {
  const node = { scope: root, setting: "source.table", parent: undefined, on: [], link: root.key };

  return [node, ...nodesBelow(root, node)];
}

function nodesBelow(level: Level, parent: Node): Node[] {
  const counts = level.values.flatMap(({ counted }) => counted ?? []);

  return [...level.embeds, ...counts].flatMap((embed) => {
    const { junction, setting } = embed;
    const through = junction && linked(junction, `${setting}.through`, parent);
    const node = linked(embed, `${setting}.${counts.includes(embed) ? "count" : "table"}`, through ?? parent);

    return [...(through ? [through] : []), node, ...nodesBelow(embed, node)];
  });
}

function linked(scope: Junction, setting: string, parent: Node): Node {
  return { scope, setting, parent, on: scope.on, link: scope.on.map(({ own }) => own) };
}

export function tablesIn(nodes: readonly Node[]): Table[] {
  return [...new Set(nodes.map(({ scope }) => scope.table))];
}
