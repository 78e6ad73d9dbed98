import { command, option } from "../../shared/caller.js";
import { DataError, UsageError } from "../../shared/errors.js";
import type { Guards } from "../../shared/guards.js";
import type { AuditRecord } from "../../shared/run/audit-record.js";
import { type LaterLoads, type LoadHistory, loadsSince } from "../../shared/run/load-history.js";
import type { LoadRecord } from "../../shared/run/load-record.js";
import type { CompleteRun } from "../../shared/run/run.js";
import type { Neighbours } from "./neighbours.js";
import type { SharedTarget } from "./verifier.js";

export interface VerifyJob {
  /** Locked by the caller. */
  readonly run: CompleteRun;
  /** The one that the load went by, which says which lines were rejected. */
  readonly audit: AuditRecord;
  readonly load: LoadRecord | undefined;
  readonly history: LoadHistory;
  readonly guards: Guards;
  readonly extra: boolean;
  readonly fix: boolean;
  readonly sharedTarget?: SharedTarget;
  /** Set for the one pipeline that looks for extra documents on behalf of all that share the target. */
  readonly neighbours?: Neighbours;
  /** Set for the others: how many extra documents that search has left. They are not counted a second time. */
  readonly extraInTarget?: number;
}

/** Throws if the run cannot be verified, or fixed, as the job asks. Changes nothing. */
export async function checkVerify(
  job: VerifyJob,
): Promise<{ later: LaterLoads; loadToFix: LoadRecord | undefined }> {
  const { run, load, history } = job;
  const later = load
    ? await loadsSince(history.staging, { run, load })
    : { repairs: [], replaced: undefined };

  if (job.extra && run.header.scope !== "full") {
    throw new UsageError(`Run ${run.id} is a repair, so every other document would count as extra.`, {
      hint: `Leave out ${option("extra")}, or leave out ${option("runId")} to verify the newest full run.`,
    });
  }

  return { later, loadToFix: job.fix ? requireFixable(job, later) : undefined };
}

export function searchesForExtra({ extra, extraInTarget }: VerifyJob): boolean {
  return extra && extraInTarget === undefined;
}

export function rejectedIn({ load, audit }: VerifyJob): number {
  return load?.result?.rejected ?? audit.result.rejected;
}

/** A fix writes outside of any load, so it is only for the run that the target is known to hold. */
function requireFixable({ run, load }: VerifyJob, { replaced }: LaterLoads): LoadRecord {
  if (replaced) {
    const what = replaced.by === undefined ? "Other data" : `Run ${replaced.by}`;

    throw new DataError(
      `${what} has been loaded over run ${run.id}, so ${option("fix")} would mix the two.`,
      {
        hint: `Nothing was changed. Verify the run that was loaded last, which ${command("runs")} shows, or start a new run.`,
      },
    );
  }

  if (!load?.finishedAt) {
    throw new DataError(`Run ${run.id} has no finished load, so there is nothing to fix yet.`, {
      hint: `Nothing was changed. Load it first, or give ${option("runId")} the run that was loaded last.`,
    });
  }

  return load;
}
