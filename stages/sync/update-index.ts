import { idOfKey, idOfLine } from "../../shared/cosmos/document-key.js";
import { afterFact, facts } from "../../shared/cosmos/ledger/ledger-entry.js";
import type { BuiltRecord } from "./follower.js";
import { recordKeys, rootKeys } from "./index-keys.js";
import type { Batch, RootGroup } from "./rebuild.js";
import type { IndexedRecord, SyncIndex } from "./sync-index.js";

/** The record that a document is to hold. */
export interface Choice {
  readonly member: number;
  readonly record: BuiltRecord;
  readonly hash: string;
  /** Whether it has to be sent. */
  readonly differs: boolean;
}

/** Another document may cause these rejections. The same cycle may delete or change it, so the record is tried again. */
const CAUSED_BY_OTHERS = new Set(["unique-key", "partition-full"]);

/** Notes what became of a batch that has been sent. Says whether the index has changed. */
export function updateIndex(index: SyncIndex, batch: Batch, choices: ReadonlyMap<string, Choice>): boolean {
  const sent = new Set([...choices.values()].flatMap(({ record, differs }) => (differs ? record : [])));
  let isChanged = false;

  for (const [key, group] of batch.groups) {
    const hasNewRows = replaceRecords(index, group);
    if (!hasNewRows && !group.records.some((record) => sent.has(record))) continue;

    const lines = group.records.flatMap(({ origin, text, rejection }) =>
      rejection ? [] : [[origin.root, text]],
    );

    index.changed.put(key, JSON.stringify(lines));
    isChanged = true;
  }

  for (const [place, document] of batch.documents) {
    const { held } = document;
    const choice = choices.get(place);

    if (choice?.record.rejection) {
      index.hold(document, choice.member, afterFact(held?.entry, facts.maybeUpserted(choice.record.text)));
    } else if (choice) {
      index.hold(document, choice.member, choice.differs ? choice.hash : held?.entry);
    } else if (held) {
      // From here on a delete may happen at any time, be it ours or that of `verify --fix`.
      index.hold(document, held.member, afterFact(held.entry, facts.maybeDeleted));
      index.vanished.put(place, "");
    }
  }

  return isChanged;
}

/** Says whether any row is new or gone. */
function replaceRecords(index: SyncIndex, group: RootGroup): boolean {
  const { member, indexed } = group;

  const highest = indexed.reduce((most, { number }) => Math.max(most, number), 0);

  // Numbers are used again, so that a record which has not changed leaves its row as it is.
  const records = group.records.map((record, position): IndexedRecord => {
    const { root, children } = record.origin;
    const number = indexed[position]?.number ?? highest + 1 + position;

    return {
      member,
      root,
      number,
      children,
      keys: keysOf(record, indexed),
      isRejected: record.rejection !== undefined,
    };
  });

  replaceRejected(index, group, records);

  const gone = new Map(indexed.flatMap((record) => index.rowsOf(record)));
  let isChanged = false;

  for (const [key, value] of new Map(records.flatMap((record) => index.rowsOf(record)))) {
    if (gone.get(key) !== value) {
      index.rows.put(key, value);
      isChanged = true;
    }

    gone.delete(key);
  }

  for (const key of gone.keys()) index.rows.delete(key);
  return isChanged || gone.size > 0;
}

function replaceRejected(
  index: SyncIndex,
  { indexed, records }: RootGroup,
  now: readonly IndexedRecord[],
): void {
  for (const record of indexed.filter(({ isRejected }) => isRejected)) {
    index.rejected.delete(recordKeys.of(record, record.number));
    index.countRejected(record.member, -1);
  }

  for (const [position, record] of now.entries()) {
    const { rejection, text } = records[position] as BuiltRecord;
    if (!rejection) continue;

    index.rejected.put(recordKeys.of(record, record.number), JSON.stringify({ ...rejection, record: text }));
    index.countRejected(record.member, 1);
    if (CAUSED_BY_OTHERS.has(rejection.kind)) index.retry.put(rootKeys.of(record), "");
  }
}

/** A rejected record keeps its root's old documents that have its id, or all of them while its id is not known. */
function keysOf({ key, text, rejection }: BuiltRecord, indexed: readonly IndexedRecord[]): string[] {
  const own = key === undefined ? [] : [key];
  if (!rejection) return own;

  const id = idOfLine(text);
  const kept = indexed.flatMap(({ keys }) => keys).filter((old) => id === undefined || idOfKey(old) === id);

  return [...new Set([...own, ...kept])];
}
