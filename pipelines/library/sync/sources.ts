import { forEachConcurrently } from "../../../shared/concurrency.js";
import type { Context } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import { fingerprint } from "../../../shared/fingerprint.js";
import { groupBy } from "../../../shared/group-by.js";
import {
  type ChangeLog,
  RUN_SETUP,
  type SetupProblem,
  type WatchedTable,
} from "../../../shared/sync/change-log.js";
import type { Syncable } from "../../../shared/sync/syncable.js";
import type { Source, SourceRecord } from "../../../stages/extract/source.js";
import { settingsFingerprint } from "../../../stages/extract/source-identity.js";
import { targetKeyOf } from "../../targets/target-for.js";
import { MAX_MEMBERS_AT_ONCE, withName } from "../set/each-member.js";
import { outlineOf } from "./area.js";
import type { Synced, SyncedMember } from "./synced.js";

export interface OpenMember extends SyncedMember {
  readonly source: Source;
  readonly syncable: Syncable<SourceRecord>;
}

/** The mappings of a sync, as the database has them now. */
export interface OpenSources {
  readonly members: readonly OpenMember[];
  /** As `SyncState.definition`. */
  readonly definition: string;
  /** One log for the tables of all. */
  openLog(syncId: string): ChangeLog;
  findSetupProblems(syncId: string): Promise<SetupProblem[]>;
}

export async function withSyncSources<T>(
  synced: Synced,
  context: Context,
  work: (sources: OpenSources) => Promise<T>,
): Promise<T> {
  const lazySources = synced.members.map(({ call }) =>
    call.lazySource({ ...call.context, signal: context.signal }),
  );
  const members: OpenMember[] = [];

  try {
    await forEachConcurrently(
      synced.members.entries(),
      MAX_MEMBERS_AT_ONCE,
      context.signal,
      async ([place, member]) => {
        const source = await lazySources[place]?.open().catch((error) => {
          throw member.name ? withName(member, error) : error;
        });
        if (!source?.syncable) throw new Error("A mapping that is opened for sync is syncable.");

        members[place] = { ...member, source, syncable: source.syncable };
      },
    );

    return await work(together(synced, members as [OpenMember, ...OpenMember[]], context));
  } finally {
    await Promise.allSettled(lazySources.map((source) => source.close()));
    await synced.databases?.close();
  }
}

function together(
  { written }: Synced,
  members: readonly [OpenMember, ...OpenMember[]],
  { signal }: Context,
): OpenSources {
  const [first] = members;
  const elsewhere = members.find(({ syncable }) => syncable.address !== first.syncable.address);

  if (elsewhere) {
    throw new UsageError(
      `${first.name} and ${elsewhere.name} read different databases, and sync has one position for all.`,
      {
        hint: "Give each database a file of its own, or set sync.read: everything.",
      },
    );
  }

  const { name } = outlineOf(written);
  const tables = unite(members.flatMap(({ syncable }) => syncable.tables));
  const openLog = (syncId: string): ChangeLog => first.syncable.openLog({ name, syncId, tables });

  return {
    members,
    definition: fingerprint(
      members.map((member) => [definitionOf(member), member.source.definition, member.syncable.definition]),
    ),
    openLog,
    findSetupProblems: async (syncId) => [
      ...(await openLog(syncId).findSetupProblems(signal)),
      ...members.flatMap(({ syncable }) => syncable.setupProblem ?? []).slice(0, 1),
    ],
  };
}

/** What the file alone says of a member's documents. */
export function definitionOf({ name, call, syncing }: SyncedMember): unknown {
  return [name, settingsFingerprint(call.source), targetKeyOf(call.target), syncing.partitionKey];
}

function unite(tables: readonly WatchedTable[]): WatchedTable[] {
  return [...groupBy(tables, ({ id }) => id).values()].map((uses) => ({
    ...uses[0],
    columns: [...new Set(uses.flatMap(({ columns }) => columns))],
  }));
}

export function setupError(problems: readonly SetupProblem[], synced: Synced): UsageError {
  const advice = new Set(problems.map((problem) => problem.advice).filter((text) => text !== RUN_SETUP));

  return new UsageError(problems.map(({ message }) => message).join("\n"), {
    hint: [
      ...advice,
      `For the SQL that the database's owner must run: ${synced.command({ setup: true })}`,
    ].join("\n"),
  });
}
