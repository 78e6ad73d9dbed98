import { setMaxListeners } from "node:events";
import { command, type Given, option } from "../../../shared/caller.js";
import type { Context } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import { type GuardChoices, requireKnownGuards } from "../../../shared/guards.js";
import { isObject } from "../../../shared/json/value.js";
import type { Mistake } from "../../../shared/pipeline/mistakes.js";
import { checkPipeline, type Need } from "../../../shared/pipeline/read-pipeline.js";
import { expandSet } from "../../../shared/pipeline/set.js";
import { mistakesError, readWritten, type Written } from "../../../shared/pipeline/written.js";
import { didYouMean, someOf } from "../../../shared/wording.js";
import { SharedDatabases } from "../../../stages/extract/sql/shared-databases.js";
import { contextOf, LibraryCall, sourceFor } from "../library-call.js";
import type { Options, PipelineInput, SourceChoice } from "../types.js";
import { SetProgress } from "./set-progress.js";

export interface Member {
  readonly name: string;
  /** What it reports is added to the other members' progress, and its notices begin with its name. */
  readonly call: LibraryCall;
  readonly isSelected: boolean;
}

/** One call of the library on a file with `pipelines:`. */
export interface PipelineSet {
  readonly name: string;
  /** Every member of the file, in its order. */
  readonly members: readonly Member[];
  /** Those that `--only` names, or else all. */
  readonly selected: readonly Member[];
  readonly context: Context;
  readonly skip: readonly string[];
  readonly written: Written;
  /** Whoever opens a source closes these. */
  readonly databases: SharedDatabases;
  /** By `performance.now()`. */
  readonly startedAt: number;
  /** A command on the selected members, for a hint. */
  command(name: string, given?: Given): string;
  /** Aborts the signal of the set and of every member. */
  stop(reason: unknown): void;
}

/** Reads and checks every member, selected or not, and reports all their mistakes in one `UsageError`. */
export async function openPipelineSet(
  input: PipelineInput | Written,
  needs: readonly Need[],
  options: Options & SourceChoice & GuardChoices,
): Promise<PipelineSet> {
  const { set, mistakes } = await readPipelineSet(input, needs, options);
  if (mistakes.length > 0) throw mistakesError(set.written, mistakes);

  return set;
}

/** The set lacks the members that have mistakes. The others can still be tried, to find more. */
export async function readPipelineSet(
  input: PipelineInput | Written,
  needs: readonly Need[],
  options: Options & SourceChoice & GuardChoices,
): Promise<{ set: PipelineSet; mistakes: Mistake[] }> {
  options.signal?.throwIfAborted();
  requireKnownGuards(options.allow);

  const startedAt = performance.now();
  const written = await readWritten(input, options.env);
  const expanded = expandSet(written);
  const selection = new Set(options.only ?? expanded.members.keys());

  requireMembers(written, options.only);

  if (options.from !== undefined && selection.size > 1) {
    throw new UsageError(`${option("from")} gives the records of one pipeline, and this file has several.`, {
      hint: `Name that pipeline with ${option("only")}.`,
    });
  }

  const stopping = new AbortController();
  const signal = AbortSignal.any([stopping.signal, ...(options.signal ? [options.signal] : [])]);
  setMaxListeners(0, signal);

  const context = contextOf({ ...options, signal }, written.directory);
  const databases = new SharedDatabases(context);
  const progress = new SetProgress(context, selection.size);
  const mistakes = [...expanded.mistakes];
  const members: Member[] = [];

  for (const [name, member] of expanded.members) {
    const isSelected = selection.has(name);
    const choice = isSelected ? options : { ...options, from: undefined };

    // The source of a member that is left out is not read, so its variables need not be set.
    const checked = checkPipeline(
      member,
      isSelected
        ? { needs, replaceSource: (source) => sourceFor(options, source) }
        : { needs: needs.flatMap(needOfUnselected) },
    );
    mistakes.push(...checked.mistakes);
    if (!checked.read) continue;

    const onProgress = progress.listenerFor(name);
    const call = new LibraryCall(member, checked.read.pipeline, { ...choice, signal, onProgress, databases });
    members.push({ name, call, isSelected });
  }

  const set: PipelineSet = {
    name: members[0]?.call.pipeline.name.replace(/\/[^/]*$/, "") ?? "",
    members,
    selected: members.filter(({ isSelected }) => isSelected),
    context,
    skip: expanded.skip,
    written,
    command: (name, given) => command(name, { only: options.only, ...given }, written.file),
    stop: (reason) => stopping.abort(reason),
    databases,
    startedAt,
  };

  return { set, mistakes };
}

function needOfUnselected(need: Need): Need[] {
  return need === "source" || need === "every-variable" ? [] : [need];
}

/** A `pipelines` that is no section is told later, with the file's other mistakes. */
export function requireMembers({ definition }: Written, only: readonly string[] | undefined): void {
  if (!only || !isObject(definition.pipelines)) return;
  if (only.length === 0) throw new UsageError(`${option("only")} must name at least one pipeline.`);

  const names = Object.keys(definition.pipelines);
  const lines = [...new Set(only)]
    .filter((name) => !names.includes(name))
    .map(
      (name) =>
        `${option("only")} names ${JSON.stringify(name)}, which is not under pipelines.${didYouMean(name, names)}`,
    );

  if (lines.length > 0)
    throw new UsageError(lines.join("\n"), { hint: `The file has ${someOf(names, 20) || "none"}.` });
}
