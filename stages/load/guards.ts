// The accidents that a new load is refused for. All of them are checked before the target is changed.

import { command, option } from "../../shared/caller.js";
import { type Context, notify } from "../../shared/context.js";
import { loadableRecords, readAudit } from "../../shared/run/audit-record.js";
import { recordsRead } from "../../shared/run/format.js";
import { readLoads } from "../../shared/run/load-record.js";
import type { Run } from "../../shared/run/run.js";
import { type RunSize, sizeOf } from "../../shared/run/run-size.js";
import { readStatus } from "../../shared/run/run-status.js";
import { undefinedIfDamaged } from "../../shared/run/stored-file.js";
import { counted, formatNumber, shorten } from "../../shared/wording.js";
import type { Loader, LoadJob } from "./loader.js";
import type { TargetState } from "./target-state.js";

/** In a large run, a field that loses fewer rows than this is ordinary change, whatever its share. */
const MIN_ROWS_LOST = 10;

export const IF_SOURCE_WAS_INCOMPLETE = "If the source was incomplete, start a new run once it is whole.";
const IF_IT_IS_A_REPAIR = `For a repair, start a new run with ${option({ from: "FILE", repair: true })}.`;

/** A scheduler that repeats an old command must not put old data over new. */
export function guardAgainstGoingBack(
  { run, guards, isNamed }: LoadJob,
  { own, newer }: TargetState,
  context: Context,
): void {
  if (!newer) return;

  const what = newer.by === undefined ? "other data" : `the newer run ${newer.by}`;

  if (own) {
    const problem = `Run ${run.id} was loaded${own.finishedAt ? "" : " in part"}, but ${what} has been loaded over it.`;
    guards.enforce("older-run", problem, "For today's data, start a new run.");
  } else if (!isNamed) {
    const problem = `Run ${run.id} was never loaded, and ${what} has been loaded since.`;
    guards.enforce("older-run", problem, "For today's data, start a new run.");
  }

  notify(
    context,
    `Run ${run.id} is older than ${what.replace("the newer ", "")}, which was loaded last, and goes over it.`,
  );
}

/** For a load that removes what its run lacks. Only the most specific guard applies, so that one `--allow` is enough. */
export async function guardAgainstLoss(
  job: LoadJob,
  loader: Loader,
  state: TargetState,
  empties: boolean,
): Promise<void> {
  const { run, audit, policy, guards } = job;

  if (empties && !job.shared && loadableRecords(run, audit) === 0) {
    if (guards.allows("empty-run") || !(await loader.hasDocuments())) return;

    const problem = `Run ${run.id} has no documents to load, and ${policy.emptiedBy} would empty the target.`;
    return guards.enforce("empty-run", problem, IF_SOURCE_WAS_INCOMPLETE);
  }

  const larger = empties ? await runThatItMayRepair(job) : undefined;

  if (larger) {
    const problem = `Run ${run.id} looks like the repair of run ${larger.id}, and ${policy.emptiedBy} would empty the target first.`;
    return guards.enforce("small-run", problem, IF_IT_IS_A_REPAIR);
  }

  const before = await sizeInTarget(state);
  const fall = before && describeFall(before, sizeOf(run, audit, policy.limitedTo), job, empties);

  if (fall) {
    const problem = `Run ${run.id} has ${fall} in run ${before.runId}: a fall of more than maxDeletePercent (${policy.maxDeletePercent}%).`;
    guards.enforce("shrink", problem, adviceForSmallRun(run));
  }
}

function adviceForSmallRun({ header }: Run): string {
  return header.from === undefined ? IF_SOURCE_WAS_INCOMPLETE : IF_IT_IS_A_REPAIR;
}

/** A larger run that rejected at least as many records as this one has, or one of the real source over twice its size. */
async function runThatItMayRepair({ run, history }: LoadJob): Promise<Run | undefined> {
  if (run.header.from === undefined || (await readLoads(run).catch(undefinedIfDamaged))?.length)
    return undefined;

  const records = recordsRead(run.manifest);

  for (const other of await history.ownRuns()) {
    const { manifest, rejected = 0 } = (await readStatus(other).catch(undefinedIfDamaged)) ?? {};
    const theirs = manifest ? recordsRead(manifest) : 0;

    if (records < theirs && records <= rejected) return other;
    if (2 * records < theirs && other.header.from === undefined) return other;
  }

  return undefined;
}

/** Documents count only where the target is emptied: `deleteMissing` knows exactly how many it would delete. */
function describeFall(
  before: RunSize,
  now: RunSize,
  { policy, shared }: LoadJob,
  empties: boolean,
): string | undefined {
  if (before.limitedTo !== now.limitedTo) return undefined;

  const isBeyondLimit = (lost: number, of: number): boolean => lost * 100 > of * policy.maxDeletePercent;

  if (empties && !shared && isBeyondLimit(before.documents - now.documents, before.documents)) {
    return `${counted(now.documents, "document")}, down from ${formatNumber(before.documents)}`;
  }

  const rowsNow = new Map(now.embedded);
  const mayLackFields = now.settings !== before.settings || now.moreFields;

  for (const [path, rowsBefore] of before.embedded) {
    const rows = rowsNow.get(path) ?? (mayLackFields ? rowsBefore : 0);
    const lost = rowsBefore - rows;

    if (isBeyondLimit(lost, rowsBefore) && (lost >= MIN_ROWS_LOST || isBeyondLimit(lost, before.documents))) {
      return `${counted(rows, "embedded row")} in "${shorten(path)}", down from ${formatNumber(rowsBefore)}`;
    }
  }

  return undefined;
}

/** A load of format 1 has no size on record, but its run's audit tells it. */
export async function sizeInTarget({ latest: [last] }: TargetState): Promise<RunSize | undefined> {
  if (!last || last.load.size) return last?.load.size;

  const audit = await readAudit(last.run, last.load.rules).catch(undefinedIfDamaged);
  return audit && sizeOf(last.run, audit, undefined);
}

/** A load that removes nothing leaves the target at least as large as it was. */
export function sizeAfter(
  { run, audit, policy }: LoadJob,
  before: RunSize | undefined,
  empties: boolean,
): RunSize {
  const size = sizeOf(run, audit, policy.limitedTo);
  const removes = empties || policy.deletesMissing;

  return before && !removes && before.documents > size.documents ? before : size;
}

export interface PlannedDeletes {
  /** The documents that are sure to have been written, and how many of those would be deleted. */
  readonly ours: number;
  readonly oursMissing: number;
  readonly deletes: number;
  /** Rejected records that do not say which document they are. */
  readonly withoutId: number;
}

export function guardDeletes(
  { ours, oursMissing, deletes, withoutId }: PlannedDeletes,
  { run, guards, policy }: LoadJob,
  writer: string,
): void {
  if (oursMissing * 100 > ours * policy.maxDeletePercent) {
    guards.enforce(
      "shrink",
      `deleteMissing would delete ${formatNumber(oursMissing)} of the ${counted(ours, "document")} that ${writer} ` +
        `wrote, more than maxDeletePercent (${policy.maxDeletePercent}%).`,
      adviceForSmallRun(run),
    );
  }

  if (deletes > 0 && withoutId > 0) {
    guards.enforce(
      "rejected-records",
      `deleteMissing would delete ${counted(deletes, "document")}, but the run has ${counted(withoutId, "rejected record")} ` +
        "without a readable id, which may be among them.",
      `Mend the source (${command("cat", { rejected: true })} shows the records), or set deleteMissing: false to send the changes and leave the deletes for a later run.`,
    );
  }
}
