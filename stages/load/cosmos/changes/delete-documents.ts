import type { Context } from "../../../../shared/context.js";
import type { Feed } from "../../../../shared/cosmos/bulk/bulk.js";
import { deleteOperation, readOperation } from "../../../../shared/cosmos/bulk/operation.js";
import { runBulk } from "../../../../shared/cosmos/bulk/run-bulk.js";
import { TokenBucket } from "../../../../shared/cosmos/bulk/token-bucket.js";
import type { Answer } from "../../../../shared/cosmos/client/answer.js";
import { CosmosError } from "../../../../shared/cosmos/client/explain.js";
import type { CosmosContainer } from "../../../../shared/cosmos/container.js";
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

  function send(feed: Feed, { key, entry: doubt }: KeyLine): void {
    const [id, ...values] = JSON.parse(key);

    function requireAnswered(answer: Answer): void {
      if (answer.status >= 300 && answer.status !== 404)
        throw new CosmosError(`delete ${key} from ${container.address}`, answer);
    }

    if (doubt === undefined) {
      feed.add(deleteOperation(id, values), (answer) => {
        requireAnswered(answer);
        deleted++;
      });
    } else {
      feed.add(readOperation(id, values), (answer) => {
        requireAnswered(answer);
        if (answer.document && provesOurs(doubt, answer.document)) send(feed, { key });
      });
    }
  }

  const { requestCharge } = await runBulk({ container, settings, budget }, context, (bulk) =>
    bulk.feed(async (feed) => {
      for await (const batch of deletions) {
        for (const deletion of batch) send(feed, deletion);
        await feed.waitForRoom();
      }
    }),
  );

  return { deleted, requestCharge };
}
