import type { Context } from "../../../shared/context.js";
import { TokenBucket } from "../../../shared/cosmos/bulk/token-bucket.js";
import type { CosmosCompareJob } from "./staged-documents.js";

/** What all the steps of one comparison share: the budget, and the progress that is shown. */
export class Reading {
  readonly context: Context;
  readonly budget: TokenBucket;
  readonly #totalDocuments: number;
  #documents = 0;
  #requestCharge = 0;

  constructor({ run, settings }: CosmosCompareJob, context: Context) {
    this.context = context;
    this.budget = context.budget ?? new TokenBucket(() => settings.ruPerSecond);
    this.#totalDocuments = run.manifest.documents;
  }

  get requestCharge(): number {
    return this.#requestCharge;
  }

  advance(documents: number, requestCharge = 0): void {
    this.#documents += documents;
    this.#requestCharge += requestCharge;

    this.context.report({
      type: "progress",
      stage: "verify",
      // The feed may have documents that the run lacks, and some are read twice.
      documents: Math.min(this.#documents, this.#totalDocuments),
      totalDocuments: this.#totalDocuments,
      requestCharge: this.#requestCharge,
    });
  }
}
