import { isDoubtful, isOurs } from "../../shared/cosmos/ledger/ledger-entry.js";
import { groupBy } from "../../shared/group-by.js";
import { GuardError, type Guards } from "../../shared/guards.js";
import { counted, formatNumber } from "../../shared/wording.js";
import { inBatches } from "./batches.js";
import { type Positions, stageChanges } from "./changes-runs.js";
import type { FollowedContainer, Follower } from "./follower.js";
import { placeKeys } from "./index-keys.js";
import type { IndexedDocument, SyncIndex } from "./sync-index.js";

const DELETES_PER_BATCH = 10_000;

type Vanished = IndexedDocument & Required<Pick<IndexedDocument, "held">>;

/** Deletes the documents that no root gives or keeps. It comes after the writes, so that one which moves is never absent. */
export async function deleteVanished(
  follower: Follower,
  guards: Guards,
  positions: Positions,
): Promise<void> {
  const { index } = follower;

  if (!index.hasRejected && !index.spared.isEmpty) await releaseSpared(index);
  if (index.vanished.isEmpty) return;

  if (!guards.allows("shrink")) await guardAgainstShrinking(follower, guards);
  for await (const documents of findVanished(index)) await deleteBatch(follower, documents, positions);

  index.vanished.clear();
  await index.commit();
}

async function releaseSpared(index: SyncIndex): Promise<void> {
  for await (const rows of index.spared.scan()) {
    for (const [place] of rows) index.vanished.put(place, "");
    await index.vanished.spillIfFull();
  }

  index.spared.clear();
  await index.commit();
}

async function* findVanished(index: SyncIndex): AsyncIterable<Vanished[]> {
  for await (const rows of inBatches(index.vanished.scan(), DELETES_PER_BATCH)) {
    const documents = await index.findDocuments(rows.map(([place]) => placeKeys.parse(place)));
    const vanished = [...documents.values()].filter(
      (document): document is Vanished => document.held !== undefined && document.claimants.length === 0,
    );

    if (vanished.length > 0) yield vanished;
  }
}

async function guardAgainstShrinking({ index, containers }: Follower, guards: Guards): Promise<void> {
  const counts = new Map<number, number>();

  for await (const documents of findVanished(index)) {
    for (const { container, held } of documents)
      if (isOurs(held.entry)) counts.set(container, (counts.get(container) ?? 0) + 1);
  }

  for (const [container, deletes] of counts) {
    const { address, maxDeletePercent } = containers.get(container) as FollowedContainer;
    const documents = index.documentsIn(container);
    if (deletes * 100 <= documents * maxDeletePercent) continue;

    throw new GuardError(
      "shrink",
      `sync would delete ${formatNumber(deletes)} of the ${counted(documents, "document")} that it keeps in ${address}, more than maxDeletePercent (${maxDeletePercent}%).`,
      `Nothing was deleted. If the rows went by accident, put them back and start sync again.\n${guards.wayPast("shrink")}`,
    );
  }
}

async function deleteBatch(
  follower: Follower,
  documents: readonly Vanished[],
  positions: Positions,
): Promise<void> {
  const { index, containers } = follower;

  // A document that was there before we sent an equal one is not ours. It is forgotten, and not deleted.
  const deletable = documents.filter(({ held }) => isOurs(held.entry) || isDoubtful(held.entry));
  const byMember = [...groupBy(deletable, ({ held }) => held.member)];

  await stageChanges(
    follower,
    new Map(byMember.map(([member, own]) => [member, { deletions: own.map(({ key }) => key) }])),
    positions,
  );

  for (const [member, own] of byMember) {
    const { writer, context } = containers.get(index.containerOf(member)) as FollowedContainer;
    const keys = own.map(({ key, held: { entry } }) => ({
      key,
      entry: isDoubtful(entry) ? entry : undefined,
    }));

    follower.count(member, await writer.delete(keys, context));
  }

  for (const document of documents) index.hold(document, document.held.member, undefined);
  await index.commit({ isAhead: true, sending: [] });
}
