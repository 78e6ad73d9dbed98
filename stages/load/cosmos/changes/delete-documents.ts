import type { Context } from "../../../../shared/context.js";
import type { OperationSink } from "../../../../shared/cosmos/bulk/bulk.js";
import { deleteOperation, readOperation } from "../../../../shared/cosmos/bulk/operation.js";
import { runBulk } from "../../../../shared/cosmos/bulk/run-bulk.js";
import { TokenBucket } from "../../../../shared/cosmos/bulk/token-bucket.js";
import type { Answer } from "../../../../shared/cosmos/client/answer.js";
import { CosmosError } from "../../../../shared/cosmos/client/explain.js";
import type { CosmosContainer } from "../../../../shared/cosmos/container.js";
import { parseDocumentKey } from "../../../../shared/cosmos/document-key.js";
import type { KeyLine } from "../../../../shared/cosmos/ledger/key-line.js";
import { provesOurs } from "../../../../shared/cosmos/ledger/ledger-entry.js";
import type { CosmosTargetSettings } from "../../../../shared/pipeline/cosmos-target.js";

export interface DeleteJob {
  readonly container: CosmosContainer;
  readonly settings: CosmosTargetSettings;
  /** A key with an entry may not be ours, so its document is read first. */
  readonly deletions: AsyncIterable<KeyLine[]> | Iterable<KeyLine[]>;
}

export interface Deleted {
  readonly deleted: number;
  readonly requestCharge: number;
}

/** Safe to repeat: a document of ours that is already gone counts as deleted. */
export async function deleteDocuments(
  { container, settings, deletions }: DeleteJob,
  context: Context,
): Promise<Deleted> {
  const budget = context.budget ?? new TokenBucket(() => settings.ruPerSecond);
  let deleted = 0;

  function send(sink: OperationSink, { key, entry: doubt }: KeyLine): void {
    const { id, partitionKey } = parseDocumentKey(key);

    function requireAnswered(answer: Answer): void {
      if (answer.status >= 300 && answer.status !== 404)
        throw new CosmosError(`delete ${key} from ${container.address}`, answer);
    }

    if (doubt === undefined) {
      sink.add(deleteOperation(id, partitionKey), (answer) => {
        requireAnswered(answer);
        deleted++;
      });
    } else {
      sink.add(readOperation(id, partitionKey), (answer) => {
        requireAnswered(answer);
        if (answer.document && provesOurs(doubt, answer.document)) send(sink, { key });
      });
    }
  }

  const { requestCharge } = await runBulk({ container, settings, budget }, context, (bulk) =>
    bulk.produce(async (sink) => {
      for await (const batch of deletions) {
        for (const deletion of batch) send(sink, deletion);
        await sink.waitForRoom();
      }
    }),
  );

  return { deleted, requestCharge };
}
