import { option } from "../../shared/caller.js";
import { type Context, notify } from "../../shared/context.js";
import { shardFolder } from "./shard-folder.js";
import type { Verifier } from "./verifier.js";
import { checkVerify, searchesForExtra, type VerifyJob } from "./verify-job.js";

/** A shard has no verdict: that comes from the verify that finishes the stage. */
export interface VerifyShardOutcome {
  /** Whether it looked for extra documents. It counts only for a verify that does the same. */
  readonly extraChecked: boolean;
  /** The request units that the shard spent. */
  readonly requestCharge: number;
}

/** The job's run is locked for that shard only. */
export async function verifyShard(
  job: VerifyJob,
  shard: number,
  verifier: Verifier,
  context: Context,
): Promise<VerifyShardOutcome> {
  const { run, audit, load, sharedTarget } = job;
  const extra = searchesForExtra(job);
  const folder = await shardFolder(job, (await checkVerify(job)).later, extra);

  if (!folder) {
    notify(
      context,
      `Run ${run.id} is not loaded, has been replaced, or a load into its target is unfinished. So this shard reads nothing, and leaves its share to verify without ${option("shard")}.`,
    );
  }

  const compareJob = { run, audit, load, extra, sharedTarget, onDifferences: async () => {} };
  const requestCharge = folder && (await verifier.compareShard?.(compareJob, { shard, folder }, context));

  return { extraChecked: job.extra, requestCharge: requestCharge ?? 0 };
}
