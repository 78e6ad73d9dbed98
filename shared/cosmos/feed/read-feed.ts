// The documents feed gives every document of a range once, in the service's own order. It is no snapshot: a document
// that is written meanwhile may come in either version, and one that is deleted and created again may come twice.

import { forEachConcurrently } from "../../concurrency.js";
import { sleep } from "../../retry.js";
import type { TokenBucket } from "../bulk/token-bucket.js";
import {
  type Answer,
  AnswerError,
  answerOfResponse,
  classifyAnswer,
  noAnswer,
  parseBody,
} from "../client/answer.js";
import { waitAfter } from "../client/connection.js";
import { CosmosError } from "../client/explain.js";
import type { CosmosContainer } from "../container.js";
import type { PartitionKeyRange } from "../ranges/partition-key-ranges.js";
import { SESSION_HEADER } from "../session.js";
import { feedCost } from "./cost.js";
import { divide, type FeedPosition, routeOf } from "./position.js";
import { splitPage } from "./split-page.js";

/** A page holds up to 4 MB, so this bounds memory. */
const MAX_CONCURRENT_PAGES = 8;
const PAGE_DOCUMENTS = { min: 10, max: 2000 };
/** Under a budget, a page of small documents then costs about a tenth of a second of it. */
const PAGE_DOCUMENTS_PER_RU = 0.25;

export interface FeedPage {
  /** As the service sent them, its own fields included. They are views of the page, and may be none. */
  readonly documents: readonly Buffer[];
  readonly requestCharge: number;
  /** Which of the given positions the page belongs to. */
  readonly index: number;
  /** What is left of that position after this page: nothing at its end, and several positions after a split. */
  readonly remaining: readonly FeedPosition[];
}

export interface FeedOptions {
  readonly container: CosmosContainer;
  readonly positions: readonly FeedPosition[];
  readonly budget: TokenBucket;
  readonly signal: AbortSignal;
}

/** Reads the positions side by side, each to its end. `onPage` gets one page at a time, and the reading waits for it. */
export async function readFeed(
  options: FeedOptions,
  onPage: (page: FeedPage) => Promise<void>,
): Promise<void> {
  const { container, positions, budget, signal } = options;
  const reader = new FeedReader(container, await container.readRanges(signal), budget);
  const concurrency = Math.min(MAX_CONCURRENT_PAGES, container.connection.settings.concurrency);
  let delivery = Promise.resolve();

  await forEachConcurrently(positions.entries(), concurrency, signal, async ([index, position], signal) => {
    for await (const page of reader.pagesFrom(position, signal)) {
      delivery = delivery.then(() => onPage({ ...page, index }));
      await delivery;
    }
  });
}

interface Served extends Pick<FeedPage, "documents" | "requestCharge"> {
  readonly continuation: string | undefined;
}

class FeedReader {
  readonly #container: CosmosContainer;
  readonly #budget: TokenBucket;
  readonly #action: string;
  #ranges: readonly PartitionKeyRange[];
  /** Spent before a page is asked for, so that the ranges cannot all overdraw the budget at once. */
  #lastFullCharge: number | undefined;

  constructor(container: CosmosContainer, ranges: readonly PartitionKeyRange[], budget: TokenBucket) {
    this.#container = container;
    this.#ranges = ranges;
    this.#budget = budget;
    this.#action = `read from ${container.address}`;
  }

  async *pagesFrom(start: FeedPosition, signal: AbortSignal): AsyncIterable<Omit<FeedPage, "index">> {
    let remaining = [start];
    let moves = 0;
    let movingSince: number | undefined;

    for (;;) {
      const ranges = this.#ranges;
      const [position, ...others] = remaining.flatMap((left) => divide(left, ranges));
      if (!position) return;

      const outcome = await this.#readWithinBudget(position, ranges, signal);

      if ("status" in outcome) {
        movingSince ??= performance.now();
        if (moves > 0 && this.#container.connection.isRetryTimeUp(movingSince))
          throw new CosmosError(this.#action, outcome);

        await sleep(waitAfter(++moves, outcome), signal);
        this.#ranges = await this.#container.readRanges(signal);
        continue;
      }

      const { continuation, ...page } = outcome;

      moves = 0;
      movingSince = undefined;
      remaining = continuation === undefined ? others : [{ ...position, continuation }, ...others];

      yield { ...page, remaining };
    }
  }

  async #readWithinBudget(
    position: FeedPosition,
    ranges: readonly PartitionKeyRange[],
    signal: AbortSignal,
  ): Promise<Served | Answer> {
    const budget = this.#budget;
    while (budget.waitMillis() > 0) await sleep(budget.waitMillis(), signal);

    const { min, max } = PAGE_DOCUMENTS;
    const documents = Math.min(max, Math.max(min, Math.floor(budget.ruPerSecond * PAGE_DOCUMENTS_PER_RU)));
    const estimate = this.#lastFullCharge ?? feedCost({ documents, bytes: documents * 1024 }, 1);
    let charge = 0;

    budget.spend(estimate);

    try {
      const read = (): Promise<Served | Answer> => this.#read(position, ranges, documents, signal);
      const outcome = await this.#container.retryWhileSame(this.#action, read, signal);

      if ("status" in outcome) return outcome;
      if (outcome.continuation && outcome.documents.length > 0) this.#lastFullCharge = outcome.requestCharge;

      charge = outcome.requestCharge;
      return outcome;
    } finally {
      budget.spend(charge - estimate);
    }
  }

  /** One attempt. Gives the answer when the range has moved, and throws any other failure. */
  async #read(
    position: FeedPosition,
    ranges: readonly PartitionKeyRange[],
    maxDocuments: number,
    signal: AbortSignal,
  ): Promise<Served | Answer> {
    const { connection, session, identityHeaders } = this.#container;
    const { rangeId, isWholeRange } = routeOf(position, ranges);
    const sessionToken = session.tokenFor(rangeId);

    const headers = {
      ...identityHeaders,
      "x-ms-documentdb-partitionkeyrangeid": rangeId,
      "x-ms-max-item-count": String(maxDocuments),
      ...(position.continuation && { "x-ms-continuation": position.continuation }),
      ...(sessionToken && { [SESSION_HEADER]: sessionToken }),
      ...(!isWholeRange && {
        "x-ms-read-key-type": "EffectivePartitionKeyRange",
        "x-ms-start-epk": position.min.toUpperCase(),
        "x-ms-end-epk": position.max.toUpperCase(),
      }),
    };

    const response = await connection.send({ method: "GET", resource: "docs", headers }, signal);

    if (response.status !== 200) {
      const answer = answerOfResponse(response, parseBody(response));

      if (classifyAnswer(answer) === "moved") return answer;
      throw new AnswerError(answer);
    }

    const documents = splitPage(response.body);
    if (!documents) throw new AnswerError(noAnswer("the answer is not a page of documents"));

    session.record(response.headers[SESSION_HEADER]);

    return {
      documents,
      requestCharge: Number(response.headers["x-ms-request-charge"] ?? 0),
      continuation: String(response.headers["x-ms-continuation"] ?? "") || undefined,
    };
  }
}
