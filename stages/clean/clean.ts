import { option } from "../../shared/caller.js";
import type { Context } from "../../shared/context.js";
import { DataError } from "../../shared/errors.js";
import type { Run } from "../../shared/run/run.js";
import { isInUse, RunInUseError } from "../../shared/run/run-lock.js";
import { readStatus } from "../../shared/run/run-status.js";
import type { Staging } from "../../shared/run/staging.js";
import { isUnreadable, undefinedIfDamaged } from "../../shared/run/stored-file.js";
import { findBaselines } from "./baselines.js";
import { deleteRun, removeFiles } from "./delete-run.js";
import { type CleanPolicy, type KeptReason, Retention } from "./retention.js";

export interface CleanResult {
  /** The ids of the runs that were deleted, or would be. */
  readonly deleted: readonly string[];
  /** The other runs, each with why it stays, such as `newest`, `unfinished` or `baseline`. */
  readonly kept: readonly { readonly runId: string; readonly reason: KeptReason }[];
  /** True when nothing was really deleted. */
  readonly dryRun: boolean;
}

export async function cleanRuns(
  staging: Staging,
  policy: CleanPolicy,
  { signal }: Context,
): Promise<CleanResult> {
  const { runs, unreadable, halfDeleted } = await staging.list();
  const retention = new Retention(policy, await findBaselines(staging, runs));

  const deleted = [...halfDeleted];
  const kept = unreadable.map(({ runId }): CleanResult["kept"][number] => ({ runId, reason: "unreadable" }));

  async function reasonToKeep(run: Run): Promise<KeptReason | undefined> {
    if (!policy.ownership.owns(run)) return "other-pipeline";

    try {
      return retention.reasonToKeep(run, await readStatus(run));
    } catch (error) {
      if (isUnreadable(error)) return "unreadable";
      throw error;
    }
  }

  if (!policy.dryRun) for (const runId of halfDeleted) await removeFiles(staging, runId);

  for (const run of runs) {
    signal.throwIfAborted();

    const reason =
      (await reasonToKeep(run)) ??
      ((await deleteIfFree(staging, run.id, policy, signal)) ? undefined : "in-use");

    if (reason === undefined) deleted.push(run.id);
    else kept.push({ runId: run.id, reason });
  }

  return { deleted, kept, dryRun: policy.dryRun };
}

/** Deletes the run that the user named, which is the way to be rid of a damaged one. */
export async function cleanOneRun(
  staging: Staging,
  runId: string,
  policy: CleanPolicy,
  { signal }: Context,
): Promise<CleanResult> {
  const run = await staging.require(runId).catch(undefinedIfDamaged);
  const retention = new Retention(policy, await findBaselines(staging, (await staging.list()).runs));

  if (run && retention.isBaseline(run) && !policy.force) {
    const loss = policy.emptiesTarget
      ? "cannot tell that the source has shrunk"
      : "sends everything and deletes nothing";

    throw new DataError(`Run ${runId} is a baseline: without it, the next load ${loss}.`, {
      hint: `Nothing was deleted. A newer run takes its place once it is loaded. ${option({ force: true })} deletes it all the same.`,
    });
  }

  if (!(await deleteIfFree(staging, runId, policy, signal)))
    throw new RunInUseError(staging.folderOf(runId), undefined);

  return { deleted: [runId], kept: [], dryRun: policy.dryRun };
}

async function deleteIfFree(
  staging: Staging,
  runId: string,
  { dryRun }: CleanPolicy,
  signal: AbortSignal,
): Promise<boolean> {
  return dryRun ? !(await isInUse(staging.folderOf(runId), signal)) : deleteRun(staging, runId, signal);
}
