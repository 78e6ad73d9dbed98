import type { Answer } from "../client/answer.js";
import { MAX_BATCH_OPERATIONS } from "../limits.js";
import type { PartitionKeyRange } from "../ranges/partition-key-ranges.js";
import { isWrite, type Operation } from "./operation.js";
import { Pacer } from "./pacer.js";

/** What Microsoft's SDKs put in one batch. A larger document goes alone. */
export const MAX_BATCH_BYTES = 220_000;
const SLAB_BYTES = 32 * 1024;

/** An operation that has no final answer yet. */
export interface PendingOperation {
  readonly operation: Operation;
  readonly effectiveKey: string;
  readonly addedAt: number;
  finish(answer: Answer): void;
  /** Set when it must not share a request. */
  alone: boolean;
  failures: number;
  /** When the current series of failures began. Throttling is not a failure, and ends the series. */
  failingSince: number | undefined;
}

/** A range, with the pacer that it had in an earlier bulk, if any. */
export interface PacedRange extends PartitionKeyRange {
  readonly pacer?: Pacer;
}

/** The operations that wait for one range. */
export class RangeQueue implements PartitionKeyRange {
  readonly id: string;
  readonly min: string;
  readonly pacer: Pacer;

  readonly #waiting: PendingOperation[] = [];
  #bytes = 0;
  #slab = Buffer.alloc(0);
  #slabUsed = 0;

  constructor({ id, min, pacer = new Pacer() }: PacedRange) {
    this.id = id;
    this.min = min;
    this.pacer = pacer;
  }

  /** When the first operation in the queue was added; infinite when the queue is empty. */
  get oldest(): number {
    return this.#waiting[0]?.addedAt ?? Number.POSITIVE_INFINITY;
  }

  add(pending: PendingOperation): void {
    const { operation } = pending;
    if (isWrite(operation)) operation.document = this.#copy(operation.document);

    this.#waiting.push(pending);
    this.#bytes += operation.bytes;
  }

  /** An operation that is sent again goes first, because the checkpoint cannot advance past it. */
  addFirst(pending: PendingOperation): void {
    this.#waiting.unshift(pending);
    this.#bytes += pending.operation.bytes;
  }

  /** Whether enough is waiting to fill a batch. */
  hasFullBatch(maxBytes: number): boolean {
    return this.#waiting.length >= MAX_BATCH_OPERATIONS || this.#bytes >= Math.min(maxBytes, MAX_BATCH_BYTES);
  }

  /** Takes at least one operation, even if that one is larger than the limit. */
  takeBatch(maxBytes: number): PendingOperation[] {
    let count = 0;
    let bytes = 0;

    for (const { operation, alone } of this.#waiting) {
      const fits = !alone && bytes + operation.bytes <= Math.min(maxBytes, MAX_BATCH_BYTES);
      if (count > 0 && !fits) break;

      bytes += operation.bytes;
      if (++count === MAX_BATCH_OPERATIONS || alone) break;
    }

    this.#bytes -= bytes;
    return this.#waiting.splice(0, count);
  }

  takeAll(): PendingOperation[] {
    this.#bytes = 0;
    return this.#waiting.splice(0);
  }

  /**
   * A document arrives as a view of the chunk that it was read in. A few of them that wait for a slow range would keep
   * every chunk in memory, so each range packs its own together.
   */
  #copy(document: Buffer): Buffer {
    if (document.length > SLAB_BYTES / 4) return Buffer.from(document);

    if (this.#slabUsed + document.length > this.#slab.length) {
      this.#slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
      this.#slabUsed = 0;
    }

    const start = this.#slabUsed;
    this.#slab.set(document, start);
    this.#slabUsed += document.length;

    return this.#slab.subarray(start, this.#slabUsed);
  }
}
