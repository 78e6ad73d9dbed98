import { setMaxListeners } from "node:events";
import { sleep } from "../../retry.js";
import { followSignal } from "../../signals.js";
import type { Answer } from "../client/answer.js";
import type { CosmosContainer } from "../container.js";
import { effectiveKey } from "../ranges/effective-key.js";
import { executeBatch } from "./execute-batch.js";
import type { Operation } from "./operation.js";
import { MAX_BATCH_BYTES, type PendingOperation } from "./range-queue.js";
import { type Batch, type Pace, Scheduler } from "./scheduler.js";
import type { TokenBucket } from "./token-bucket.js";

/**
 * How much may wait in memory. `perRange` is over a second of one range's work. `max` applies while some range
 * lacks a full batch, because documents for slow ranges may be filling the buffer.
 */
const LOOK_AHEAD_BYTES = { perRange: 3_000_000, min: 8_000_000, max: 48_000_000 };
/** The memory that a waiting operation needs in addition to its text. */
const OVERHEAD_BYTES = 1000;
/** How long a stop waits for the requests in flight. */
const SHUTDOWN_GRACE_MILLIS = 2000;

/** `wasRetried` means that an earlier attempt failed, but may still have been applied. */
export type OnAnswer<Added extends Operation> = (
  answer: Answer,
  wasRetried: boolean,
  operation: Added,
) => void;

/**
 * What one producer adds its operations to. Each producer has its own share of the look-ahead, so a slow range
 * delays only the producers that write to it.
 */
export interface OperationSink {
  /** The callback is given the final answer. If it throws, everything stops. */
  add<Added extends Operation>(
    operation: Added,
    onAnswer: OnAnswer<Added>,
    options?: { readonly alone: boolean },
  ): void;
  /** Resolves when there is room for more. Throws once the work has stopped. */
  waitForRoom(): Promise<void>;
}

export interface BulkOptions {
  readonly container: CosmosContainer;
  readonly settings: { readonly concurrency: number };
  readonly budget: TokenBucket;
}

/** It holds no closure of its own, because whatever waits for an answer is copied twice by the garbage collector. */
class AddedOperation<Added extends Operation> implements PendingOperation {
  readonly operation: Added;
  readonly effectiveKey: string;
  readonly addedAt = performance.now();
  alone = false;
  failures = 0;
  failingSince: number | undefined = undefined;

  readonly #release: (operation: Operation) => void;
  readonly #onAnswer: OnAnswer<Added>;

  constructor(
    operation: Added,
    effectiveKey: string,
    release: (operation: Operation) => void,
    onAnswer: OnAnswer<Added>,
  ) {
    this.operation = operation;
    this.effectiveKey = effectiveKey;
    this.#release = release;
    this.#onAnswer = onAnswer;
  }

  finish(answer: Answer): void {
    this.#release(this.operation);
    this.#onAnswer(answer, this.failures > 0, this.operation);
  }
}

/**
 * Sends operations in batches, and retries through throttling, faults and splits until each has a final answer.
 * See `runBulk`.
 */
export class Bulk {
  /** Aborts when the work stops, for whatever reason. */
  readonly signal: AbortSignal;
  requestCharge = 0;
  /** Called after each request. */
  onProgress: (() => void) | undefined;

  readonly #container: CosmosContainer;
  readonly #budget: TokenBucket;
  readonly #scheduler: Scheduler;
  readonly #failure = new AbortController();
  readonly #unfollow: () => void;
  /** Aborts the requests and timers that are still running when `close` ends. */
  readonly #end = new AbortController();

  readonly #waiters: (() => void)[] = [];
  #producers = 0;
  #unanswered = 0;
  #isReadingRanges = false;

  constructor({ container, settings, budget }: BulkOptions, pace: Pace, signal: AbortSignal) {
    this.#container = container;
    this.#budget = budget;
    this.#scheduler = new Scheduler(pace, {
      budget,
      concurrency: settings.concurrency,
      expectsMore: () => this.#producers > 0,
      isBatchingRefused: () => container.batches.isRefused,
      send: (batch) => this.#send(batch).catch((error) => this.fail(error)),
    });

    setMaxListeners(0, this.#end.signal);
    this.signal = this.#failure.signal;
    this.signal.addEventListener("abort", () => {
      void this.#scheduler.stop();
      this.#wake();
    });
    this.#unfollow = followSignal(signal, this.#failure);
  }

  get pace(): Pace {
    return this.#scheduler.pace;
  }

  get rangeCount(): number {
    return this.#scheduler.rangeCount;
  }

  /** Resolves when the producer has ended, which may be before its operations are answered. */
  async produce(producer: (sink: OperationSink) => Promise<void>): Promise<void> {
    let waitingBytes = 0;

    const release = (operation: Operation): void => {
      waitingBytes -= operation.bytes + OVERHEAD_BYTES;
      this.#unanswered--;
    };

    const add: OperationSink["add"] = (operation, onAnswer, options) => {
      const key = effectiveKey(operation.partitionKey, this.#container.hashVersion);
      const pending = new AddedOperation(operation, key, release, onAnswer);

      pending.alone = options?.alone || operation.bytes > MAX_BATCH_BYTES;
      waitingBytes += operation.bytes + OVERHEAD_BYTES;
      this.#unanswered++;
      this.#scheduler.add(pending);
    };

    this.#producers++;

    try {
      await producer({
        add,
        waitForRoom: () => this.#until(() => waitingBytes < this.#lookAheadBytes / this.#producers),
      });
    } finally {
      this.#producers--;
      this.#scheduler.dispatch();
      this.#wake();
    }
  }

  /** Resolves when every operation has its answer. */
  drain(): Promise<void> {
    return this.#until(() => this.#unanswered === 0);
  }

  fail(error: unknown): void {
    this.#failure.abort(error);
  }

  /** Waits briefly for the requests in flight, because a write that they confirm need not be sent again on resume. */
  async close(): Promise<void> {
    await Promise.race([
      this.#scheduler.stop(),
      sleep(SHUTDOWN_GRACE_MILLIS, this.#end.signal).catch(() => {}),
    ]);
    this.#end.abort();
    this.#unfollow();
  }

  get #lookAheadBytes(): number {
    const { perRange, min, max } = LOOK_AHEAD_BYTES;

    if (this.#scheduler.hasPartialBatch) return max;
    return Math.min(max, Math.max(min, perRange * this.rangeCount));
  }

  async #until(isMet: () => boolean): Promise<void> {
    for (;;) {
      this.#scheduler.dispatch();
      this.signal.throwIfAborted();
      if (isMet()) return;

      await new Promise<void>((resolve) => this.#waiters.push(resolve));
    }
  }

  #wake(): void {
    for (const resolve of this.#waiters.splice(0)) resolve();
  }

  async #send(batch: Batch): Promise<void> {
    const outcome = await executeBatch(this.#container, batch, this.#end.signal);

    this.requestCharge += outcome.requestCharge;
    this.#budget.spend(outcome.requestCharge - batch.estimate);
    this.#scheduler.recordCharge(outcome.requestCharge, outcome.servedBytes);
    this.onProgress?.();

    if (outcome.error) throw outcome.error;
    if (outcome.rangesChanged) void this.#readRanges();
    if (outcome.toRetry.length > 0) this.#retryLater(outcome.toRetry, outcome.waitMillis);

    this.#scheduler.requeue(outcome.toResend);
    this.#wake();
  }

  #retryLater(pendings: readonly PendingOperation[], millis: number): void {
    const retry = (): void => {
      this.#scheduler.requeue(pendings);
      this.#scheduler.dispatch();
    };

    sleep(millis, this.#end.signal).then(retry, () => {});
  }

  async #readRanges(): Promise<void> {
    if (this.#isReadingRanges) return;
    this.#isReadingRanges = true;

    try {
      this.#scheduler.setRanges(await this.#container.readRanges(this.#end.signal));
      this.#scheduler.dispatch();
    } catch (error) {
      this.fail(error);
    } finally {
      this.#isReadingRanges = false;
    }
  }
}
