import { option } from "../../shared/caller.js";
import { type Context, notify } from "../../shared/context.js";
import { Sql2CosmosError, UsageError } from "../../shared/errors.js";
import { fingerprint } from "../../shared/fingerprint.js";
import { isDatabase, type Pipeline, type SourceSettings } from "../../shared/pipeline/pipeline.js";
import { type ReconcileResult, readReconcile, saveReconcile } from "../../shared/run/reconcile-record.js";
import type { CompleteRun, Run } from "../../shared/run/run.js";
import { describeChanges } from "../../stages/extract/definition-parts.js";
import type { LazySource } from "../../stages/extract/open-source.js";
import type { Source } from "../../stages/extract/source.js";
import { settingsFingerprint } from "../../stages/extract/source-identity.js";
import { reconcileRun } from "../../stages/reconcile/reconcile-run.js";
import { chooseRun, requireNoChanges } from "./choose-run.js";
import { LibraryCall } from "./library-call.js";
import { type Counted, Verdicts } from "./reconcile-verdicts.js";
import type { Options, PipelineInput, Result, RunChoice } from "./types.js";

export interface ReconcileOptions extends Options, RunChoice {}

/** A live source seldom balances, and a report is not worth reading a large table twice. */
const MAX_SEARCHED_ROWS_IN_A_REPORT = 100_000;
const MAX_CHANGES_NAMED = 5;

export async function reconcileOne(pipeline: PipelineInput, options: ReconcileOptions = {}): Promise<Result> {
  const call = await LibraryCall.open(pipeline, ["source", "staging"], options);
  if (!isDatabase(call.source)) throw notADatabase(call.source);

  const run = await chooseRun(call, options.runId, isFromSource);
  const verdicts = await Verdicts.open(call.written, options);

  await verdicts.add("", await countChosen(call, run));
  await verdicts.finish();

  return call.result;
}

export function isFromSource({ header }: Run): boolean {
  return header.from === undefined;
}

export async function countChosen(
  call: LibraryCall,
  run: CompleteRun,
  opened?: LazySource,
): Promise<Counted> {
  requireNoChanges(run, "reconciled");

  if (run.header.from !== undefined) {
    throw new UsageError(`Run ${run.id} was read from files, so it cannot be reconciled with the database.`, {
      hint: `For the newest run that was read from the database: ${call.command("reconcile")}`,
    });
  }

  return call.locked(run, undefined, async (locked, context) => {
    const source = opened ?? call.lazySource(context);
    const result = await countAndCompare(call, locked, source, Infinity, context).finally(() =>
      source.close(),
    );

    return { call, run, result };
  });
}

/** What is left to do for this run, which is nothing once it has a verdict to keep. */
export async function reconcileModeOf(call: LibraryCall, run: Run): Promise<Pipeline["reconcile"]> {
  const { pipeline, source } = call;
  if (await readKeptVerdict(call, run)) return "off";

  // A source that cannot be counted has nothing to report. Where counting is required, it is refused instead.
  return pipeline.reconcile === "report" && !isDatabase(source) ? "off" : pipeline.reconcile;
}

/** Refuses a `run` that could never meet `reconcile: require`, before it does any work. */
export function requireReconcilable(
  call: LibraryCall,
  { repair, direct }: { repair?: boolean; direct?: boolean },
): void {
  if (call.pipeline.reconcile !== "require") return;

  const hint = "To go without that proof, set reconcile: report.";
  if (direct)
    throw new UsageError(
      `The pipeline has reconcile: require, but ${option("direct")} stages nothing to count.`,
      {
        hint,
      },
    );

  // A repair mends records that its full run has already accounted for.
  if (repair || isDatabase(call.source)) return;

  const what = call.from === undefined ? `a ${call.source.type} source` : `a run made with ${option("from")}`;
  throw new UsageError(`The pipeline has reconcile: require, but ${what} cannot be reconciled.`, { hint });
}

/** A resumed run keeps its verdict, unless that held back its load: the source may have moved on while it was loading. */
async function readKeptVerdict(call: LibraryCall, run: Run): Promise<ReconcileResult | undefined> {
  const earlier = await readReconcile(run);

  return earlier?.balanced || call.pipeline.reconcile !== "require" ? earlier : undefined;
}

/** The step of `run` that follows the extract. Says whether the target may be loaded. */
export async function reconcileExtracted(
  call: LibraryCall,
  run: CompleteRun,
  source: LazySource,
  context: Context,
): Promise<boolean> {
  if (call.pipeline.reconcile === "off" || !isDatabase(call.source)) return true;

  const required = call.pipeline.reconcile === "require";
  const maxSearchedRows = required ? Infinity : MAX_SEARCHED_ROWS_IN_A_REPORT;

  const kept = await readKeptVerdict(call, run);

  try {
    const result = kept ?? (await countAndCompare(call, run, source, maxSearchedRows, context));
    if (!kept) await saveReconcile(run, result);

    call.record({ reconcile: { ...result, required, alreadyDoneAt: kept?.finishedAt } });
    return result.balanced || !required;
  } catch (error) {
    if (required || context.signal.aborted || !(error instanceof Sql2CosmosError)) throw error;

    notify(context, `The run could not be reconciled with the source, and goes on without. ${error.message}`);
    call.record({ notReconciled: error.message });
    return true;
  }
}

async function countAndCompare(
  call: LibraryCall,
  run: CompleteRun,
  lazySource: LazySource,
  maxSearchedRows: number,
  context: Context,
): Promise<ReconcileResult> {
  const settings = call.source;
  const source = await lazySource.open();

  if (!source.reconcilable) throw notADatabase(settings);
  requireUnedited(call, run, source);

  const job = {
    run,
    source: source.reconcilable,
    parallel: source.parallel,
    restrictions: source.description?.restrictions ?? [],
    blindSpot: source.description?.blindSpot,
    allowsHiddenRows: "hiddenRows" in settings && settings.hiddenRows === "allow",
    maxSearchedRows,
  };

  return reconcileRun(job, context);
}

function notADatabase({ type }: SourceSettings): UsageError {
  return new UsageError(
    `A ${type} source cannot be reconciled: only a SQL database can count its own rows.`,
    {
      hint: "The extract accounts for every record that it reads, and verify compares the target with the run.",
    },
  );
}

/** Counts by another mapping, or of other columns, would say nothing about this run. */
function requireUnedited(call: LibraryCall, { id, header }: Run, { definition }: Source): void {
  const isEdited = header.settings !== settingsFingerprint(call.source);
  if (!isEdited && header.definition === fingerprint(definition)) return;

  const what = isEdited
    ? "the pipeline's source section has been edited"
    : "the database's schema or address, or the query file, has changed";
  const changes = header.definitionParts ? describeChanges(header.definitionParts, definition) : [];
  const named = changes.length > 0 ? `: ${changes.slice(0, MAX_CHANGES_NAMED).join("; ")}` : "";

  throw new UsageError(`Run ${id} cannot be reconciled, because ${what} since it began${named}.`, {
    hint: `Put that back as it was, or stage a new run: ${call.command("extract")}`,
  });
}
