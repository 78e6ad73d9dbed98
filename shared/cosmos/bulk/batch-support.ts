// Some servers take no batches: Microsoft's Linux emulator has answered them with an error in plain text, and a batch
// is a POST that a read-only key may not send. Such a server is sent one request for each document.

import { type Answer, classifyAnswer, describeAnswer, NO_RESULTS } from "../client/answer.js";
import { isWrite } from "./operation.js";
import type { PendingOperation } from "./range-queue.js";

/** A passing fault can look like a refusal, and should not slow the whole of a long load. */
const TRY_AGAIN_MILLIS = 60_000;
/** A server error is usually transient, so it is a refusal only when it follows this many failures. */
const FAILURES_BEFORE_REFUSAL = 2;

/** What is known about whether a server takes batches. */
export class BatchSupport {
  readonly #notify: (message: string) => void;
  #hasServedBatch = false;
  #hasNotified = false;
  #refusal: { readonly answer: Answer; readonly at: number } | undefined;

  constructor(notify: (message: string) => void) {
    this.#notify = notify;
  }

  get isRefused(): boolean {
    return this.#refusal !== undefined && performance.now() - this.#refusal.at < TRY_AGAIN_MILLIS;
  }

  batchServed(): void {
    this.#hasServedBatch = true;
    this.#refusal = undefined;
  }

  /** Takes the answer to a batch that failed as a whole, and says whether to go on with single requests. */
  batchFailed(answer: Answer, pendings: readonly PendingOperation[]): boolean {
    if (this.#hasServedBatch || !isRefusal(answer, pendings)) return false;

    this.#refusal = { answer, at: performance.now() };
    return true;
  }

  /** A single request that succeeds shows that the server refuses only batches, so the user is told now. */
  singleServed(): void {
    if (!this.#refusal || this.#hasNotified) return;

    this.#hasNotified = true;
    this.#notify(
      `Cosmos DB refused a batch (${describeAnswer(this.#refusal.answer)}). Going on with one request for each document, which is slower.`,
    );
  }
}

function isRefusal(answer: Answer, pendings: readonly PendingOperation[]): boolean {
  const { status, code } = answer;

  if (status === 500 || code === NO_RESULTS) {
    return pendings.some(({ failures }) => failures >= FAILURES_BEFORE_REFUSAL);
  }

  if (status === 401 || status === 403) {
    return classifyAnswer(answer) === "fatal" && !pendings.some(({ operation }) => isWrite(operation));
  }

  return (status === 400 && classifyAnswer(answer) === "final") || status === 405 || status === 501;
}
