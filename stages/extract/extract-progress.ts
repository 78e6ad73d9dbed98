import type { StageProgress } from "../../shared/context.js";
import type { Json } from "../../shared/json/value.js";
import { countOf } from "../../shared/run/format.js";
import { type Run, shardOf } from "../../shared/run/run.js";
import { sumOf } from "../../shared/sum-of.js";
import { readAllProgress, type SliceCounts, type SliceProgress } from "./slice-writer.js";
import type { Source } from "./source.js";

/** A reader is up to a megabyte ahead of its records, so fewer bytes than this say little about a record's size. */
const MIN_BYTES_TO_JUDGE_BY = 8 * 1024 * 1024;

interface Slice {
  readonly definition: Json;
  counts: SliceCounts;
  readonly estimate: number | undefined;
  readonly bytes: number;
}

/** How far the extract of a run or of one shard has come, and about how far it has to go. */
export class ExtractProgress {
  readonly #source: Source | undefined;
  readonly #slices = new Map<number, Slice>();
  #wholeEstimate: number | undefined;

  private constructor(source: Source | undefined) {
    this.#source = source;
  }

  /** `saved` is what earlier attempts left. Without a source, only a finished extract has a total. */
  static async open(
    run: Run,
    shard: number | undefined,
    source: Source | undefined,
    saved: ReadonlyMap<number, SliceProgress>,
    signal: AbortSignal,
  ): Promise<ExtractProgress> {
    const progress = new ExtractProgress(source);

    for (const number of slicesOf(run, shard)) {
      const definition = run.header.slices[number] ?? null;
      const counts = countsOf(saved.get(number), source?.resumable ?? true);
      const estimate = counts.done ? undefined : await source?.estimateSlice?.(definition, signal);

      progress.#slices.set(number, {
        definition,
        counts,
        estimate,
        bytes: source?.bytes?.total(definition) ?? 0,
      });
    }

    if (shard === undefined && progress.#sumOfSlices() === undefined)
      progress.#wholeEstimate = await source?.estimateRecords?.(signal);

    return progress;
  }

  update(number: number, counts: SliceCounts): void {
    (this.#slices.get(number) as Slice).counts = counts;
  }

  get current(): StageProgress {
    const documents = this.#sum(({ counts }) => counts.documents);
    const rejected = this.#sum(({ counts }) => counts.rejected);
    const records = this.#sumOfSlices() ?? this.#wholeEstimate ?? this.#fromBytes();

    // An estimate that has been passed says nothing of what is left.
    const hasTotal = records !== undefined && records - rejected >= documents;

    return {
      type: "progress",
      stage: "extract",
      documents,
      ...(hasTotal ? { totalDocuments: records - rejected } : {}),
      saved: this.#sum(({ counts }) => counts.saved),
    };
  }

  #sumOfSlices(): number | undefined {
    const sum = this.#sum((slice) => (slice.counts.done ? recordsIn(slice) : (slice.estimate ?? Number.NaN)));

    return Number.isNaN(sum) ? undefined : sum;
  }

  /** Takes the bytes that are left to hold records of the same size as those that have been read. */
  #fromBytes(): number | undefined {
    const known = { bytes: 0, records: 0 };
    const totalBytes = this.#sum(({ bytes }) => bytes);

    for (const slice of this.#slices.values()) {
      const read = slice.counts.done ? slice.bytes : this.#source?.bytes?.read(slice.definition);
      if (read === undefined) continue;

      known.bytes += read;
      known.records += recordsIn(slice);
    }

    if (
      known.records === 0 ||
      known.bytes === 0 ||
      known.bytes < Math.min(MIN_BYTES_TO_JUDGE_BY, totalBytes / 2)
    )
      return undefined;
    return roundUp(Math.round((known.records * totalBytes) / known.bytes));
  }

  #sum(amount: (slice: Slice) => number): number {
    return sumOf(this.#slices.values(), amount);
  }
}

/** The numbers of the slices that a shard has, or of all. */
export function slicesOf(run: Run, shard: number | undefined): number[] {
  return [...run.header.slices.keys()].filter(
    (slice) => shard === undefined || shardOf(run, slice) === shard,
  );
}

/** The progress of an extract that waits for its turn, whose run may not have been started yet. */
export async function progressBeforeStart(
  run: Run | undefined,
  shard: number | undefined,
  source: Source | undefined,
  signal: AbortSignal,
): Promise<StageProgress> {
  if (!run) {
    const totalDocuments = await source?.estimateRecords?.(signal);
    return { type: "progress", stage: "extract", documents: 0, totalDocuments, saved: 0 };
  }

  const saved = await readAllProgress(run, slicesOf(run, shard));
  return (await ExtractProgress.open(run, shard, source, saved, signal)).current;
}

function countsOf(saved: SliceProgress | undefined, isResumable: boolean): SliceCounts {
  if (!saved || !(saved.done || isResumable)) return { documents: 0, rejected: 0, saved: 0, done: false };

  const documents = countOf(saved.parts);
  return { documents, rejected: countOf(saved.setAside), saved: documents, done: saved.done };
}

/** To three digits, since more would only flicker. */
function roundUp(estimate: number): number {
  const unit = 10 ** Math.max(0, String(estimate).length - 3);

  return Math.ceil(estimate / unit) * unit;
}

function recordsIn({ counts }: Slice): number {
  return counts.documents + counts.rejected;
}
