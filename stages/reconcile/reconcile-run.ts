import { forEachConcurrently } from "../../shared/concurrency.js";
import { type Context, notify } from "../../shared/context.js";
import { fingerprint } from "../../shared/fingerprint.js";
import { type Amounts, addAmounts } from "../../shared/reconcile/amounts.js";
import type { CountedRange, Reconcilable, SourceTable } from "../../shared/reconcile/reconcilable.js";
import { countOf } from "../../shared/run/format.js";
import type { Restriction } from "../../shared/run/header.js";
import {
  type ReconcileExample,
  type ReconcileResult,
  refusedOrphans,
  type SourceChange,
} from "../../shared/run/reconcile-record.js";
import type { CompleteRun } from "../../shared/run/run.js";
import { formatTime } from "../../shared/wording.js";
import { Checkpoints } from "./checkpoints.js";
import { compare, countIn, differs, type Sides } from "./compare.js";
import { countPart, countRejected } from "./count-staged.js";
import { findDifferences } from "./find-differences.js";

const MAX_EXAMPLES_PER_TABLE = 5;

export interface ReconcileJob {
  /** Locked by the caller. */
  readonly run: CompleteRun;
  readonly source: Reconcilable;
  /** How many statements the source is sent at once. */
  readonly parallel: number;
  /** What hides rows from the login today. */
  readonly restrictions: readonly Restriction[];
  readonly blindSpot?: string;
  readonly allowsHiddenRows: boolean;
  /** Finding the keys that differ reads a table again, which is not done for one with more rows than this. */
  readonly maxSearchedRows: number;
}

/** Counts the source and the run, and compares them. The caller stores the result. */
export async function reconcileRun(job: ReconcileJob, context: Context): Promise<ReconcileResult> {
  const { run, source, allowsHiddenRows } = job;
  const plan = fingerprint([source.counts.map(({ name }) => name), source.stagedMeasures]);
  const checkpoints = await Checkpoints.open(run, plan);

  if (!checkpoints.isEmpty) {
    notify(context, `Resuming the reconcile that began at ${formatTime(checkpoints.startedAt)}.`);
  }

  const sides = await countBothSides(job, checkpoints, context);
  const { tables, lookups, totals } = compare(source, sides);
  const restrictions = distinct([...(run.header.read.restrictions ?? []), ...job.restrictions]);

  const hasDifferences =
    source.tables.some((table) => differs(table, sides)) ||
    totals.some((total) => total.source !== total.staged);
  const hasOrphans = refusedOrphans({ tables, lookups }) > 0;
  const hasHiddenRows = restrictions.length > 0 && !allowsHiddenRows;

  const examples: ReconcileExample[] = [];
  for (const table of source.tables) examples.push(...(await examplesOf(job, table, sides, context.signal)));

  const sourceChange = hasDifferences ? await changeSinceExtract(job, context.signal) : undefined;

  const result: ReconcileResult = {
    balanced: !hasDifferences && !hasOrphans && !hasHiddenRows,
    startedAt: checkpoints.startedAt,
    finishedAt: new Date().toISOString(),
    tables,
    lookups,
    totals,
    restrictions,
    blindSpot: run.header.read.blindSpot ?? job.blindSpot,
    allowsHiddenRows,
    examples,
    sourceChange,
  };

  // They go before the result is stored, so a crash costs a recount. Otherwise the next reconcile would repeat old counts.
  await Checkpoints.discard(run);

  return result;
}

/** The staged lines are counted while the database works. */
async function countBothSides(
  { run, source, parallel }: ReconcileJob,
  checkpoints: Checkpoints,
  context: Context,
): Promise<Sides> {
  const { parts, documents: totalDocuments } = run.manifest;
  const sides: Record<keyof Sides, Amounts> = { source: {}, staged: {}, rejected: {} };

  function countSource(signal: AbortSignal): Promise<void> {
    return forEachConcurrently(source.counts, parallel, signal, async (count, shared) => {
      const amounts = await checkpoints.complete(count.name, (after) => count.countRange(after, shared));
      sides.source = addAmounts(sides.source, amounts);
    });
  }

  /** A range is one part, and its key is the part's name. */
  async function countNextPart(
    after: readonly string[] | undefined,
    signal: AbortSignal,
  ): Promise<CountedRange> {
    const index = parts.findIndex(({ name }) => name === after?.[0]) + 1;
    const part = parts[index];

    const documents = countOf(parts.slice(0, index));

    context.report({ type: "progress", stage: "reconcile", documents, totalDocuments, saved: documents });
    if (!part) return { amounts: {} };

    return { amounts: await countPart(run, part, source.stagedMeasures, signal), through: [part.name] };
  }

  async function countRun(signal: AbortSignal): Promise<void> {
    const lines = await checkpoints.complete("staged lines", (after) => countNextPart(after, signal));

    sides.rejected = await countRejected(run, source.stagedMeasures, signal);
    sides.staged = addAmounts(lines, sides.rejected);
  }

  await forEachConcurrently([countSource, countRun], 2, context.signal, (count, signal) => count(signal));
  return sides;
}

async function examplesOf(
  { run, maxSearchedRows }: ReconcileJob,
  sourceTable: SourceTable,
  sides: Sides,
  signal: AbortSignal,
): Promise<ReconcileExample[]> {
  const { table, path, measures, listing, allowsOrphans } = sourceTable;
  const limit = MAX_EXAMPLES_PER_TABLE;
  const expectedRows = Math.max(
    countIn(sides.source, measures.placed),
    countIn(sides.staged, measures.placed),
  );

  const hasOrphans = !allowsOrphans && countIn(sides.source, measures.withoutParent) > 0;
  const orphans = (hasOrphans && (await sourceTable.orphanKeys?.(limit, signal))) || [];

  const isSearched = listing && expectedRows <= maxSearchedRows && differs(sourceTable, sides);
  const differences = isSearched ? await findDifferences(run, listing, { expectedRows, limit }, signal) : [];

  return [...differences, ...orphans.map((key) => ({ kind: "without-parent" as const, key }))].map(
    ({ kind, key }) => ({ kind, table, path, key }),
  );
}

async function changeSinceExtract({ run, source }: ReconcileJob, signal: AbortSignal): Promise<SourceChange> {
  const marker = run.header.changeMarker;

  return marker === undefined ? "unknown" : source.changeSince(marker, signal);
}

function distinct(restrictions: readonly Restriction[]): Restriction[] {
  return [
    ...new Map(
      restrictions.map((each) => [fingerprint([each.kind, each.table, each.columns]), each]),
    ).values(),
  ];
}
