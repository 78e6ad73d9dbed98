import { command } from "../../shared/caller.js";
import { type Context, notify } from "../../shared/context.js";
import { UsageError } from "../../shared/errors.js";
import { listHandOvers } from "../../shared/run/hand-overs.js";
import { archiveLoad, type LoadRecord, newLoadId, saveLoad } from "../../shared/run/load-record.js";
import { clearRefusal } from "../../shared/run/marks.js";
import { guardAgainstGoingBack, guardAgainstLoss, sizeAfter, sizeInTarget } from "./guards.js";
import { leftoversAfter } from "./leftovers.js";
import type { Loader, LoadJob, NewLoad } from "./loader.js";
import { supersedeOthers, whileNotLoading } from "./supersede.js";
import { readTargetState, type TargetState } from "./target-state.js";

/** Gives the load to go on with: the run's own, or a new one. Safe to repeat after a crash at any step. */
export async function beginLoad(job: LoadJob, loader: Loader, context: Context): Promise<LoadRecord> {
  const state = await readTargetState(job, loader);
  const load =
    (await loadToResume(job, loader, state, context)) ?? (await newLoad(job, loader, state, context));

  if (!load.finishedAt) {
    await clearRefusal(job.run, load.targetKey);
    if (!job.policy.onlyAppends) await supersedeOthers(job, load, context);
  }

  return load;
}

export async function loadToResume(
  { run, restart }: LoadJob,
  loader: Loader,
  { identity, own, isOwnSuperseded }: TargetState,
  context: Context,
): Promise<LoadRecord | undefined> {
  if (!own || restart || isOwnSuperseded) return undefined;

  if (own.targetIdentity !== undefined && own.targetIdentity !== identity) {
    notify(context, "The target was recreated after this run's load began, so the load starts again.");
    return undefined;
  }

  if ((await listHandOvers(run, own)).length > 0) {
    notify(
      context,
      "Documents have passed between pipelines since this run's load began, so it starts again.",
    );
    return undefined;
  }

  if (own.definition === loader.definition) return (await loader.isEmptyingOverdue()) ? undefined : own;
  if (!loader.mayHaveWritten(own)) return undefined;

  throw new UsageError(`Run ${run.id} has been loaded with other target settings, wholly or in part.`, {
    hint: `Put the settings back, or send everything again with ${command("load", { runId: run.id, restart: true })}.`,
  });
}

/** Holds a new load to the guards, and says what it would build on. Changes nothing. */
export async function checkNewLoad(
  job: LoadJob,
  loader: Loader,
  state: TargetState,
  context: Context,
): Promise<Omit<NewLoad, "loadId">> {
  const { own, isOwnSuperseded, latest } = state;

  const isRestart = own !== undefined && !isOwnSuperseded;
  const empties =
    job.policy.emptiedBy !== undefined &&
    (!isRestart || loader.emptiesOnRestart || (await loader.isEmptyingOverdue()));

  guardAgainstGoingBack(job, state, context);

  const removes = empties || job.policy.deletesMissing;
  if (removes && state.identity !== undefined) await guardAgainstLoss(job, loader, state, empties);

  return { previous: latest.length === 1 && !job.policy.onlyAppends ? latest[0] : undefined, empties };
}

async function newLoad(
  job: LoadJob,
  loader: Loader,
  state: TargetState,
  context: Context,
): Promise<LoadRecord> {
  const { run, audit, history } = job;
  const { previous, empties } = await checkNewLoad(job, loader, state, context);

  if (state.isOwnSuperseded) {
    notify(
      context,
      "Another load has written to the target since this run's load began, so it starts again.",
    );
  }

  return whileNotLoading(job, previous, context, async () => {
    const loadId = newLoadId();
    const { hasLostHistory, ...prepared } = await loader.prepare({ loadId, previous, empties }, context);

    const isSameTarget = state.identity !== undefined && prepared.targetIdentity === state.identity;
    const follows = isSameTarget ? previous : undefined;
    const startsEmpty = empties || job.shared?.isEmptied;

    const load: LoadRecord = {
      runId: run.id,
      loadId,
      targetKey: history.targetKey,
      target: loader.address,
      pipelineId: history.pipelineId,
      definition: loader.definition,
      rules: audit.rules,
      startedAt: new Date().toISOString(),
      previous: follows && { runId: follows.run.id, loadId: follows.load.loadId },
      size: sizeAfter(job, await sizeInTarget(state), empties),
      ...(isSameTarget && !startsEmpty && (await leftoversAfter(job, follows, hasLostHistory === true))),
      ...prepared,
    };

    if (state.own) await archiveLoad(run, state.own);
    await saveLoad(run, load);

    return load;
  });
}
