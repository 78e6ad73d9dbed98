// Finds stale roots and reads them again, in batches that fit in memory.

import { groupBy } from "../../shared/group-by.js";
import type { LoggedRow } from "../../shared/sync/change-log.js";
import { groupOf, type RootKey } from "../../shared/sync/syncable.js";
import type { BuiltRecord, FollowedMember, LogReader } from "./follower.js";
import { keyOf, type Place, placeKeys, type Root } from "./index-keys.js";
import type { IndexedDocument, IndexedRecord } from "./sync-index.js";

const MAX_BATCH_CHARACTERS = 16 * 1024 * 1024;

/** The roots of one member that the database may take for the same row. They are always rebuilt together. */
export interface RootGroup {
  readonly member: number;
  readonly asked: Set<RootKey>;
  readonly records: BuiltRecord[];
  /** What the index has of them. */
  readonly indexed: IndexedRecord[];
}

/** By `groupKey`. */
export type RootGroups = Map<string, RootGroup>;

/** Holds every root that gives or keeps one of its documents, so it can be sent without regard to any other. */
export interface Batch {
  readonly groups: RootGroups;
  /** All that its roots gave before or give now, by `placeKeys`. */
  readonly documents: ReadonlyMap<string, IndexedDocument>;
}

export function groupKey({ member, root }: Root): string {
  return keyOf(member, groupOf(root));
}

/** The roots whose documents these changed rows may have altered, perhaps more than once. */
export async function* findStaleRoots(
  { index, members, context }: LogReader,
  table: string,
  rows: readonly LoggedRow[],
): AsyncIterable<Root[]> {
  for (const [member, { source }] of members.entries()) {
    if (!source.tables.some(({ label }) => label === table)) continue;

    for await (const { roots, children } of source.findStale(table, rows, context.signal)) {
      yield roots.map((root) => ({ member, root }));
      for await (const owners of index.findOwners(member, children))
        yield owners.map((root) => ({ member, root }));
    }
  }
}

/** Reads the source alone, so it can go on while an earlier batch is sent. */
export async function* rebuild(reader: LogReader, roots: readonly Root[]): AsyncIterable<RootGroups> {
  const groups = await read(reader, roots, roots.length > 1 ? MAX_BATCH_CHARACTERS : Infinity);
  if (groups) return yield groups;

  const half = roots.length >>> 1;
  yield* rebuild(reader, roots.slice(0, half));
  yield* rebuild(reader, roots.slice(half));
}

/** Undefined when the records have more characters than that. */
async function read(
  { members, context }: LogReader,
  roots: readonly Root[],
  maxCharacters: number,
): Promise<RootGroups | undefined> {
  const groups: RootGroups = new Map();
  let characters = 0;

  function groupFor(root: Root): RootGroup {
    const key = groupKey(root);
    const group = groups.get(key) ?? { member: root.member, asked: new Set(), records: [], indexed: [] };

    groups.set(key, group);
    return group;
  }

  for (const root of roots) groupFor(root).asked.add(root.root);

  for (const [member, own] of groupBy(roots, (root) => root.member)) {
    const keys = [...new Set(own.map(({ root }) => root))];

    for await (const records of (members[member] as FollowedMember).source.rebuild(keys, context.signal)) {
      for (const record of records) {
        groupFor({ member, root: record.origin.root }).records.push(record);
        characters += record.text.length;
      }

      if (characters > maxCharacters) return undefined;
    }
  }

  return groups;
}

/**
 * Adds what the index knows, and rebuilds every other root that has a claim on one of the documents. Only then can
 * an id that has passed from one row to another be told from one that two rows share.
 */
export async function completeBatch(reader: LogReader, groups: RootGroups): Promise<Batch> {
  const { index } = reader;
  const documents = new Map<string, IndexedDocument>();

  for (let added = groups; ; ) {
    const roots = [...added.values()].flatMap((group) => rootsOf(group).slice(0, 1));
    for (const record of await index.findRecords(roots)) added.get(groupKey(record))?.indexed.push(record);

    const places = [...added.values()].flatMap((group) => placesOf(group, index.containerOf(group.member)));
    const found = await index.findDocuments(places.filter((place) => !documents.has(placeKeys.of(place))));
    for (const [key, document] of found) documents.set(key, document);

    const involved = [
      ...[...added.values()].flatMap(rootsOf),
      ...[...found.values()].flatMap(({ claimants }) => claimants),
    ];
    const unread = involved.filter((root) => !groups.get(groupKey(root))?.asked.has(root.root));
    if (unread.length === 0) return { groups, documents };

    const again = [...new Set(unread.map((root) => groups.get(groupKey(root))))];
    added =
      (await read(
        reader,
        [...unread, ...again.flatMap((group) => (group ? rootsOf(group) : []))],
        Infinity,
      )) ?? new Map();

    for (const [key, group] of added) groups.set(key, group);
  }
}

function rootsOf({ member, asked, records, indexed }: RootGroup): Root[] {
  const roots = new Set([
    ...asked,
    ...records.map(({ origin }) => origin.root),
    ...indexed.map(({ root }) => root),
  ]);

  return [...roots].map((root) => ({ member, root }));
}

function placesOf({ records, indexed }: RootGroup, container: number): Place[] {
  const keys = [...records.flatMap(({ key }) => key ?? []), ...indexed.flatMap(({ keys }) => keys)];

  return keys.map((key) => ({ container, key }));
}
