// Puts right what a verify found, in one commit: it applies the listed lines, and deletes the listed rows.

import { option } from "../../../shared/caller.js";
import type { Context } from "../../../shared/context.js";
import { lineSchemaFor } from "../../../shared/delta/line-schema.js";
import type { DataFile } from "../../../shared/delta/log/actions.js";
import { isEnabled, readLatest, type Snapshot } from "../../../shared/delta/log/snapshot.js";
import { partitionOf, prunedFiles } from "../../../shared/delta/sql/partitions.js";
import { ROW, withScans } from "../../../shared/delta/sql/scan.js";
import { gatherRows, prepareForBulkWork, type StagedRun } from "../../../shared/delta/staged-rows.js";
import { type Table, withTable } from "../../../shared/delta/table.js";
import { tableState } from "../../../shared/delta/verified-row.js";
import { DataError, UsageError } from "../../../shared/errors.js";
import type { DeltaTargetSettings } from "../../../shared/pipeline/delta.js";
import { backoffMillis, sleep } from "../../../shared/retry.js";
import type { Fixed, FixJob } from "../../../shared/run/verify-record.js";
import { sumOf } from "../../../shared/sum-of.js";
import { NO_CHANGES } from "./apply-run.js";
import type { Changes, Writing } from "./changes.js";
import { type Commit, hasSameRules, MAX_COMMIT_ATTEMPTS, operationMetrics, tryCommit } from "./commit.js";
import { DataWriter } from "./data-writer.js";
import { type FixList, readFixList, tableChangedError } from "./fix-list.js";
import type { DeltaLoadJob } from "./load-job.js";
import { merge } from "./merge.js";
import { planTable, requireCreatable, type TablePlan } from "./table-plan.js";
import { requireWritable } from "./writer-features.js";

export interface DeltaFixJob extends DeltaLoadJob, Pick<FixJob, "differences"> {}

/** One version of the table, and its files in the partitions that `prune` names. */
interface Scope {
  readonly snapshot: Snapshot | undefined;
  readonly files: readonly DataFile[];
  readonly state: string;
}

export function fixDelta(given: DeltaFixJob, context: Context): Promise<Fixed> {
  const job: DeltaFixJob = { ...given, settings: { ...given.settings, tableAction: "none" } };
  const { signal } = context;

  return withTable(job.settings, context, async (table) => {
    await prepareForBulkWork(table.database, job.audit);

    const scope = await readScope(table, job.settings, signal);
    const paths = new Set(scope.files.map(({ path }) => path));
    const list = await readFixList(job.differences(), job.run, { ...table, state: scope.state, paths });

    const plan = list.lines.size + list.extraRows.size > 0 && planFix(job, table, scope, list);
    if (!plan) return { written: 0, deleted: 0 };

    const writer = new DataWriter(table, plan.layout, job.settings);
    const writing = await writingFor(job, list, { table, layout: plan.layout, writer, signal });

    const changes = await writeFiles(writing, scope.files, list).catch(async (error) => {
      await writer.discard();
      throw error;
    });

    if (writer.files.length + changes.removed.length > 0) {
      const commit = commitOf(job, scope, plan, changes, writer.files);

      if (!(await commitIfUnchanged(writing, scope, commit))) {
        await writer.discard();
        throw tableChangedError(table.address);
      }
    }

    return { written: changes.inserted + changes.updated, deleted: changes.deleted };
  });
}

async function readScope(table: Table, { prune }: DeltaTargetSettings, signal: AbortSignal): Promise<Scope> {
  const snapshot = await readLatest(table, signal);
  const files = snapshot ? await prunedFiles(table.database, snapshot.layout, snapshot.files, prune) : [];

  return { snapshot, files, state: tableState(snapshot, files) };
}

/** A fix creates a table that is gone, but never changes the columns of one that is there. */
function planFix(
  { settings, audit }: DeltaFixJob,
  { address }: Table,
  { snapshot }: Scope,
  { extraRows }: FixList,
): TablePlan | undefined {
  if (!snapshot) {
    requireCreatable(address, settings);
    return planTable(undefined, settings, audit);
  }

  requireWritable(address, snapshot, settings);

  const property = ["delta.appendOnly", "delta.enableChangeDataFeed"].find((name) =>
    isEnabled(snapshot, name),
  );

  if (property && extraRows.size > 0) {
    throw new UsageError(
      `The Delta table at ${address} has ${property}, so sql2cosmos deletes no rows of it.`,
      {
        hint: `Nothing was committed. Use ${option("fix")} without ${option("extra")}.`,
      },
    );
  }

  return { layout: snapshot.layout, metadata: snapshot.metadata, actions: [] };
}

async function writingFor(
  { run, audit, settings }: DeltaFixJob,
  list: FixList,
  destination: Pick<Writing, "table" | "layout" | "writer" | "signal">,
): Promise<Writing> {
  const { table, layout } = destination;
  const lines = await lineSchemaFor(table.database, layout.schema, settings, audit);

  const staged: StagedRun = {
    run,
    audit,
    ...lines,
    readsExactly: false,
    onlyLines: list.lines,
    onMismatch({ reason }, part, line) {
      throw new DataError(
        `${part.name} line ${line} does not fit the Delta table at ${table.address}: ${reason}`,
        {
          hint: "Nothing was committed. A fix never changes the table's columns; a load with mergeSchema: true adds one.",
        },
      );
    },
    onPartDone() {},
  };

  return { ...destination, settings, lines, staged, extraRows: list.extraRows };
}

async function writeFiles(writing: Writing, files: readonly DataFile[], list: FixList): Promise<Changes> {
  const { table, layout, writer, signal } = writing;

  const changes = await applyLines(writing, files, list);
  const removed = new Set(changes.removed);

  // The merge has left the extra rows out of the files that it rewrote. These are the other files that have some.
  for (const file of files) {
    const extra = list.extraRows.get(file.path);
    if (!extra || removed.has(file)) continue;

    await withScans(table, layout, [file], signal, async ([scan]) => {
      const kept = `FROM (${scan?.rows}) WHERE ${extra.excludes(ROW)}`;
      await writer?.writePartition(kept, partitionOf(layout, file), signal);
    });

    removed.add(file);
  }

  const extra = sumOf(list.extraRows.values(), (rows) => rows.size);
  return { ...changes, removed: [...removed], deleted: changes.deleted + extra };
}

async function applyLines(writing: Writing, files: readonly DataFile[], list: FixList): Promise<Changes> {
  const { table, lines, staged, writer, signal } = writing;

  if (list.lines.size === 0) return NO_CHANGES;
  if (lines.keys.length > 0) return merge(writing, files);

  const rows = await gatherRows(table.database, staged, signal);
  await writer?.write(rows, signal);

  const [row] = await table.database.run(`SELECT count(*) AS count FROM (${rows})`, signal);
  return { ...NO_CHANGES, inserted: Number(row?.count) };
}

function commitOf(
  { run, settings }: DeltaFixJob,
  { snapshot }: Scope,
  { actions }: TablePlan,
  changes: Changes,
  added: readonly DataFile[],
): Commit {
  const info = {
    operation: "MERGE",
    operationParameters: { write: settings.write, keys: JSON.stringify(settings.keys) },
    operationMetrics: operationMetrics(changes, added),
    readVersion: snapshot?.version,
    isolationLevel: "Serializable",
    isBlindAppend: false,
    userMetadata: `${run.header.pipeline} fix of run ${run.id}`,
  };

  return { info, actions, added, removed: changes.removed, dataChange: true };
}

/** Commits after writers that touched only other partitions. False when one has touched these. */
async function commitIfUnchanged(
  { table, settings, signal }: Writing,
  read: Scope,
  commit: Commit,
): Promise<boolean> {
  let latest = read;

  for (let attempt = 1; attempt <= MAX_COMMIT_ATTEMPTS; attempt++) {
    if (await tryCommit(table, latest.snapshot, commit, signal)) return true;

    await sleep(backoffMillis(1), signal);
    latest = await readScope(table, settings, signal);

    if (latest.state !== read.state || !hasSameRules(read.snapshot, latest.snapshot)) return false;
  }

  return false;
}
