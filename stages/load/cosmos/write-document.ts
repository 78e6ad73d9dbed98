import { command, option } from "../../../shared/caller.js";
import type { OnAnswer, OperationSink } from "../../../shared/cosmos/bulk/bulk.js";
import {
  partitionValuesOf,
  readOperation,
  type WriteOperation,
  type WriteType,
  writeOperation,
} from "../../../shared/cosmos/bulk/operation.js";
import { type Answer, describeAnswer } from "../../../shared/cosmos/client/answer.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import { partitionKeyPaths } from "../../../shared/cosmos/document-key.js";
import { firstDifference } from "../../../shared/cosmos/first-difference.js";
import { MAX_SHORT_PARTITION_KEY_BYTES } from "../../../shared/cosmos/limits.js";
import { DataError } from "../../../shared/errors.js";
import type { Json, JsonObject } from "../../../shared/json/value.js";
import type { CosmosTargetSettings } from "../../../shared/pipeline/cosmos-target.js";
import type { RefusalKind } from "../../../shared/run/finding-kinds.js";
import { formatNumber } from "../../../shared/wording.js";

/** The audit cannot foresee what the service rejects, so a load goes on past this many even when `maxRejects` is 0. */
const MIN_REJECTION_LIMIT = 1000;

export interface Rejection {
  readonly kind: string;
  readonly reason: string;
  readonly record: string;
}

export type WriteOutcome = "written" | "unchanged" | Rejection;

export interface WriterOptions {
  readonly container: CosmosContainer;
  readonly settings: CosmosTargetSettings;
  /** When the load began, in milliseconds since 1970. */
  readonly startedAt: number;
  /** Whether an earlier attempt at this load may have sent the documents. */
  readonly isResumed: boolean;
  onOutcome(outcome: WriteOutcome, line: number): void;
}

interface Attempt {
  readonly isSecondTry: boolean;
  readonly wasRetried: boolean;
}

export function writeTypeOf({ write }: CosmosTargetSettings): WriteType {
  return write === "insert" ? "Create" : "Upsert";
}

/** So many rejections point to one cause, and each of them costs request units. */
export function tooManyRejections(
  rejections: number,
  maxRejects: number,
  last: Rejection,
): DataError | undefined {
  const limit = Math.max(maxRejects, MIN_REJECTION_LIMIT);
  if (rejections <= limit) return undefined;

  return new DataError(
    `Cosmos DB has rejected more than ${formatNumber(limit)} documents, the last because ${last.reason}.`,
    {
      hint: `Remove the cause and load again with ${option({ restart: true })}, or raise maxRejects to go on. ${command("cat", { rejected: true })} prints the documents.`,
    },
  );
}

/** Takes a document from its text to its outcome. */
export class DocumentWriter {
  readonly #sink: OperationSink;
  readonly #options: WriterOptions;
  readonly #paths: string[][];

  constructor(sink: OperationSink, options: WriterOptions) {
    this.#sink = sink;
    this.#options = options;
    this.#paths = partitionKeyPaths(options.settings);
  }

  /** For a document that belongs to no run, and so has no key file. */
  writeText(text: string): void {
    this.write(Buffer.from(text), partitionValuesOf(text, this.#paths), 0);
  }

  write(document: Buffer, partitionKey: readonly (Json | undefined)[], line: number): void {
    const write = writeOperation(writeTypeOf(this.#options.settings), document, partitionKey, line);

    if (this.#options.container.hashVersion === 1 && hasLongKey(write))
      this.#finish(write, rejection(write, "partition-key-too-long", LONG_KEY));
    else this.#sink.add(write, this.#onFirstAnswer);
  }

  /** One callback for all documents, since a closure for each would wait in memory with it. */
  readonly #onFirstAnswer: OnAnswer<WriteOperation> = (answer, wasRetried, write) =>
    this.#onAnswer(write, answer, { isSecondTry: false, wasRetried });

  #sendAgain(write: WriteOperation): void {
    this.#sink.add(
      write,
      (answer, wasRetried) => this.#onAnswer(write, answer, { isSecondTry: true, wasRetried }),
      { alone: true },
    );
  }

  #onAnswer(write: WriteOperation, answer: Answer, attempt: Attempt): void {
    if (answer.status < 300) this.#finish(write, "written");
    else if (answer.status !== 409 || write.type === "Upsert")
      this.#finish(write, rejectionFor(write, answer));
    else this.#lookUp(write, attempt);
  }

  /** An insert's conflict may be with its own earlier write, with a stranger's document, or with a unique key. */
  #lookUp(write: WriteOperation, { isSecondTry, wasRetried }: Attempt): void {
    const { id } = JSON.parse(write.document.toString());

    this.#sink.add(readOperation(id, write.partitionKey, write.bytes), (answer) => {
      if (answer.document)
        this.#finish(write, this.#compare(write, answer.document, wasRetried || isSecondTry));
      else if (answer.status !== 404) this.#finish(write, rejectionFor(write, answer));
      else if (isSecondTry) this.#finish(write, rejection(write, "unique-key", UNIQUE_KEY));
      // The document may have been deleted since, or not have reached the replica that was read.
      else this.#sendAgain(write);
    });
  }

  #finish({ line }: WriteOperation, outcome: WriteOutcome): void {
    this.#options.onOutcome(outcome, line);
  }

  #compare(write: WriteOperation, stored: JsonObject, wasRetried: boolean): WriteOutcome {
    const difference = firstDifference(JSON.parse(write.document.toString()), stored);

    if (difference) {
      return rejection(
        write,
        "conflict",
        `the container has a document with this id and partition key that differs at ${difference.path}`,
      );
    }

    // `_ts` is in whole seconds, so a document from the load's first second may be older than the load.
    // It counts as ours only if an earlier attempt may have sent it.
    const { startedAt, isResumed } = this.#options;
    const firstSecond = Math.floor(startedAt / 1000) + (wasRetried || isResumed ? 0 : 1);

    return Number(stored._ts) >= firstSecond ? "written" : "unchanged";
  }
}

const UNIQUE_KEY = "another document in its logical partition has the same values in a unique key";
const LONG_KEY = `its partition key has over ${MAX_SHORT_PARTITION_KEY_BYTES} bytes, and the container was created without large partition keys`;

/** Such a container looks only at the start of a key, so it would take two long keys that begin alike for one. */
function hasLongKey({ partitionKey: [value] }: WriteOperation): boolean {
  return typeof value === "string" && Buffer.byteLength(value) > MAX_SHORT_PARTITION_KEY_BYTES;
}

function rejectionFor(write: WriteOperation, answer: Answer): Rejection {
  switch (answer.status) {
    case 403:
      return rejection(write, "partition-full", "its logical partition has reached the limit of 20 GB");
    case 409:
      return rejection(write, "unique-key", UNIQUE_KEY);
    case 413:
      return rejection(write, "too-large", "the service finds the document too large");
    default:
      return rejection(
        write,
        "refused",
        `the service answered with ${describeAnswer(answer).replace(/\.$/, "")}`,
      );
  }
}

function rejection(write: WriteOperation, kind: RefusalKind, reason: string): Rejection {
  return { kind, reason, record: write.document.toString() };
}
