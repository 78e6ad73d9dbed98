import { sumOf } from "../../sum-of.js";
import { findRange, type PartitionKeyRange } from "../ranges/partition-key-ranges.js";
import { type PacedRange, type PendingOperation, RangeQueue } from "./range-queue.js";
import type { TokenBucket } from "./token-bucket.js";

/** How long a batch that is not full waits for more. */
const LINGER_MILLIS = 200;
/**
 * Under a rate limit, one batch costs at most this many seconds' worth of RU. Small batches keep the flow even,
 * and limit how much is throttled at once.
 */
const BATCH_SECONDS = { range: 0.025, budget: 0.08 };
/** About what writing an indexed document costs. It is used until the first answer gives a real charge. */
const INITIAL_RU_PER_BYTE = 0.015;

export interface Batch {
  readonly queue: RangeQueue;
  readonly pendings: readonly PendingOperation[];
  /** The request units that were reserved for it. */
  readonly estimate: number;
}

/** What is known of a container's ranges and charges. */
export interface Pace {
  readonly ranges: readonly PacedRange[];
  readonly ruPerByte?: number;
}

export interface SchedulerOptions {
  readonly budget: TokenBucket;
  readonly concurrency: number;
  /** False once all producers have ended, so that waiting cannot fill a batch. */
  expectsMore(): boolean;
  /** True while each request must hold one operation. */
  isBatchingRefused?(): boolean;
  send(batch: Batch): Promise<void>;
}

/** Keeps a queue for each partition key range, and decides which queue sends when, and how much. */
export class Scheduler {
  readonly #options: SchedulerOptions;
  readonly #requests = new Set<Promise<void>>();

  #queues: RangeQueue[];
  #ruPerByte: number | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor({ ranges, ruPerByte }: Pace, options: SchedulerOptions) {
    this.#queues = ranges.map((range) => new RangeQueue(range));
    this.#ruPerByte = ruPerByte;
    this.#options = options;
  }

  get pace(): Pace {
    const ranges = this.#queues.map(({ id, min, pacer }) => ({ id, min, pacer }));

    return { ranges, ruPerByte: this.#ruPerByte };
  }

  get rangeCount(): number {
    return this.#queues.length;
  }

  /** Whether some range could be given a larger batch if more were read. */
  get hasPartialBatch(): boolean {
    return this.#queues.some((queue) => !queue.hasFullBatch(this.#batchBytes(queue)));
  }

  add(pending: PendingOperation): void {
    findRange(this.#queues, pending.effectiveKey).add(pending);
  }

  requeue(pendings: readonly PendingOperation[]): void {
    for (const pending of pendings.toReversed())
      findRange(this.#queues, pending.effectiveKey).addFirst(pending);
  }

  /** After a split or a merge. A range that is still there keeps its pace. */
  setRanges(ranges: readonly PartitionKeyRange[]): void {
    const gone = new Map(this.#queues.map((queue) => [queue.id, queue]));

    this.#queues = ranges.map((range) => gone.get(range.id) ?? new RangeQueue(range));
    for (const { id } of ranges) gone.delete(id);

    for (const queue of gone.values()) for (const pending of queue.takeAll()) this.add(pending);
  }

  recordCharge(requestCharge: number, bytes: number): void {
    if (requestCharge === 0 || bytes === 0) return;

    const ruPerByte = requestCharge / bytes;
    this.#ruPerByte = 0.75 * (this.#ruPerByte ?? ruPerByte) + 0.25 * ruPerByte;
  }

  /** Sends whatever may go now, and wakes itself when more may. */
  dispatch(): void {
    const { budget, concurrency } = this.#options;
    clearTimeout(this.#timer);

    while (!this.#isStopped && this.#requests.size < concurrency) {
      const { queue, waitMillis } = this.#nextQueue();
      const wait = Math.max(waitMillis, budget.waitMillis());

      if (queue && wait === 0) {
        this.#send(queue);
      } else {
        if (Number.isFinite(wait)) this.#timer = setTimeout(() => this.dispatch(), Math.ceil(wait));
        return;
      }
    }
  }

  /** Sends no more. Resolves when the requests in flight have ended. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#timer);

    await Promise.all(this.#requests);
  }

  /**
   * Of the queues that may send, picks the one that has waited longest. That keeps the checkpoint close to what
   * has been written.
   */
  #nextQueue(): { queue: RangeQueue | undefined; waitMillis: number } {
    const lingersSince = this.#options.expectsMore()
      ? performance.now() - LINGER_MILLIS
      : Number.POSITIVE_INFINITY;

    let next: RangeQueue | undefined;
    let soonest = Number.POSITIVE_INFINITY;

    for (const queue of this.#queues) {
      if (queue.oldest >= (next?.oldest ?? Number.POSITIVE_INFINITY)) continue;

      const fillMillis = queue.hasFullBatch(this.#batchBytes(queue)) ? 0 : queue.oldest - lingersSince;
      const waitMillis = Math.max(fillMillis, queue.pacer.waitMillis());

      if (waitMillis === 0) next = queue;
      soonest = Math.min(soonest, waitMillis);
    }

    return { queue: next, waitMillis: soonest };
  }

  #send(queue: RangeQueue): void {
    const pendings = queue.takeBatch(this.#batchBytes(queue));
    const estimate = this.#estimatedRuPerByte * sumOf(pendings, ({ operation }) => operation.bytes);

    queue.pacer.sent(estimate);
    this.#options.budget.spend(estimate);

    const request = this.#options.send({ queue, pendings, estimate }).then(() => {
      this.#requests.delete(request);
      this.dispatch();
    });

    this.#requests.add(request);
  }

  #batchBytes(queue: RangeQueue): number {
    if (this.#options.isBatchingRefused?.()) return 0;

    const requestUnits = Math.min(
      queue.pacer.ruPerSecond * BATCH_SECONDS.range,
      this.#options.budget.ruPerSecond * BATCH_SECONDS.budget,
    );

    return requestUnits / this.#estimatedRuPerByte;
  }

  get #estimatedRuPerByte(): number {
    return this.#ruPerByte ?? INITIAL_RU_PER_BYTE;
  }
}
