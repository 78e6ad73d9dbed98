// Which members of a set load into the same target, and what they must agree on to do so.

import { isDeepStrictEqual } from "node:util";
import { option } from "../../../shared/caller.js";
import { UsageError } from "../../../shared/errors.js";
import type { Mistake } from "../../../shared/pipeline/mistakes.js";
import { mistakesError } from "../../../shared/pipeline/written.js";
import type { Member, PipelineSet } from "./pipeline-set.js";

/** The members that load into one target, in the order of the file. */
export type TargetGroup = readonly [Member, ...Member[]];

export function groupByTarget({ members }: PipelineSet): TargetGroup[] {
  const groups = new Map<string, TargetGroup>();

  for (const member of members.filter(({ call }) => call.optionalTarget)) {
    const place = addressOf(member) ?? placeAsWritten(member);
    const group = groups.get(place);

    groups.set(place, group ? [...group, member] : [member]);
  }

  return [...groups.values()];
}

/** Their last loaded runs must be kept, because `--only` goes by them. */
export function membersSharingTargets(set: PipelineSet): Set<Member> {
  return new Set(groupByTarget(set).flatMap((group) => (group.length > 1 ? group : [])));
}

export function targetMistakes(set: PipelineSet): Mistake[] {
  return groupByTarget(set).flatMap(mistakesIn);
}

/** Throws for the mistakes about shared targets. `isLoading` means that a full run is about to be loaded. */
export function requireSoundTargets(set: PipelineSet, { isLoading }: { isLoading: boolean }): void {
  const groups = groupByTarget(set);
  const mistakes = groups.flatMap(mistakesIn);

  if (mistakes.length > 0) throw mistakesError(set.written, mistakes);
  if (isLoading) for (const group of groups) requireNobodyEmptiedOut(group);
}

export function requireNobodyEmptiedOut(group: TargetGroup): void {
  const { emptiedBy } = group[0].call.target.policy;
  const leftOut = group.filter(({ isSelected }) => !isSelected);
  if (emptiedBy === undefined || leftOut.length === 0 || leftOut.length === group.length) return;

  throw new UsageError(
    `${emptiedBy} would delete the documents of ${namesOf(leftOut)}, which ${option("only")} leaves out.`,
    {
      hint: `Nothing was changed. Name all the pipelines of that target (${namesOf(group)}), or take the setting away.`,
    },
  );
}

/** Undefined for a command that does not connect, and was not given the connection's variables. */
export function addressOf({ call }: Member): string | undefined {
  try {
    return call.target.address();
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

function placeAsWritten({ call }: Member): string {
  const { connection, endpoint, database, container, path } = call.written.definition.target as Record<
    string,
    unknown
  >;

  return JSON.stringify([connection, endpoint, database, container, path]);
}

function mistakesIn([first, ...others]: TargetGroup): Mistake[] {
  const wanted = first.call.target.sharing?.definition;

  return others.flatMap(({ name, call }) => {
    const own = call.target.sharing?.definition;
    const path = ["pipelines", name, "target"];

    if (!wanted || !own) {
      const message = `is the same Delta table as that of ${first.name}, and a table takes one pipeline of a file. Give it a table of its own, or join the two sources in one query`;
      return { path, message };
    }

    return Object.keys(wanted)
      .filter((key) => !isDeepStrictEqual(own[key], wanted[key]))
      .map((key) => ({
        path: [...path, key],
        message: `must be as in ${first.name}, which has the same container: ${JSON.stringify(wanted[key]) ?? "not set"}`,
      }));
  });
}

function namesOf(members: readonly Member[]): string {
  return members.map(({ name }) => name).join(", ");
}
