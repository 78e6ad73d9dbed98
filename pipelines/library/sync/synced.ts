// A pipeline or a set, as sync takes it. A single pipeline is a set of one member without a name.

import { command, type Given, option } from "../../../shared/caller.js";
import { UsageError } from "../../../shared/errors.js";
import { isDatabase, isStandardInput } from "../../../shared/pipeline/pipeline.js";
import type { Written } from "../../../shared/pipeline/written.js";
import type { SharedDatabases } from "../../../stages/extract/sql/shared-databases.js";
import type { Syncing } from "../../targets/target.js";
import { type CallOptions, LibraryCall, requireNoOnly } from "../library-call.js";
import { type Member, openPipelineSet } from "../set/pipeline-set.js";
import { groupByTarget, requireSoundTargets } from "../set/targets.js";
import { outlineOf } from "./area.js";

export interface SyncedMember extends Pick<Member, "name" | "call"> {
  readonly syncing: Syncing;
}

export interface Synced {
  readonly written: Written;
  /** Those that `--only` names, or else all. */
  readonly members: readonly [SyncedMember, ...SyncedMember[]];
  readonly read: "changes" | "everything";
  readonly databases: SharedDatabases | undefined;
  /** `sync` on the same members, for a hint. */
  command(given: Given): string;
}

/** Refuses what sync cannot do, as far as the file shows it. Connects to nothing. */
export async function openSynced(written: Written, options: CallOptions): Promise<Synced> {
  const { members, databases } = await openMembers(written, options);
  const [first, ...others] = members.map(requireSyncable);
  if (!first) throw new Error("A set that was checked has a selected member.");

  return {
    written,
    members: [first, ...others],
    read: chooseRead(written, members),
    databases,
    command: (given) => command("sync", { only: options.only, ...given }, written.file),
  };
}

async function openMembers(
  written: Written,
  options: CallOptions,
): Promise<{ members: readonly Member[]; databases?: SharedDatabases }> {
  const needs = ["source", "staging", "target"] as const;

  if (!written.isSet) {
    requireNoOnly(options.only);

    return {
      members: [{ name: "", call: await LibraryCall.open(written, needs, options), isSelected: true }],
    };
  }

  const set = await openPipelineSet(written, needs, options);
  requireSoundTargets(set, { isLoading: false });

  for (const group of groupByTarget(set)) {
    const leftOut = group.filter(({ isSelected }) => !isSelected);
    if (leftOut.length === 0 || leftOut.length === group.length) continue;

    throw new UsageError(
      `${option("only")} leaves out ${leftOut.map(({ name }) => name).join(", ")}, but not all that share the container.`,
      {
        hint: "A document may pass from one of them to another, so sync takes them all or none.",
      },
    );
  }

  return { members: set.selected, databases: set.databases };
}

function requireSyncable({ name, call }: Member): SyncedMember {
  const { source, pipeline } = call;
  const { syncing } = call.target;
  const refuse = (problem: string, hint: string): UsageError =>
    new UsageError(`${name && `${name}: `}${problem}`, { hint });

  if (!syncing) {
    throw refuse(
      "sync keeps a Cosmos DB container in step, and does not take a Delta target.",
      `Repeat ${command("run")} from a scheduler: with target.keys it merges into the table.`,
    );
  }

  if (pipeline.target?.type === "cosmos" && pipeline.target.write === "insert")
    throw refuse(
      "sync replaces documents, so it does not go with target.write: insert.",
      "Take the setting away.",
    );

  if (source.id === "uuid")
    throw refuse(
      "sync needs ids that stay the same, so it does not go with source.id: uuid.",
      "Make the id from the row's key.",
    );

  if (isStandardInput(source))
    throw refuse(
      "sync reads its source again and again, and standard input comes only once.",
      "Name a file or folder.",
    );

  return { name, call, syncing };
}

function chooseRead(written: Written, members: readonly Member[]): Synced["read"] {
  const others = members.filter(({ call: { source } }) => !isDatabase(source) || source.table === undefined);
  const read = outlineOf(written).sync.read ?? (others.length === members.length ? "everything" : "changes");
  if (read === "everything" || others.length === 0) return read;

  const which = written.isSet ? others.map(({ name }) => name).join(", ") : "this source";
  const leaveOut = others.length < members.length ? `, leave it out with ${option("only")}` : "";

  throw new UsageError(`sync can follow the changes of a mapping only, and not those of ${which}.`, {
    hint: `Write it as a mapping (source.table)${leaveOut}, or set sync.read: everything, which repeats a full pass.`,
  });
}
