import { type Answer, type AnswerKind, classifyAnswer } from "../client/answer.js";
import { waitAfter } from "../client/connection.js";
import { CosmosError } from "../client/explain.js";
import type { CosmosContainer } from "../container.js";
import { isWrite } from "./operation.js";
import type { PendingOperation } from "./range-queue.js";
import { type Reply, readReply, type Sent } from "./reply.js";
import { sendAlone, sendBatch } from "./requests.js";
import type { Batch } from "./scheduler.js";

const VERBS = { Upsert: "write to", Create: "write to", Read: "read from", Delete: "delete from" };

/** For a 429 that names no time. */
const DEFAULT_RETRY_AFTER_MILLIS = 100;

/** What is left to do after a request. The callbacks of the finished operations have already been called. */
export interface BatchOutcome {
  readonly requestCharge: number;
  /** Of the operations that were finished. */
  readonly servedBytes: number;
  /** To send again as soon as their range may. */
  readonly toResend: readonly PendingOperation[];
  /** To send again after `waitMillis`. */
  readonly toRetry: readonly PendingOperation[];
  readonly waitMillis: number;
  readonly rangesChanged: boolean;
  /** Set when the work cannot go on. */
  readonly error: CosmosError | undefined;
}

/** Sends a batch, and decides for each operation whether it is finished or must be sent again. */
export async function executeBatch(
  container: CosmosContainer,
  batch: Batch,
  signal: AbortSignal,
): Promise<BatchOutcome> {
  const { connection } = container;
  const { generation } = connection;
  const reply = readReply(await send(container, batch, signal), batch.pendings.length);

  if (reply.results) container.batches.batchServed();

  if (
    reply.kind === "batch" &&
    !reply.results &&
    container.batches.batchFailed(reply.answer, batch.pendings)
  ) {
    return resendSingly(batch, reply);
  }

  const toResend: PendingOperation[] = [];
  const toRetry: PendingOperation[] = [];
  const throttles: Answer[] = [];
  const failures: Answer[] = [];
  let servedBytes = 0;
  let error: CosmosError | undefined;

  for (const [index, pending] of batch.pendings.entries()) {
    const answer = reply.results?.[index] ?? reply.answer;
    const kind = classifyOperation(pending, answer, reply);

    if (kind === "final") {
      if (reply.kind === "single" && answer.status !== 400) container.batches.singleServed();

      servedBytes += pending.operation.bytes;
      pending.finish(answer);
    } else if (kind === "throttled" || kind === "not-served" || kind === "send-alone") {
      if (kind === "throttled") throttles.push(answer);

      pending.alone ||= kind === "send-alone";
      pending.failingSince = undefined;
      toResend.push(pending);
    } else {
      pending.failures++;
      pending.failingSince ??= performance.now();
      toRetry.push(pending);
      failures.push(answer);

      if (kind === "fatal" || connection.isRetryTimeUp(pending.failingSince)) {
        error ??= new CosmosError(`${VERBS[pending.operation.type]} ${container.address}`, answer);
      }
    }
  }

  const [failure] = failures;
  if (failure && !error && !signal.aborted) connection.recover(generation, failure);

  reportToPacer(batch, reply, throttles, failure);

  return {
    requestCharge: reply.requestCharge,
    servedBytes,
    toResend,
    toRetry,
    waitMillis: failure ? waitAfter(Math.max(...toRetry.map(({ failures }) => failures)), failure) : 0,
    // Reading the ranges also shows whether the container is still the same.
    rangesChanged: failures.some((answer) => ["moved", "container-unknown"].includes(classifyAnswer(answer))),
    error,
  };
}

function resendSingly(batch: Batch, reply: Reply): BatchOutcome {
  reportToPacer(batch, reply, [], undefined);

  for (const pending of batch.pendings) pending.failingSince = undefined;

  return {
    requestCharge: reply.requestCharge,
    servedBytes: 0,
    toResend: batch.pendings,
    toRetry: [],
    waitMillis: 0,
    rangesChanged: false,
    error: undefined,
  };
}

function send(container: CosmosContainer, { queue, pendings }: Batch, signal: AbortSignal): Promise<Sent> {
  const [first] = pendings;

  // A read or a delete stays in a batch where it can, because a batch can name any id.
  if (
    first &&
    pendings.length === 1 &&
    (container.batches.isRefused || (first.alone && isWrite(first.operation)))
  ) {
    return sendAlone(container, first.operation, signal);
  }

  return sendBatch(
    container,
    queue.id,
    pendings.map(({ operation }) => operation),
    signal,
  );
}

/**
 * A whole batch may be rejected because of one operation, and a 400 inside a batch may come without a reason. In both
 * cases the operation is sent again alone before it counts as rejected.
 */
function classifyOperation(
  { operation, alone }: PendingOperation,
  answer: Answer,
  reply: Reply,
): AnswerKind | "send-alone" {
  const kind = classifyAnswer(answer);
  if (kind !== "final") return kind;

  const isAboutOperation = reply.results !== undefined || reply.kind === "single";

  // Only a read or a delete can miss a document, so any other 404 is about the container.
  if (answer.status === 404 && (isWrite(operation) || !isAboutOperation)) return "fatal";

  return !alone && (answer.status === 400 || !isAboutOperation) ? "send-alone" : "final";
}

function reportToPacer(
  { queue, pendings, estimate }: Batch,
  reply: Reply,
  throttles: readonly Answer[],
  failure: Answer | undefined,
): void {
  if (failure && !reply.results) {
    queue.pacer.failed(estimate, (failures) => waitAfter(failures, failure));
    return;
  }

  queue.pacer.answered({
    estimate,
    requestCharge: reply.requestCharge,
    operations: pendings.length,
    throttled: throttles.length,
    retryAfterMillis: Math.max(
      0,
      ...throttles.map((answer) => answer.retryAfterMillis || DEFAULT_RETRY_AFTER_MILLIS),
    ),
  });
}
