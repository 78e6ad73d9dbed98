import type { Context } from "../../../shared/context.js";
import { runBulk } from "../../../shared/cosmos/bulk/run-bulk.js";
import { TokenBucket } from "../../../shared/cosmos/bulk/token-bucket.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import type { CosmosTargetSettings } from "../../../shared/pipeline/cosmos-target.js";
import { DocumentWriter, tooManyRejections, type WriteOutcome } from "./write-document.js";

export interface SendDocumentsJob {
  readonly container: CosmosContainer;
  readonly settings: CosmosTargetSettings;
  readonly batches: AsyncIterable<string[]> | Iterable<string[]>;
  readonly maxRejects?: number;
  onRejected(text: string, kind: string, reason: string): void;
}

export interface SentDocuments {
  readonly written: number;
  readonly unchanged: number;
  readonly requestCharge: number;
}

/** Writes documents that belong to no run, pulling them no faster than they are written. */
export async function sendDocuments(job: SendDocumentsJob, context: Context): Promise<SentDocuments> {
  const { container, settings, batches, maxRejects = 0, onRejected } = job;
  const budget = context.budget ?? new TokenBucket(() => settings.ruPerSecond);
  const counts = { written: 0, unchanged: 0, rejected: 0 };

  function report(requestCharge: number): void {
    const documents = counts.written + counts.unchanged + counts.rejected;
    context.report({ type: "progress", stage: "load", documents, requestCharge });
  }

  const { requestCharge } = await runBulk({ container, settings, budget }, context, (bulk) =>
    bulk.produce(async (sink) => {
      const writer = new DocumentWriter(sink, {
        container,
        settings,
        startedAt: Date.now(),
        isResumed: false,
        onOutcome: count,
      });

      function count(outcome: WriteOutcome): void {
        if (typeof outcome === "string") {
          counts[outcome]++;
          return;
        }

        onRejected(outcome.record, outcome.kind, outcome.reason);

        const error = tooManyRejections(++counts.rejected, maxRejects, outcome);
        if (error) bulk.fail(error);
      }

      bulk.onProgress = () => report(bulk.requestCharge);

      for await (const lines of batches) {
        for (const line of lines) writer.writeText(line);
        await sink.waitForRoom();
      }
    }),
  );

  report(requestCharge);
  return { written: counts.written, unchanged: counts.unchanged, requestCharge };
}
