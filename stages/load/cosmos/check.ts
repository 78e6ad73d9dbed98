import { randomUUID } from "node:crypto";
import type { Context } from "../../../shared/context.js";
import { OtherPartitionKeyError, openCosmos } from "../../../shared/cosmos/account.js";
import { cosmosAddress } from "../../../shared/cosmos/address.js";
import {
  deleteOperation,
  type Operation,
  readOperation,
  writeOperation,
} from "../../../shared/cosmos/bulk/operation.js";
import { runBulk } from "../../../shared/cosmos/bulk/run-bulk.js";
import { TokenBucket } from "../../../shared/cosmos/bulk/token-bucket.js";
import { describeAnswer } from "../../../shared/cosmos/client/answer.js";
import type { Connection } from "../../../shared/cosmos/client/connection.js";
import { ENTRA_CANNOT_MANAGE, hasStatus } from "../../../shared/cosmos/client/explain.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import { NO_VALUE } from "../../../shared/cosmos/document-key.js";
import { MAX_SHORT_PARTITION_KEY_BYTES } from "../../../shared/cosmos/limits.js";
import { StoppedError, UsageError } from "../../../shared/errors.js";
import type { CosmosTargetSettings } from "../../../shared/pipeline/cosmos-target.js";
import { counted } from "../../../shared/wording.js";
import { expiryWarning } from "./expiry.js";
import { probeManagement } from "./manage-container.js";
import { missingContainer, missingDatabase } from "./prepare-container.js";
import { writeTypeOf } from "./write-document.js";

/** A person is waiting for the answer. */
const MAX_RETRY_SECONDS = 5;

/**
 * An operation that cannot change anything. The service checks permissions first, so the status that is expected
 * proves that the real operation is allowed.
 */
interface Probe {
  /** Completes "a request that …". */
  readonly does: string;
  readonly operation: Operation;
  readonly expectedStatus: number;
}

/** One line on what was found. Changes nothing. */
export function checkCosmos(settings: CosmosTargetSettings, context: Context): Promise<string> {
  const impatient = { ...settings, retrySeconds: Math.min(settings.retrySeconds, MAX_RETRY_SECONDS) };

  return checkContainer(impatient, context, (container) => describeAccess(container, context));
}

/** Finds a wrong address, key or partition key, and a key or role that cannot write. Reads and writes no document. */
export async function checkCosmosAccess(settings: CosmosTargetSettings, context: Context): Promise<void> {
  await checkContainer(settings, context, async (container) => {
    // A key that may change containers may write documents too. A role is given each permission separately.
    const isProven = settings.endpoint === undefined && (await keyMayManage(container.connection));
    if (!isProven) await sendProbes(container, [writeProbe(settings)], context);

    return "can be written.";
  });
}

/** An account with disableKeyBasedMetadataWriteAccess answers 403 to a key that may still write documents. */
async function keyMayManage(connection: Connection): Promise<boolean> {
  try {
    await probeManagement(connection);
    return true;
  } catch (error) {
    if (hasStatus(error, 403) && connection.settings.containerAction !== "recreate") return false;
    throw error;
  }
}

async function checkContainer(
  settings: CosmosTargetSettings,
  context: Context,
  describe: (container: CosmosContainer) => Promise<string>,
): Promise<string> {
  const { containerAction } = settings;
  const address = cosmosAddress(settings);
  const account = await openCosmos(settings, context);

  try {
    if (containerAction === "recreate") {
      const refusal = new UsageError("containerAction: recreate cannot work with Entra ID.", {
        hint: ENTRA_CANNOT_MANAGE,
      });
      await requireManagement(account.connection, refusal);
    }

    const container = await account.findContainer();
    if (container) return `${address} ${await describe(container)}`;

    if (containerAction === "none") throw missingContainer(settings);
    await requireManagement(account.connection, missingContainer(settings, ENTRA_CANNOT_MANAGE));

    return `The account can be reached. ${address} does not exist yet; load will create it.`;
  } catch (error) {
    if (!(error instanceof OtherPartitionKeyError) || containerAction !== "recreate") throw error;

    return `${address} has another partition key; load will recreate it.`;
  } finally {
    await account.close();
  }
}

async function requireManagement(connection: Connection, entraIdRefusal: UsageError): Promise<void> {
  const { settings } = connection;
  const access = await probeManagement(connection);

  if (access === "not-for-entra-id") throw entraIdRefusal;
  if (access === "no-database" && settings.endpoint !== undefined) throw missingDatabase(settings);
}

async function describeAccess(container: CosmosContainer, context: Context): Promise<string> {
  const { settings } = container.connection;
  const absent = `sql2cosmos-check-${randomUUID()}`;
  const key = settings.partitionKey.map(() => absent);

  const probes = [
    { does: "reads an absent document", operation: readOperation(absent, key), expectedStatus: 404 },
    writeProbe(settings),
  ];

  if (settings.deleteMissing) {
    probes.push({
      does: "deletes an absent document",
      operation: deleteOperation(absent, key),
      expectedStatus: 404,
    });
  }

  const ranges = await sendProbes(container, probes, context);
  const recreates = settings.containerAction === "recreate";

  const sentences = [
    `can be read and written, and has ${counted(ranges, "physical partition")}.`,
    recreates && "Load will recreate it.",
    !recreates &&
      container.hashVersion === 1 &&
      `Its partition keys can have at most ${MAX_SHORT_PARTITION_KEY_BYTES} bytes.`,
    container.batches.isRefused && "It refuses batches, so each document will take a request.",
    expiryWarning(container),
  ];

  return sentences.filter(Boolean).join(" ");
}

function writeProbe(settings: CosmosTargetSettings): Probe {
  const operation = writeOperation(
    writeTypeOf(settings),
    Buffer.from("{}"),
    settings.partitionKey.map(() => NO_VALUE),
  );

  return { does: "writes a document without an id", operation, expectedStatus: 400 };
}

/** Throws unless each probe gets its status. Returns the number of physical partitions. */
async function sendProbes(
  container: CosmosContainer,
  probes: readonly Probe[],
  context: Context,
): Promise<number> {
  const { settings } = container.connection;
  let ranges = 0;

  await runBulk({ container, settings, budget: new TokenBucket(() => undefined) }, context, (bulk) =>
    bulk.produce(async (sink) => {
      ranges = bulk.rangeCount;

      for (const { does, operation, expectedStatus } of probes) {
        sink.add(
          operation,
          (answer) => {
            if (answer.status === expectedStatus) return;

            throw new StoppedError(
              `A request that ${does} in ${container.address} should get status ${expectedStatus}, but got ${describeAnswer(answer)}`,
              {
                hint: "Check that the address is that of a Cosmos DB for NoSQL account, and that no proxy answers in its place.",
              },
            );
          },
          { alone: true },
        );
      }
    }),
  );

  return ranges;
}
