// Nothing is sent that is not in a run of changes first. The state names such a run before it is staged, so after a
// crash the run says which documents are in doubt.

import { forEachConcurrently } from "../../shared/concurrency.js";
import { keyOfLine, parseDocumentKey, partitionKeyPaths } from "../../shared/cosmos/document-key.js";
import { afterFact, facts } from "../../shared/cosmos/ledger/ledger-entry.js";
import { HEADER_FILE, type RunHeader } from "../../shared/run/header.js";
import { readWithOrigins } from "../../shared/run/origins.js";
import { readManifest } from "../../shared/run/run.js";
import { changesRunId } from "../../shared/run/staging.js";
import { undefinedIfDamaged, writeState } from "../../shared/run/stored-file.js";
import { writeFile } from "../../shared/storage/files.js";
import type { BuiltRecord, FollowedMember, Follower } from "./follower.js";
import { placeKeys, rootKeys } from "./index-keys.js";
import { derivedHeader, RunWriter } from "./run-writer.js";
import type { IndexedDocument, SyncIndex } from "./sync-index.js";

const DELETIONS_FILE = "deletions.jsonl";
const MAX_CONCURRENT_MEMBERS = 8;

/** A cycle adds fewer runs than this for a member, so their removal catches up without holding one cycle up for long. */
const MAX_REMOVALS_PER_MEMBER = 10;

export interface MemberChanges {
  readonly records?: readonly BuiltRecord[];
  /** `documentKey`s. */
  readonly deletions?: readonly string[];
}

export type Positions = NonNullable<RunHeader["positions"]>;

/** Stages a run for each of the members. Whoever sends them commits the index with `sending` empty. */
export async function stageChanges(
  follower: Follower,
  changes: ReadonlyMap<number, MemberChanges>,
  positions: Positions,
): Promise<void> {
  const { index, context } = follower;
  if (changes.size === 0) return;

  await index.note({
    isAhead: true,
    sending: [...changes.keys()],
    members: index.state.members.map((own, member) =>
      changes.has(member) ? { ...own, nextRun: own.nextRun + 1 } : own,
    ),
  });

  await forEachConcurrently(changes, MAX_CONCURRENT_MEMBERS, context.signal, ([member, own]) =>
    stageRun(follower, member, own, positions),
  );
}

async function stageRun(
  { index, members, staging }: Follower,
  member: number,
  { records = [], deletions = [] }: MemberChanges,
  positions: Positions,
): Promise<void> {
  const runId = lastRunId(index, member);
  const folder = index.area.stagingOf(index.member(member)).folderOf(runId);
  const header = derivedHeader((members[member] as FollowedMember).header, {
    runId,
    scope: "changes",
    positions,
  });
  const writer = new RunWriter({ ...folder, header }, staging);

  try {
    await writeState(folder.store, HEADER_FILE, header);

    for (const { origin, text, rejection } of records) {
      if (rejection) writer.reject({ ...rejection, record: text });
      else writer.add(origin.root, text);
    }

    if (deletions.length > 0)
      await writeFile(folder.store, DELETIONS_FILE, deletions.map(deletionLine).join(""));
    await writer.seal(deletions.length > 0 ? { name: DELETIONS_FILE, count: deletions.length } : undefined);
  } finally {
    await writer.discard();
  }
}

function deletionLine(key: string): string {
  return `${JSON.stringify(parseDocumentKey(key))}\n`;
}

export function lastRunId(index: SyncIndex, member: number): string {
  return changesRunId(index.member(member).nextRun - 1);
}

/**
 * After a crash, any line of the runs that were being sent may be in the target. Their roots are rebuilt, because the
 * log may no longer lead to them. Deletions need nothing: their documents were in doubt before they were staged.
 */
export async function recoverSending(index: SyncIndex, signal: AbortSignal): Promise<void> {
  if (index.state.sending.length === 0) return;

  for (const member of index.state.sending) {
    const run = await index.area.stagingOf(index.member(member)).find(lastRunId(index, member));
    const manifest = run && (await readManifest(run));
    if (!run || !manifest) continue;

    const container = index.containerOf(member);
    const paths = partitionKeyPaths(index.member(member));

    for (const part of manifest.parts) {
      for await (const { lines, origins } of readWithOrigins(run, part, signal)) {
        const places = lines.map((line) => ({ container, key: keyOfLine(line, paths) ?? "", line }));
        const documents = await index.findDocuments(places);

        for (const place of places) {
          const document = documents.get(placeKeys.of(place)) as IndexedDocument;

          index.hold(document, member, afterFact(document.held?.entry, facts.maybeUpserted(place.line)));
          index.vanished.put(placeKeys.of(place), "");
        }

        for (const { root } of origins) index.retry.put(rootKeys.of({ member, root }), "");
      }
    }
  }

  await index.commit({ sending: [] });
}

/** Removes runs of changes once they are older than `sync.keepHours`, without listing any. */
export class ChangesRetention {
  readonly #index: SyncIndex;
  readonly #keepMillis: number;
  /** When each member's oldest run was staged, once that has been read. */
  readonly #oldestAt = new Map<number, number>();

  constructor(index: SyncIndex, keepHours: number) {
    this.#index = index;
    this.#keepMillis = keepHours * 3600e3;
  }

  async removeExpired(limit = MAX_REMOVALS_PER_MEMBER * this.#index.state.members.length): Promise<void> {
    const index = this.#index;
    const members = [...index.state.members];
    let removed = 0;

    for (const [member, own] of members.entries()) {
      let { oldestRun } = own;

      for (; oldestRun < own.nextRun && removed < limit; oldestRun++, removed++) {
        const staging = index.area.stagingOf(own);
        const runId = changesRunId(oldestRun);

        if (!this.#oldestAt.has(member)) {
          const run = await staging.find(runId).catch(undefinedIfDamaged);
          this.#oldestAt.set(member, run ? Date.parse(run.header.createdAt) : 0);
        }

        if (Date.now() - (this.#oldestAt.get(member) ?? 0) < this.#keepMillis) break;

        await staging.folderOf(runId).store.removeFolder("");
        this.#oldestAt.delete(member);
      }

      members[member] = { ...own, oldestRun };
    }

    if (removed > 0) await index.note({ members });
  }
}
