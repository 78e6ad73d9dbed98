import { forEachConcurrently } from "../../shared/concurrency.js";
import { notify } from "../../shared/context.js";
import { idOfKey } from "../../shared/cosmos/document-key.js";
import { isSameAs } from "../../shared/cosmos/ledger/ledger-entry.js";
import { contentHash } from "../../shared/fingerprint.js";
import { groupBy } from "../../shared/group-by.js";
import { counted, shorten } from "../../shared/wording.js";
import { lastRunId, type Positions, stageChanges } from "./changes-runs.js";
import type { BuiltRecord, FollowedContainer, Follower } from "./follower.js";
import { placeKeys } from "./index-keys.js";
import type { Batch } from "./rebuild.js";
import type { IndexedDocument, SyncIndex } from "./sync-index.js";
import { type Choice, updateIndex } from "./update-index.js";

const MAX_CONCURRENT_MEMBERS = 4;

/** Stages and sends the documents of a batch that differ from the target's, and commits the index. It deletes nothing. */
export async function sendBatch(follower: Follower, batch: Batch, positions: Positions): Promise<void> {
  const { index, context } = follower;
  const all = recordsOf(batch);

  const choices = choose(index, batch, all);
  const differing = [...choices.values()].filter(({ differs }) => differs);
  const staged = groupBy(
    [...differing, ...all.filter(({ record }) => record.rejection)],
    ({ member }) => member,
  );

  await stageChanges(
    follower,
    new Map([...staged].map(([member, own]) => [member, { records: own.map(({ record }) => record) }])),
    positions,
  );

  await forEachConcurrently(
    groupBy(differing, ({ member }) => member),
    MAX_CONCURRENT_MEMBERS,
    context.signal,
    ([member, own]) => write(follower, member, own),
  );

  const isChanged = updateIndex(index, batch, choices);
  if (isChanged || staged.size > 0) await index.commit({ isAhead: true, sending: [] });

  for (const [member, own] of groupBy(all, (one) => one.member)) follower.count(member, { read: own.length });
  for (const [member, own] of staged) notifyOfRejected(follower, member, own);
}

/** Whether a cycle would write, reject or delete anything for this batch. */
export function hasUnsent(index: SyncIndex, batch: Batch): boolean {
  const all = recordsOf(batch);
  const choices = choose(index, batch, all);

  return (
    all.some(({ record }) => record.rejection) ||
    [...batch.documents].some(([place, { held }]) => choices.get(place)?.differs ?? held !== undefined)
  );
}

type MemberRecord = Pick<Choice, "member" | "record">;

function recordsOf({ groups }: Batch): MemberRecord[] {
  return [...groups.values()].flatMap(({ member, records }) => records.map((record) => ({ member, record })));
}

/** The record that each document is to hold, by `placeKeys`. Any other with the same key is rejected. */
function choose(index: SyncIndex, { documents }: Batch, all: readonly MemberRecord[]): Map<string, Choice> {
  const choices = new Map<string, Choice>();

  for (const { member, record } of all) {
    if (record.rejection || record.key === undefined) continue;

    const place = placeKeys.of({ container: index.containerOf(member), key: record.key });
    const { held } = documents.get(place) as IndexedDocument;
    const hash = contentHash(record.text);

    const own = { member, record, hash, differs: !isSameAs(held?.entry, hash) };
    const rival = choices.get(place);

    // The one that is in the target stays there.
    const wins = !rival || (rival.differs && !own.differs);
    if (wins) choices.set(place, own);

    if (rival) {
      const reason = "another row gives the same id and partition key";
      (wins ? rival : own).record.rejection = { kind: "duplicate", reason, id: idOfKey(record.key) };
    }
  }

  return choices;
}

async function write(follower: Follower, member: number, choices: readonly Choice[]): Promise<void> {
  const { writer, context } = follower.containers.get(
    follower.index.containerOf(member),
  ) as FollowedContainer;

  const { rejected, requestCharge } = await writer.write(
    choices.map(({ record }) => record.text),
    context,
  );

  for (const { record } of rejected.size > 0 ? choices : []) {
    const rejection = rejected.get(record.text);
    if (rejection) record.rejection = { ...rejection, id: idOfKey(record.key as string) };
  }

  follower.count(member, { written: choices.length - rejected.size, requestCharge });
}

function notifyOfRejected(
  { index, context }: Follower,
  member: number,
  staged: readonly MemberRecord[],
): void {
  const rejections = staged.flatMap(({ record }): NonNullable<BuiltRecord["rejection"]>[] =>
    record.rejection ? [record.rejection] : [],
  );
  const [first] = rejections;
  if (!first) return;

  const { name } = index.member(member);
  const which = first.id === undefined ? (first.position ?? "one") : `id ${shorten(first.id)}`;

  notify(
    context,
    `${name && `${name}: `}Run ${lastRunId(index, member)} has ${counted(rejections.length, "rejected record")}, such as ${which}: ${first.reason}.`,
  );
}
