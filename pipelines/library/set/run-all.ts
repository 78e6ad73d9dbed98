// The commands that reach a set's targets. What happens inside the containers is left to `loadSet` and `verifySet`.

import { option } from "../../../shared/caller.js";
import { notify } from "../../../shared/context.js";
import { Sql2CosmosError, UsageError } from "../../../shared/errors.js";
import type { Written } from "../../../shared/pipeline/written.js";
import { type CompleteRun, requireComplete } from "../../../shared/run/run.js";
import type { ExtractSteps } from "../extract.js";
import type { LoadOptions } from "../load.js";
import { reconcileExtracted, requireReconcilable } from "../reconcile.js";
import { partitionKeyCheck, type RunOptions } from "../run.js";
import { requireSeparateContainers } from "../separate-containers.js";
import type { Result } from "../types.js";
import { pointToLoadedRun, type VerifyOptions } from "../verify.js";
import { chooseRuns, runOf } from "./choose-runs.js";
import { cleanMembers } from "./clean-all.js";
import { mapMembers } from "./each-member.js";
import { extractMembers, openSetStart, type SetStart, withStartedSources } from "./extract-all.js";
import { loadSet } from "./load-set.js";
import { type Member, openPipelineSet } from "./pipeline-set.js";
import { reconcileWhole } from "./reconcile-all.js";
import { SetResult } from "./set-result.js";
import { requireSoundTargets } from "./targets.js";
import { verifySet } from "./verify-set.js";

export async function runAll(written: Written, options: RunOptions): Promise<Result> {
  if (options.direct) {
    throw new UsageError(
      `${option("direct")} writes while it reads, so it cannot take a file with several pipelines as one unit.`,
      {
        hint: "Leave it out: everything is then staged and audited before the first write.",
      },
    );
  }

  const start = await openSetStart(written, "load", options);
  const { set, result } = start;
  const { runs, mayLoad } = await stageAll(start);
  if (!mayLoad) return result.current;

  await result.after(loadSet(set, runs, { force: options.force, allow: options.allow }));

  const isLoaded = set.selected.every(({ call }) => call.result.load);
  return isLoaded && options.verify !== false ? result.after(verifySet(set, runs, {})) : result.current;
}

/** Cleans, extracts and reconciles every member. The database's connections are closed before anything is loaded. */
async function stageAll(start: SetStart): Promise<{ runs: Map<string, CompleteRun>; mayLoad: boolean }> {
  const { set, result, runId, repair, existing } = start;
  const runs = new Map<string, CompleteRun>();
  const checkedTargets = new Set<string>();
  let mayLoad = true;

  // A wrong key should not cost a whole extract.
  async function probe({ call }: Member): Promise<void> {
    const target = JSON.stringify(call.pipeline.target);
    if (checkedTargets.has(target) || start.mistakes.length > 0) return;

    checkedTargets.add(target);
    await (repair ? call.target.forRepair() : call.target).checkAccess(call.context);
  }

  async function stepsFor({ name, call }: Member): Promise<Partial<ExtractSteps>> {
    return {
      checkFirstLines: await partitionKeyCheck(call),

      async afterwards(extracted, source, context) {
        const complete = await requireComplete(extracted);
        if (!(await reconcileExtracted(call, complete, source, context))) mayLoad = false;

        // The run that the lock gave refuses changes once the lock is released.
        runs.set(name, await requireComplete(await (await call.staging()).require(runId)));
      },
    };
  }

  await withStartedSources(start, probe, async (sources) => {
    const isRepair = repair || [...existing.values()].some((run) => run?.header.scope === "repair");

    requireSoundTargets(set, { isLoading: !isRepair });
    await requireSeparateContainers(set.selected.map(({ call }) => call));
    await mapMembers(set, async ({ call }) => requireReconcilable(call, { repair: isRepair }));

    await cleanMembers(set, {}, runId);
    await result.after(extractMembers(start, sources, undefined, stepsFor));

    try {
      result.sections = { reconcile: await reconcileWhole(set, runId, false) };
    } catch (error) {
      if (set.context.signal.aborted || !(error instanceof Sql2CosmosError)) throw error;
      notify(set.context, `The tables that no pipeline carries could not be listed. ${error.message}`);
    }
  });

  return { runs, mayLoad };
}

export async function loadAll(written: Written, options: LoadOptions): Promise<Result> {
  const set = await openPipelineSet(written, ["staging", "target"], options);
  const { runs, runId } = await chooseRuns(set, { command: "load", runId: options.runId });
  const result = new SetResult(set, options);
  result.runId = runId;
  result.sections = { shard: options.shard };

  return result.after(loadSet(set, runs, options));
}

export async function verifyAll(written: Written, options: VerifyOptions): Promise<Result> {
  const set = await openPipelineSet(written, ["staging", "target"], options);
  const chosen = await chooseRuns(set, {
    command: "verify",
    runId: options.runId,
    isWanted: ({ header }) => !options.extra || header.scope === "full",
  });

  await mapMembers(set, (member) => pointToLoadedRun(member.call, runOf(chosen, member)));

  const result = new SetResult(set, options);
  result.runId = chosen.runId;
  result.sections = { shard: options.shard };

  return result.after(verifySet(set, chosen.runs, options));
}
