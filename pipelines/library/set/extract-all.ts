import { option } from "../../../shared/caller.js";
import { notify, type StageProgress } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import type { Mistake } from "../../../shared/pipeline/mistakes.js";
import type { Need } from "../../../shared/pipeline/read-pipeline.js";
import type { Written } from "../../../shared/pipeline/written.js";
import { type Run, readManifest } from "../../../shared/run/run.js";
import { newRunId } from "../../../shared/run/staging.js";
import { progressBeforeStart } from "../../../stages/extract/extract-progress.js";
import type { LazySource } from "../../../stages/extract/open-source.js";
import { requireSameSource } from "../../../stages/extract/start-run.js";
import {
  type ExtractOptions,
  type ExtractSteps,
  extractStarted,
  noRunForShard,
  type PlanOptions,
  planStarted,
  requireSameScope,
  requireShardCount,
  requireStartable,
  type Start,
  type StartOptions,
} from "../extract.js";
import type { Result } from "../types.js";
import { findRunIdToResume, findRuns } from "./choose-runs.js";
import { mapMembers } from "./each-member.js";
import { type Trial, withSources } from "./open-sources.js";
import { type Member, type PipelineSet, readPipelineSet } from "./pipeline-set.js";
import { SetRecords } from "./set-records.js";
import { SetResult } from "./set-result.js";

/** One run id for all the selected members. Those that have no such run yet begin one. */
export interface SetStart {
  readonly set: PipelineSet;
  readonly result: SetResult;
  readonly runId: string;
  readonly repair: boolean;
  readonly existing: ReadonlyMap<string, Run | undefined>;
  /** The members whose source is still to be read. */
  readonly unstaged: readonly Member[];
  readonly mistakes: readonly Mistake[];
}

type Sources = ReadonlyMap<string, LazySource>;

export async function extractAll(written: Written, options: ExtractOptions): Promise<Result> {
  const { shard, runId } = options;
  const resume = options.resume || (shard !== undefined && runId === undefined);
  const start = await openSetStart(written, "extract", { ...options, resume });

  const isUnplanned = start.set.selected.some(({ name }) => !start.existing.get(name));
  if (shard !== undefined && isUnplanned && start.mistakes.length === 0) throw noRunForShard(runId);
  start.result.sections = { shard };

  return withStartedSources(start, undefined, (sources) =>
    start.result.after(extractMembers(start, sources, shard, async () => ({}))),
  );
}

export async function planAll(written: Written, options: PlanOptions): Promise<Result> {
  const { shards } = options;
  requireShardCount(shards);

  const start = await openSetStart(written, "extract", options);
  const { set, result } = start;

  return withStartedSources(start, undefined, async (sources) => {
    await begin(start);
    await mapMembers(set, (member) =>
      planStarted(startOf(start, member), sources.get(member.name) ?? member.call.lazySource(), shards),
    );

    result.sections = { plan: { shards } };
    return result.current;
  });
}

/** Finds the run that the options mean. The file's mistakes are left for `withStartedSources` to tell. */
export async function openSetStart(
  written: Written,
  upTo: "extract" | "load",
  options: StartOptions,
): Promise<SetStart> {
  const { resume, repair = false } = options;
  const needs: Need[] = upTo === "load" ? ["staging", "target"] : ["staging"];

  requireStartable(options);

  let runId = options.runId;
  let existing = new Map<string, Run | undefined>();
  const staged = new Set<string>();
  const looking = runId !== undefined || resume ? await readPipelineSet(written, needs, options) : undefined;

  if (looking?.mistakes.length === 0) {
    runId ??= await findRunIdToResume(looking.set, upTo);
    if (runId !== undefined) existing = await findRuns(looking.set, runId);

    const next = runId ? `Resuming run ${runId}.` : "There is no run to resume, so a new one starts.";
    if (resume) notify(looking.set.context, next);
  }

  for (const [name, run] of existing) {
    requireSameScope(run, repair);
    if (run && (await readManifest(run))) staged.add(name);

    if (run?.header.from !== undefined && existing.size > 1) {
      throw new UsageError(`Run ${run.id} was made with ${option("from")}, for ${name} alone.`, {
        hint: `Add ${option({ only: [name] })}.`,
      });
    }
  }

  const from = options.from ?? [...existing.values()][0]?.header.from;
  const isRepair = repair || [...existing.values()].some((run) => run?.header.scope === "repair");
  const choices = { ...options, from, repair: isRepair };
  const { set, mistakes } = await readPipelineSet(written, ["source", ...needs], choices);
  const unstaged = set.selected.filter(({ name }) => !staged.has(name));

  return {
    set,
    result: new SetResult(set, options),
    runId: runId ?? newRunId(),
    repair,
    existing,
    unstaged,
    mistakes,
  };
}

/** Does the work once no member has a mistake, and every run that exists can be resumed. */
export function withStartedSources<T>(
  { set, existing, unstaged, mistakes }: SetStart,
  probe: Trial["probe"],
  work: (sources: Sources) => Promise<T>,
): Promise<T> {
  return withSources(set, { mistakes, members: unstaged, probe }, async (sources) => {
    await mapMembers(set, async ({ name, call }) => {
      const run = existing.get(name);
      if (run) requireSameSource(run, call.source);
    });

    return work(sources);
  });
}

export async function extractMembers(
  start: SetStart,
  sources: Sources,
  shard: number | undefined,
  stepsFor: (member: Member) => Promise<Partial<ExtractSteps>>,
): Promise<void> {
  const { set, runId } = start;
  const records = await begin(start);
  await reportWaiting(start, sources, shard);

  await mapMembers(set, async (member) => {
    const steps = { ...(await stepsFor(member)), shard, source: sources.get(member.name) };
    await extractStarted(startOf(start, member), steps);
  });

  if (shard === undefined)
    await records.removePending(
      runId,
      set.selected.map(({ name }) => name),
    );
}

/** Only a few members work at once. Those that wait are part of the total, or make it unknown. */
async function reportWaiting(
  { set, existing }: SetStart,
  sources: Sources,
  shard: number | undefined,
): Promise<void> {
  const waiting = await mapMembers(set, ({ name }) =>
    progressBeforeStart(existing.get(name), shard, sources.get(name)?.ifOpen, set.context.signal),
  );

  for (const { name, call } of set.selected) call.context.report(waiting.get(name) as StageProgress);
}

async function begin({ set, result, runId, unstaged }: SetStart): Promise<SetRecords> {
  const records = await SetRecords.open(set);
  await records.addPending(
    runId,
    unstaged.map(({ name }) => name),
  );

  result.runId = runId;
  set.context.report({ type: "run", runId });

  return records;
}

function startOf({ existing, runId, repair }: SetStart, { name, call }: Member): Start {
  return { call, existing: existing.get(name), runId, repair };
}
