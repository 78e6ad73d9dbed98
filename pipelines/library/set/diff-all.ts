import { notify } from "../../../shared/context.js";
import type { Written } from "../../../shared/pipeline/written.js";
import { isNewer, type Run, requireComplete } from "../../../shared/run/run.js";
import { sumOf } from "../../../shared/sum-of.js";
import type { DiffResult } from "../../../stages/audit/diff-runs.js";
import { compareRuns, type DiffOptions, limitOf, tooFewRuns, wholeRuns } from "../diff.js";
import { datedRun, findRuns, newestId, unfinishedRunIds } from "./choose-runs.js";
import { mapMembers } from "./each-member.js";
import { openPipelineSet } from "./pipeline-set.js";

const NO_CHANGES = { added: 0, changed: 0, removed: 0, unchanged: 0, notCompared: 0, examples: [] };

/** Without ids, each member's last two runs. The documents of a member that has only one of the two are not compared. */
export async function diffAll(
  written: Written,
  beforeRunId: string | undefined,
  afterRunId: string | undefined,
  options: DiffOptions,
): Promise<DiffResult> {
  const limit = limitOf(options);
  const set = await openPipelineSet(written, ["staging", "target-rules"], options);
  const unfinished = await unfinishedRunIds(set);

  async function named(runId: string | undefined): Promise<Map<string, Run | undefined> | undefined> {
    if (runId === undefined) return undefined;

    const found = await findRuns(set, runId);
    if (![...found.values()].some(Boolean)) await (await set.selected[0]?.call.staging())?.require(runId);

    return found;
  }

  const befores = await named(beforeRunId);
  const afters = await named(afterRunId);
  const compared: Run[] = [];
  const pairs = new Set<string>();

  const results = await mapMembers(set, async ({ name, call }): Promise<DiffResult> => {
    const newest = befores && afters ? [] : (await wholeRuns(call)).filter(({ id }) => !unfinished.has(id));
    const after = afters ? afters.get(name) : newest[0];
    const before = befores ? befores.get(name) : after && newest.find((run) => isNewer(after, run));

    if (before && after) {
      compared.push(after);
      pairs.add(`run ${before.id} with run ${after.id}`);
      return compareRuns(call, before, after, limit);
    }

    const only = before ?? after;
    return { ...NO_CHANGES, notCompared: only ? (await requireComplete(only)).manifest.documents : 0 };
  });

  const runId = newestId(compared.map(datedRun));
  if (runId === undefined) throw tooFewRuns(set.command("extract"));

  set.context.report({ type: "run", runId });
  if (!befores || !afters) notify(set.context, `Comparing ${[...pairs].join(", and ")}.`);

  const all = [...results.values()];

  return {
    added: sumOf(all, (each) => each.added),
    changed: sumOf(all, (each) => each.changed),
    removed: sumOf(all, (each) => each.removed),
    unchanged: sumOf(all, (each) => each.unchanged),
    notCompared: sumOf(all, (each) => each.notCompared),
    examples: [],
    pipelines: Object.fromEntries(results),
  };
}
