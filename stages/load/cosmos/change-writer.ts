import type { Context } from "../../../shared/context.js";
import { openCosmos } from "../../../shared/cosmos/account.js";
import { cosmosAddress } from "../../../shared/cosmos/address.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import { StoppedError } from "../../../shared/errors.js";
import type { CosmosTargetSettings } from "../../../shared/pipeline/cosmos-target.js";
import type { ChangeWriter } from "../../../shared/sync/change-writer.js";
import { deleteDocuments } from "./changes/delete-documents.js";
import { sendDocuments } from "./send-documents.js";

export async function openChangeWriter(
  settings: CosmosTargetSettings,
  context: Context,
): Promise<ChangeWriter> {
  const account = await openCosmos(settings, context);
  let found: CosmosContainer | undefined;

  function container(): CosmosContainer {
    if (!found)
      throw new StoppedError(`The container ${cosmosAddress(settings)} does not exist.`, {
        hint: "Start sync again, which then begins with a full pass.",
      });

    return found;
  }

  return {
    async findIdentity() {
      found = await account.findContainer();
      return found?.identity;
    },

    async write(lines, context) {
      const rejected = new Map<string, { kind: string; reason: string }>();

      const { requestCharge } = await sendDocuments(
        {
          container: container(),
          settings,
          batches: [lines],
          maxRejects: Infinity,
          onRejected: (line, kind, reason) => rejected.set(line, { kind, reason }),
        },
        context,
      );

      return { rejected, requestCharge };
    },

    delete: (keys, context) =>
      deleteDocuments({ container: container(), settings, deletions: [keys] }, context),
    close: () => account.close(),
  };
}
