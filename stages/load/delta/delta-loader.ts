import { type Context, notify } from "../../../shared/context.js";
import { readLatest, type Snapshot } from "../../../shared/delta/log/snapshot.js";
import { prepareForBulkWork } from "../../../shared/delta/staged-rows.js";
import { openTable, type Table } from "../../../shared/delta/table.js";
import { Sql2CosmosError, UsageError } from "../../../shared/errors.js";
import { fingerprint } from "../../../shared/fingerprint.js";
import { type DeltaTargetSettings, marksOf } from "../../../shared/pipeline/delta.js";
import { counted } from "../../../shared/wording.js";
import type { Loader, LoadJob } from "../loader.js";
import { applyRun, NO_CHANGES } from "./apply-run.js";
import { commitRun } from "./commit-run.js";
import { compact } from "./compact.js";
import { warnOfCodec } from "./compression.js";
import { committedVersion, resultOf, saveProgress } from "./load-state.js";
import { planTable, requireCreatable } from "./table-plan.js";
import { retentionHours, vacuum } from "./vacuum.js";
import { isCheckpointDue, writeCheckpoint } from "./write-checkpoint.js";
import { requireWritable } from "./writer-features.js";

export async function openDeltaLoader(
  loadJob: LoadJob,
  settings: DeltaTargetSettings,
  context: Context,
): Promise<Loader> {
  const { run, audit } = loadJob;
  const job = { run, audit, settings };
  const table = await openTable(settings, context);
  let snapshot: Snapshot | undefined;

  warnOfCodec(settings, context);

  // Loads store the definition, so conditions that are not set must leave it as it was.
  const otherMarks = marksOf(settings).filter(({ action }) => action !== "delete");

  return {
    address: table.address,
    definition: fingerprint([
      settings.write,
      settings.deleteWhere,
      settings.tableAction,
      audit.rules,
      ...otherMarks,
    ]),

    async findIdentity() {
      await prepareForBulkWork(table.database, audit);
      snapshot = await readLatest(table, context.signal);
      requireSensible(loadJob, settings, table, snapshot);

      return snapshot?.metadata.id;
    },

    hasDocuments: async () => Boolean(snapshot?.files.length),
    mayHaveWritten: (load) => load.result !== undefined || committedVersion(snapshot, load) !== undefined,

    // The table is emptied in the load's one commit, and not in a step before it.
    isEmptyingOverdue: async () => false,
    emptiesOnRestart: true,
    prepare: async () => ({ targetIdentity: snapshot?.metadata.id }),

    async write(load, context) {
      const { outcome, id, version } = await commitRun(job, load, table, snapshot, context);
      await saveProgress(job, load, outcome, context.signal);

      return { targetIdentity: id, result: { ...resultOf(job, outcome), version } };
    },

    async dryRun(_, context) {
      const layout = planTable(snapshot, settings, audit)?.layout;
      const changes =
        layout && (await applyRun(job, { table, snapshot, layout, writer: undefined }, context));

      return resultOf(job, changes ?? NO_CHANGES);
    },

    tidy: (context) => tidy(table, settings, context),
    close: () => table.database.close(),
  };
}

function requireSensible(
  { guards }: LoadJob,
  settings: DeltaTargetSettings,
  { address }: Table,
  snapshot: Snapshot | undefined,
): void {
  const { vacuumHours } = settings;

  if (snapshot) requireWritable(address, snapshot, settings);
  else requireCreatable(address, settings);

  const safeHours = retentionHours(snapshot);

  if (vacuumHours > 0 && vacuumHours < safeHours && !guards.allows("short-vacuum")) {
    throw new UsageError(
      `vacuumHours is ${vacuumHours}, and under ${safeHours} it can delete files that others still use.`,
      {
        hint: `Nothing was changed. Raise vacuumHours.\n${guards.wayPast("short-vacuum")}`,
      },
    );
  }
}

/** The run is safely in the table by now, so a failure here is only a notice. The next load tries again. */
async function tidy(table: Table, settings: DeltaTargetSettings, context: Context): Promise<void> {
  const { signal } = context;

  try {
    let snapshot = await readLatest(table, signal);
    if (!snapshot) return;

    requireWritable(table.address, snapshot, settings);

    const joined = settings.autoCompact ? await compact(table, snapshot, settings, signal) : 0;
    if (joined > 0) {
      notify(context, `Compacted ${counted(joined, "small file")}.`);
      snapshot = await readLatest(table, signal);
    }

    if (snapshot && isCheckpointDue(snapshot)) await writeCheckpoint(table, snapshot, signal);

    const deleted = settings.vacuumHours > 0 ? await vacuum(table, settings.vacuumHours, signal) : 0;
    if (deleted > 0) notify(context, `Vacuumed ${counted(deleted, "file")} that the table no longer uses.`);
  } catch (error) {
    signal.throwIfAborted();
    if (!(error instanceof Sql2CosmosError)) throw error;

    notify(context, `The run is loaded, but tidying the table failed: ${error.message}`);
  }
}
