import { foreignKeysBetween, type Table } from "../catalog/table.js";
import { countsIn, embedsBelow, type Mapping, type Pair } from "./mapping.js";

/** A `Pair` by its names. A foreign key's column need not be one that the login can read. */
type NamePair = readonly [own: string, outer: string];

/** An `on` that passes over the tables' foreign keys is legal, but more often a slip that gives wrong documents. */
export function joinNotices({ root }: Mapping): string[] {
  return [...embedsBelow(root), ...countsIn(root)].flatMap(({ setting, table, on, junction, parent }) => [
    ...(junction ? noticeOf(`${setting}.through.on`, junction.table, parent.table, junction.on) : []),
    ...noticeOf(`${setting}.on`, table, (junction ?? parent).table, on),
  ]);
}

function noticeOf(setting: string, own: Table, outer: Table, on: readonly Pair[]): string[] {
  const written = on.map((pair): NamePair => [pair.own.name, pair.outer.name]);
  const isWritten = ([left, right]: NamePair): boolean => written.some(([a, b]) => a === left && b === right);

  const keys = keysJoining(own, outer);
  if (keys.length === 0 || keys.some((key) => key.every(isWritten))) return [];

  const declared = keys.map((key) => `"on: ${pairsText(key)}"`).join(" or ");

  return [
    `${setting} is ${pairsText(written)}, but a foreign key joins ${own.label} and ${outer.label} otherwise, ` +
      `so documents may get the wrong rows. Unless that is meant, write ${declared}.`,
  ];
}

function keysJoining(own: Table, outer: Table): NamePair[][] {
  return [
    ...foreignKeysBetween(own, outer).map(({ pairs }) =>
      pairs.map(({ child, parent }): NamePair => [child, parent]),
    ),
    ...foreignKeysBetween(outer, own).map(({ pairs }) =>
      pairs.map(({ child, parent }): NamePair => [parent, child]),
    ),
  ];
}

function pairsText(pairs: readonly NamePair[]): string {
  return `{ ${pairs.map((pair) => pair.join(": ")).join(", ")} }`;
}
