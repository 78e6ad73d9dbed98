// The documents feed gives every document of a range once, in the service's own order. It is no snapshot: a document
// that is written meanwhile may come in either version, and one that is deleted and created again may come twice.
// A query is paged in the same way, range by range.

import { forEachConcurrently } from "../../concurrency.js";
import type { ContainerSettings } from "../../pipeline/cosmos-container.js";
import { sleep } from "../../retry.js";
import type { TokenBucket } from "../bulk/token-bucket.js";
import {
  type Answer,
  AnswerError,
  answerOfResponse,
  classifyAnswer,
  noAnswer,
  requireFromService,
} from "../client/answer.js";
import { waitAfter } from "../client/connection.js";
import { CosmosError } from "../client/explain.js";
import { CONTINUATION_HEADER, parseBody, requestChargeOf } from "../client/response.js";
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

/** What the SDKs send with a query. Its continuation can outgrow the room for headers, unless it is given a limit. */
const QUERY_HEADERS = {
  "content-type": "application/query+json",
  "x-ms-documentdb-isquery": "true",
  "x-ms-documentdb-query-enablecrosspartition": "true",
  "x-ms-documentdb-responsecontinuationtokenlimitinkb": "4",
};

export interface FeedPage {
  /** As the service sent them, its own fields included. They are views of the page, and may be none. */
  readonly documents: readonly Buffer[];
  readonly requestCharge: number;
  /** Which of the given positions the page belongs to. */
  readonly index: number;
  /** What is left of that position after this page: nothing at its end, and several positions after a split. */
  readonly remaining: readonly FeedPosition[];
}

export interface ReaderOptions {
  readonly container: CosmosContainer<ContainerSettings>;
  readonly budget: TokenBucket;
  /** Each range answers it by itself. Without it, the documents feed is read. */
  readonly query?: string;
  /** The most documents in the first page of a position. */
  readonly firstPageDocuments?: number;
}

export interface FeedOptions extends ReaderOptions {
  readonly positions: readonly FeedPosition[];
  readonly signal: AbortSignal;
}

/** Reads the positions side by side, each to its end. `onPage` gets one page at a time, and the reading waits for it. */
export async function readFeed(
  options: FeedOptions,
  onPage: (page: FeedPage) => Promise<void>,
): Promise<void> {
  const { container, positions, signal } = options;
  const reader = new FeedReader(options);
  const concurrency = Math.min(MAX_CONCURRENT_PAGES, container.connection.settings.concurrency);
  let delivery = Promise.resolve();

  await forEachConcurrently(positions.entries(), concurrency, signal, async ([index, position], signal) => {
    for await (const page of reader.pagesFrom([position], signal)) {
      delivery = delivery.then(() => onPage({ ...page, index }));
      await delivery;
    }
  });
}

interface Served extends Pick<FeedPage, "documents" | "requestCharge"> {
  readonly continuation: string | undefined;
}

/** Any number of positions may be read at once. They share the budget. */
export class FeedReader {
  readonly #container: CosmosContainer<ContainerSettings>;
  readonly #budget: TokenBucket;
  readonly #queryBody: Buffer | undefined;
  readonly #firstPageDocuments: number;
  readonly #action: string;
  #ranges: Promise<readonly PartitionKeyRange[]> | undefined;
  /** Spent before a page is asked for, so that the ranges cannot all overdraw the budget at once. */
  #lastFullCharge: number | undefined;

  constructor({ container, budget, query, firstPageDocuments = PAGE_DOCUMENTS.max }: ReaderOptions) {
    this.#container = container;
    this.#budget = budget;
    this.#queryBody =
      query === undefined ? undefined : Buffer.from(JSON.stringify({ query, parameters: [] }));
    this.#firstPageDocuments = firstPageDocuments;
    this.#action = `read from ${container.address}`;
  }

  /** Reads the positions one after another. */
  async *pagesFrom(
    start: readonly FeedPosition[],
    signal: AbortSignal,
  ): AsyncIterable<Omit<FeedPage, "index">> {
    const { connection } = this.#container;
    let remaining = start;
    let moves = 0;
    let movingSince: number | undefined;

    for (;;) {
      this.#ranges ??= this.#container.readRanges(signal);

      const ranges = await this.#ranges;
      const [position, ...others] = remaining.flatMap((left) => divide(left, ranges));
      if (!position) return;

      const outcome = await this.#readWithinBudget(position, ranges, signal);

      if ("status" in outcome) {
        movingSince ??= performance.now();
        if (moves > 0 && connection.isRetryTimeUp(movingSince))
          throw new CosmosError(this.#action, outcome, connection.side);

        await sleep(waitAfter(++moves, outcome), signal);
        this.#ranges = undefined;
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

    const { min } = PAGE_DOCUMENTS;
    const max = position.continuation ? PAGE_DOCUMENTS.max : this.#firstPageDocuments;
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

    const body = this.#queryBody;

    const headers = {
      ...identityHeaders,
      ...(body && QUERY_HEADERS),
      "x-ms-documentdb-partitionkeyrangeid": rangeId,
      "x-ms-max-item-count": String(maxDocuments),
      ...(position.continuation && { [CONTINUATION_HEADER]: position.continuation }),
      ...(sessionToken && { [SESSION_HEADER]: sessionToken }),
      ...(!isWholeRange && {
        "x-ms-read-key-type": "EffectivePartitionKeyRange",
        "x-ms-start-epk": position.min.toUpperCase(),
        "x-ms-end-epk": position.max.toUpperCase(),
      }),
    };

    const response = await connection.send(
      { method: body ? "POST" : "GET", resource: "docs", headers, body },
      signal,
    );

    if (response.status !== 200) {
      const answer = answerOfResponse(response, parseBody(response));

      if (classifyAnswer(answer) === "moved") return answer;
      throw new AnswerError(answer);
    }

    // A page without a continuation ends its range, so its headers must be the service's.
    requireFromService(response);

    const documents = splitPage(response.body);
    if (!documents) throw new AnswerError(noAnswer("the answer is not a page of documents"));

    session.record(response.headers[SESSION_HEADER]);

    return {
      documents,
      requestCharge: requestChargeOf(response.headers),
      continuation: String(response.headers[CONTINUATION_HEADER] ?? "") || undefined,
    };
  }
}
