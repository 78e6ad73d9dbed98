import { type Context, notify } from "../../../shared/context.js";
import { type DataFile, fileKey } from "../../../shared/delta/log/actions.js";
import { readLatest, type Snapshot } from "../../../shared/delta/log/snapshot.js";
import type { Table } from "../../../shared/delta/table.js";
import { StoppedError } from "../../../shared/errors.js";
import type { JsonObject } from "../../../shared/json/value.js";
import { backoffMillis, sleep } from "../../../shared/retry.js";
import type { LoadRecord } from "../../../shared/run/load-record.js";
import { applyRun, filesInScope, NO_CHANGES } from "./apply-run.js";
import type { Changes } from "./changes.js";
import { hasSameRules, MAX_COMMIT_ATTEMPTS, nextVersion, operationMetrics, tryCommit } from "./commit.js";
import { DataWriter } from "./data-writer.js";
import type { DeltaLoadJob } from "./load-job.js";
import { committedVersion, type Outcome, readOutcome, saveOutcome, transactionId } from "./load-state.js";
import { planTable, type TablePlan } from "./table-plan.js";
import { requireWritable } from "./writer-features.js";

/** How often the run is compared with the table, when other writers change the rows that it touches. */
const MAX_PASSES = 8;

export interface Committed {
  readonly outcome: Outcome;
  /** Undefined when there is still no table. */
  readonly id: string | undefined;
  readonly version: number | undefined;
}

/** Puts the run into the table as one commit, unless that has been done, or the run changes nothing. */
export async function commitRun(
  job: DeltaLoadJob,
  load: LoadRecord,
  table: Table,
  first: Snapshot | undefined,
  context: Context,
): Promise<Committed> {
  let snapshot = first;

  for (let pass = 1; ; pass++) {
    const version = committedVersion(snapshot, load);
    if (version !== undefined)
      return { outcome: await readOutcome(job.run, load), id: snapshot?.metadata.id, version };

    if (pass > MAX_PASSES) {
      throw new StoppedError(
        `Other writers keep changing the Delta table at ${table.address}; this run is not in it.`,
        {
          hint: "Load it when they have finished, or keep writers to separate partitions with prune.",
        },
      );
    }

    const committed = await writeAndCommit(job, load, table, snapshot, context);
    if (committed) return committed;

    notify(context, "Another writer changed the table meanwhile, so the run is compared with it again.");
    await sleep(backoffMillis(pass), context.signal);
    snapshot = await readLatest(table, context.signal);
  }
}

/** Undefined when another writer's commit means that the files must be written again. */
async function writeAndCommit(
  job: DeltaLoadJob,
  load: LoadRecord,
  table: Table,
  snapshot: Snapshot | undefined,
  context: Context,
): Promise<Committed | undefined> {
  if (snapshot) requireWritable(table.address, snapshot, job.settings);

  const plan = planTable(snapshot, job.settings, job.audit);
  if (!plan) return { outcome: NO_CHANGES, id: undefined, version: undefined };

  const { layout, metadata } = plan;
  const writer = new DataWriter(table, layout, job.settings);

  const changes = await applyRun(job, { table, snapshot, layout, writer }, context).catch(async (error) => {
    await writer.discard();
    throw error;
  });

  if (plan.actions.length + writer.files.length + changes.removed.length === 0) {
    return { outcome: changes, id: metadata.id, version: snapshot?.version };
  }

  // From here on a failure leaves the files where they are: a commit whose answer was lost may name them.
  const version = await commitFiles(
    job,
    load,
    table,
    snapshot,
    { plan, changes, added: writer.files },
    context,
  );
  if (version !== undefined) return { outcome: changes, id: metadata.id, version };

  await writer.discard();
  return undefined;
}

interface Work {
  readonly plan: TablePlan;
  readonly changes: Changes;
  readonly added: readonly DataFile[];
}

/** Gives the version that it made. Undefined once another writer has changed the rules, or a file that was read. */
async function commitFiles(
  job: DeltaLoadJob,
  load: LoadRecord,
  table: Table,
  read: Snapshot | undefined,
  { plan, changes, added }: Work,
  { signal }: Context,
): Promise<number | undefined> {
  const scopeOf = async (snapshot: Snapshot | undefined): Promise<string> =>
    (await filesInScope(table, snapshot, job)).map(fileKey).join("\n");

  const info = historyEntry(job, read, changes, added);
  let latest = read;

  for (let attempt = 1; attempt <= MAX_COMMIT_ATTEMPTS; attempt++) {
    const version = nextVersion(latest);
    const actions = [
      ...plan.actions,
      { txn: { appId: transactionId(load), version, lastUpdated: Date.now() } },
    ];
    const commit = { info, actions, added, removed: changes.removed, dataChange: true };

    // This write also proves that the run's lock is still ours.
    await saveOutcome(job.run, load, changes);
    if (await tryCommit(table, latest, commit, signal)) return version;

    await sleep(backoffMillis(1), signal);
    latest = await readLatest(table, signal);

    const isStale = !hasSameRules(read, latest) || (await scopeOf(read)) !== (await scopeOf(latest));
    if (isStale || committedVersion(latest, load) !== undefined) break;
  }

  return undefined;
}

function historyEntry(
  { run, settings }: DeltaLoadJob,
  read: Snapshot | undefined,
  changes: Changes,
  added: readonly DataFile[],
): JsonObject {
  const { write, keys, tableAction } = settings;
  const isMerge = read !== undefined && keys.length > 0 && tableAction === "none";

  return {
    operation: isMerge ? "MERGE" : "WRITE",
    operationParameters: isMerge
      ? { write, keys: JSON.stringify(keys) }
      : { mode: tableAction === "none" ? "Append" : "Overwrite" },
    operationMetrics: operationMetrics(changes, added),
    readVersion: read?.version,
    isolationLevel: "Serializable",
    isBlindAppend: keys.length === 0 && tableAction === "none",
    userMetadata: `${run.header.pipeline} run ${run.id}`,
  };
}
