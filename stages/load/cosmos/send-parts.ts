import type { Context } from "../../../shared/context.js";
import type { Bulk, OperationSink } from "../../../shared/cosmos/bulk/bulk.js";
import { runBulk } from "../../../shared/cosmos/bulk/run-bulk.js";
import { TokenBucket } from "../../../shared/cosmos/bulk/token-bucket.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import { partitionKeyIn } from "../../../shared/cosmos/document-key.js";
import { cosmosKeys } from "../../../shared/cosmos/key-scheme.js";
import type { Json } from "../../../shared/json/value.js";
import type { CosmosTargetSettings } from "../../../shared/pipeline/cosmos-target.js";
import { sleep } from "../../../shared/retry.js";
import { type AuditRecord, readFlagged } from "../../../shared/run/audit-record.js";
import { countOf, type Part } from "../../../shared/run/format.js";
import type { LineKey } from "../../../shared/run/key-file.js";
import { LineSet } from "../../../shared/run/line-set.js";
import type { LoadRecord } from "../../../shared/run/load-record.js";
import { type CompleteRun, shardOf } from "../../../shared/run/run.js";
import { sumOf } from "../../../shared/sum-of.js";
import { readUnchanged } from "./changes/plan-files.js";
import { Checkpoints } from "./checkpoints.js";
import { openLinesToSend } from "./lines-to-send.js";
import type { LineOutcome, PartTally } from "./part-tally.js";
import { DocumentWriter, tooManyRejections, type WriteOutcome } from "./write-document.js";

const SAVE_MILLIS = 1000;
const MAX_CONCURRENT_PARTS = 8;

export interface SendPartsJob {
  readonly run: CompleteRun;
  readonly audit: AuditRecord;
  readonly load: LoadRecord;
  readonly container: CosmosContainer;
  readonly settings: CosmosTargetSettings;
  readonly shards: readonly number[];
  readonly maxRejects: number;
  /** This worker's share of the budget, which may change while it runs. */
  readonly ruPerSecond: () => number | undefined;
}

/** Sends what is left of the shards' parts, and keeps their progress. */
export async function sendParts(job: SendPartsJob, context: Context): Promise<void> {
  const { run, load, container, settings, shards } = job;
  const checkpoints = await Checkpoints.read(run, load, shards);
  const sender = new PartSender(job, checkpoints, context);

  const budget = context.budget ?? new TokenBucket(job.ruPerSecond);

  try {
    await runBulk({ container, settings, budget }, context, (bulk) => sender.sendAll(bulk));
  } catch (error) {
    // What stopped the load matters more than a save that fails for the same reason.
    await checkpoints.save().catch(() => {});
    sender.report();
    throw error;
  }

  await checkpoints.save();
  sender.report();
}

class PartSender {
  readonly #job: SendPartsJob;
  readonly #checkpoints: Checkpoints;
  readonly #context: Context;
  readonly #parts: readonly Part[];
  readonly #totalDocuments: number;

  #documents: number;
  #written: number;
  #rejections = 0;
  #requestCharge = 0;

  constructor(job: SendPartsJob, checkpoints: Checkpoints, context: Context) {
    const { run, shards } = job;

    this.#job = job;
    this.#checkpoints = checkpoints;
    this.#context = context;
    this.#parts = run.manifest.parts.filter((part) => shards.includes(shardOf(run, part.slice)));
    this.#totalDocuments = countOf(this.#parts);
    this.#documents = sumOf(this.#parts, (part) => checkpoints.of(part)?.confirmed ?? 0);
    this.#written = sumOf(this.#parts, (part) => checkpoints.of(part)?.written ?? 0);
  }

  async sendAll(bulk: Bulk): Promise<void> {
    const left = this.#parts.filter((part) => this.#checkpoints.of(part)?.confirmed !== part.count);
    const readers = Math.min(MAX_CONCURRENT_PARTS, bulk.rangeCount);

    this.#rejections = await this.#earlierRejections();
    this.#recordChargeAndReport(bulk);
    bulk.onProgress = () => this.#recordChargeAndReport(bulk);

    const done = new AbortController();
    const saving = this.#keepSaving(done.signal).catch((error) => done.signal.aborted || bulk.fail(error));

    try {
      const queue = spreadOut(left, readers).values();

      const read = async (sink: OperationSink): Promise<void> => {
        for (const part of queue) await this.#send(part, sink, bulk);
      };

      await Promise.all(
        Array.from({ length: readers }, () => bulk.produce(read).catch((error) => bulk.fail(error))),
      );
      await bulk.drain();
    } finally {
      done.abort();
      await saving;
    }
  }

  async #send(part: Part, sink: OperationSink, bulk: Bulk): Promise<void> {
    const { run, audit, load, container, settings } = this.#job;
    const earlier = this.#checkpoints.of(part);
    const confirmed = earlier?.confirmed ?? 0;

    const flagged = await readFlagged(run, audit, part);
    const unchanged = await readUnchanged(run, load, part);
    const batches = await openLinesToSend(run, part, unchanged, cosmosKeys(settings), bulk.signal);
    const writtenAhead = LineSet.fromText(part, earlier?.writtenAhead);
    const tally = await this.#checkpoints.begin(part);

    const startedAt = Date.parse(load.startedAt);
    const writer = new DocumentWriter(sink, {
      container,
      settings,
      startedAt,
      isResumed: earlier !== undefined,
      onOutcome: this.#onOutcome(tally, bulk),
    });

    for (let line = confirmed + 1; line <= part.count; line++) {
      if (unchanged.has(line)) this.#settle(tally, line, "unchanged");
    }

    for await (const { firstLine, lines, keys } of batches) {
      for (let line = Math.max(firstLine, confirmed + 1); line < firstLine + lines.length; line++) {
        if (unchanged.has(line)) continue;

        const document = lines[line - firstLine] as Buffer;
        const finding = flagged.get(line);

        if (finding) this.#settle(tally, line, { ...finding, record: document.toString() });
        else if (writtenAhead.has(line)) this.#documents++;
        else writer.write(document, partitionKeyOf(keys[line - firstLine] as LineKey), line);
      }

      this.#recordChargeAndReport(bulk);
      await sink.waitForRoom();
    }
  }

  #onOutcome(tally: PartTally, bulk: Bulk): (outcome: WriteOutcome, line: number) => void {
    return (outcome, line) => {
      if (outcome === "written") return this.#settle(tally, line, outcome);
      if (outcome === "unchanged") return this.#settle(tally, line, "found");

      const { kind, reason, record } = outcome;
      this.#settle(tally, line, {
        kind,
        reason,
        part: tally.part.name,
        line,
        id: JSON.parse(record).id,
        record,
      });

      // Each planned delete may free the unique value that one document is rejected for.
      const { maxRejects, load } = this.#job;
      const error = tooManyRejections(++this.#rejections, maxRejects + (load.changes?.deletes ?? 0), outcome);
      if (error) bulk.fail(error);
    };
  }

  #settle(tally: PartTally, line: number, outcome: LineOutcome): void {
    tally.settle(line, outcome);
    this.#documents++;
    if (outcome === "written") this.#written++;
  }

  /** How many records the service rejected in earlier attempts. The audit's findings do not count. */
  async #earlierRejections(): Promise<number> {
    let rejections = 0;

    for (const part of this.#parts) {
      const earlier = this.#checkpoints.of(part);
      if (!earlier?.setAside.length) continue;

      const flagged = await readFlagged(this.#job.run, this.#job.audit, part);
      rejections +=
        countOf(earlier.setAside) - [...flagged.keys()].filter((line) => line <= earlier.confirmed).length;
    }

    return rejections;
  }

  async #keepSaving(done: AbortSignal): Promise<never> {
    for (;;) {
      await sleep(SAVE_MILLIS, done);
      await this.#checkpoints.save();
    }
  }

  #recordChargeAndReport(bulk: Bulk): void {
    this.#checkpoints.addCharge(bulk.requestCharge - this.#requestCharge);
    this.#requestCharge = bulk.requestCharge;
    this.report();
  }

  report(): void {
    const saved = this.#checkpoints.savedLines;

    this.#context.report({
      type: "progress",
      stage: "load",
      // A resume counts the lines that were written ahead only as it passes them.
      documents: Math.max(this.#documents, saved),
      saved,
      totalDocuments: this.#totalDocuments,
      written: this.#written,
      requestCharge: this.#checkpoints.requestCharge,
    });
  }
}

/** Every line that the audit did not flag has a key. */
function partitionKeyOf({ key }: LineKey): Json[] {
  return partitionKeyIn(key as string);
}

/** Orders the parts so that those read together lie far apart: sorted by partition key, neighbours write to the same range. */
function spreadOut(parts: readonly Part[], readers: number): Part[] {
  const stride = Math.ceil(parts.length / readers);

  return parts
    .map((part, index) => ({ part, turn: index % stride }))
    .sort((a, b) => a.turn - b.turn)
    .map(({ part }) => part);
}
