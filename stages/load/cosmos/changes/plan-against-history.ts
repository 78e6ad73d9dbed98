import { type Context, notify } from "../../../../shared/context.js";
import type { CosmosTargetSettings } from "../../../../shared/pipeline/cosmos-target.js";
import { loadsUpTo, type PastLoad } from "../../../../shared/run/load-history.js";
import type { LoadRecord } from "../../../../shared/run/load-record.js";
import type { Store } from "../../../../shared/storage/store.js";
import { guardDeletes } from "../../guards.js";
import type { LoadJob } from "../../loader.js";
import { notifyOfSpared } from "./delete-missing.js";
import { isLostHistory } from "./history.js";
import { planChanges } from "./plan-changes.js";

export interface PlanningJob extends LoadJob {
  readonly settings: CosmosTargetSettings;
  /** Where the plan is kept; a dry run keeps none. */
  readonly store: Store | undefined;
}

export interface Planned {
  readonly changes: NonNullable<LoadRecord["changes"]>;
  readonly hasLostHistory: boolean;
}

/** Works out what to send and what to delete, and holds the deletes to their guards. */
export async function planAgainstHistory(
  job: PlanningJob,
  previous: PastLoad | undefined,
  context: Context,
): Promise<Planned> {
  const { run, audit, settings, store } = job;
  const planJob = { run, audit, settings, store, skipUnchanged: settings.changedOnly && !job.restart };

  const history = await loadsUpTo(job.history.staging, previous);
  const oldest = history[0]?.load;
  const lostRun = oldest?.changes ? undefined : oldest?.previous?.runId;
  let hasLostHistory = lostRun !== undefined;

  if (history.length === 0) {
    notify(
      context,
      "No earlier load by this pipeline into this container is on record, or it has been recreated since: everything is sent, and nothing deleted.",
    );
  }

  if (lostRun !== undefined) {
    notify(
      context,
      `Run ${lostRun} is gone, so what only it and earlier runs wrote is sent again, and never deleted.`,
    );
  }

  const plan = await planChanges({ ...planJob, history }, context.signal).catch((error) => {
    if (!isLostHistory(error)) throw error;

    hasLostHistory = true;
    notify(
      context,
      `${error.message} The loads cannot be compared: everything is sent, and nothing deleted.`,
    );

    return planChanges({ ...planJob, history: [] }, context.signal);
  });

  if (!job.shared) guardDeletes(plan, job, "this pipeline");
  notifyOfSpared(plan.spared, context);

  return { changes: { known: plan.known, unchanged: plan.unchanged, deletes: plan.deletes }, hasLostHistory };
}
