import { forEachConcurrently } from "../../shared/concurrency.js";
import { type Context, notify } from "../../shared/context.js";
import { roundCharge } from "../../shared/cosmos/request-charge.js";
import type { StagingSettings } from "../../shared/pipeline/staging.js";
import { sleep } from "../../shared/retry.js";
import { countOf, type Manifest } from "../../shared/run/format.js";
import { MANIFEST_FILE, type Run } from "../../shared/run/run.js";
import { withBudgetShare } from "../../shared/run/shared-budget.js";
import { writeState } from "../../shared/run/stored-file.js";
import { listFiles } from "../../shared/storage/files.js";
import { sumOf } from "../../shared/sum-of.js";
import { counted } from "../../shared/wording.js";
import { ExtractProgress, slicesOf } from "./extract-progress.js";
import { type ShapeSettings, shaperFor } from "./shape.js";
import { readAllProgress, SliceWriter } from "./slice-writer.js";
import type { Source, SourceRecord } from "./source.js";
import { SourceRetries } from "./source-retries.js";

const SIGNAL_WAIT_MILLIS = 10;

const STARTS_AGAIN = "The source has no key to resume from, so the extract starts again.";

export interface ExtractResult {
  /** Staged lines. With `rejected`, every record that was read. */
  readonly documents: number;
  /** Records that could not be staged, such as those that are not JSON objects. */
  readonly rejected: number;
  /** The size of the parts as they are stored. */
  readonly bytes: number;
  /** How many part files there are. */
  readonly parts: number;
  /** What this call spent on reading a container. */
  readonly requestCharge?: number;
  /** Set when the run was staged before this call, which read nothing. */
  readonly alreadyDoneAt?: string;
}

export interface ExtractJob {
  /** Locked by the caller, and without a manifest. */
  readonly run: Run;
  readonly source: Source;
  readonly shape: ShapeSettings;
  readonly staging: StagingSettings;
  /** One shard only, which leaves the run unsealed. */
  readonly shard: number | undefined;
  /** Sees the first lines before they are staged, and may stop the extract by throwing. */
  checkFirstLines?(lines: string[]): void;
}

export function extractResultOf({ parts, setAside }: Pick<Manifest, "parts" | "setAside">): ExtractResult {
  return {
    documents: countOf(parts),
    rejected: countOf(setAside),
    bytes: sumOf(parts, (part) => part.bytes),
    parts: parts.length,
  };
}

/** What a source has charged so far, as a result has it. */
export function chargeOf({ meter }: Source): Pick<ExtractResult, "requestCharge"> {
  return meter ? { requestCharge: roundCharge(meter.requestCharge) } : {};
}

export function extractRun(job: ExtractJob, context: Context): Promise<ExtractResult> {
  const { meter } = job.source;
  if (job.shard === undefined || meter?.ruPerSecond === undefined) return extractSlices(job, context);

  return withBudgetShare(job.run, meter.ruPerSecond, context.signal, (share) => {
    meter.share = share;
    return extractSlices(job, context);
  });
}

async function extractSlices(job: ExtractJob, context: Context): Promise<ExtractResult> {
  const { run, source, shard } = job;
  const slices = slicesOf(run, shard);
  const saved = await readAllProgress(run, slices);
  const progress = await ExtractProgress.open(run, shard, source, saved, context.signal);
  const unfinished = slices.filter((slice) => !saved.get(slice)?.done);

  if (unfinished.length > 0 && saved.size > 0) {
    notify(
      context,
      source.resumable
        ? `Resuming after ${counted(progress.current.documents, "staged document")}.`
        : STARTS_AGAIN,
    );
  }

  function report(): void {
    context.report({ ...progress.current, ...chargeOf(source) });
  }

  const shape = shaperFor(source, job.shape);
  let isFirstBatch = saved.size === 0;

  function inspect(records: readonly SourceRecord[]): void {
    if (!isFirstBatch || records.length === 0) return;

    isFirstBatch = false;
    job.checkFirstLines?.(
      records.map((record, index) => shape(record, index + 1)).filter((line) => typeof line === "string"),
    );
  }

  await forEachConcurrently(unfinished, source.parallel, context.signal, async (slice, signal) => {
    const settings = { run, slice, shape, staging: job.staging, resumable: source.resumable };
    const writer = new SliceWriter(settings, saved.get(slice));
    let reached = 0;

    async function stage(records: readonly SourceRecord[]): Promise<void> {
      inspect(records);
      await writer.add(records);

      reached = writer.documents;
      progress.update(slice, writer.counts);
      report();
    }

    try {
      await extractSlice(job, slice, writer, { ...context, signal }, stage);
    } finally {
      // After a stop, the progress counts all that was read, including records that could not be saved.
      progress.update(slice, { ...writer.counts, documents: Math.max(reached, writer.documents) });
      await writer.discard();
      report();
    }
  });

  const done = [...(await readAllProgress(run, slices)).values()];
  const files = {
    parts: done.flatMap(({ parts }) => parts),
    setAside: done.flatMap(({ setAside }) => setAside),
  };

  if (shard === undefined) await seal(run, files);
  return { ...extractResultOf(files), ...chargeOf(source) };
}

type Stage = (records: readonly SourceRecord[]) => Promise<void>;

async function extractSlice(
  { run, source }: ExtractJob,
  slice: number,
  writer: SliceWriter,
  context: Context,
  stage: Stage,
): Promise<void> {
  const retries = new SourceRetries(source.retries, context);
  const nextStep = source.resumable ? "Resuming from the last part." : STARTS_AGAIN;

  for (;;) {
    const before = writer.documents;
    const batches = source.read(run.header.slices[slice] ?? null, writer.cursor, context.signal);

    const failure = await copy(batches, stage, context.signal);
    if (!failure) return writer.finish();

    await writer.rewind();
    if (writer.documents > before) retries.madeProgress();
    await retries.after(failure.error, nextStep);
  }
}

/** A failure of the source is returned, since the open part is still sound and can be resumed. Any other is thrown. */
async function copy(
  batches: AsyncIterable<SourceRecord[]>,
  stage: Stage,
  signal: AbortSignal,
): Promise<{ error: unknown } | undefined> {
  let isWriting = false;

  try {
    for await (const records of batches) {
      isWriting = true;
      await stage(records);
      isWriting = false;

      signal.throwIfAborted();
    }

    // Ctrl-C also ends whatever writes to our pipe, and the end of the input can be heard before the signal.
    await sleep(SIGNAL_WAIT_MILLIS, signal);
  } catch (error) {
    if (isWriting) throw error;
    return { error };
  }

  return undefined;
}

async function seal(run: Run, { parts, setAside }: Pick<Manifest, "parts" | "setAside">): Promise<void> {
  const named = new Set([
    ...[...parts, ...setAside].map(({ name }) => name),
    ...parts.map(({ origins }) => origins),
  ]);

  // Attempts that broke off leave files behind. Other tools glob a run's parts, so those not in the manifest must go.
  for (const { path } of await listFiles(run.store, "")) {
    const isOurs =
      path.startsWith(`${run.id}-`) || path.startsWith(`.${run.id}-`) || path.startsWith("extract/");
    if (isOurs && /\.(jsonl|gz|rejected|origins|tmp)$/.test(path) && !named.has(path))
      await run.store.remove(path);
  }

  const { documents, bytes } = extractResultOf({ parts, setAside });
  const completedAt = new Date().toISOString();

  await writeState<Manifest>(run.store, MANIFEST_FILE, {
    runId: run.id,
    completedAt,
    documents,
    bytes,
    parts,
    setAside,
  });
}
