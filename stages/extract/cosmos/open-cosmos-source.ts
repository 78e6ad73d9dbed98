import type { Context } from "../../../shared/context.js";
import { Connection } from "../../../shared/cosmos/client/connection.js";
import { findDefinition } from "../../../shared/cosmos/client/metadata.js";
import { CosmosContainer } from "../../../shared/cosmos/container.js";
import { startPositions } from "../../../shared/cosmos/feed/position.js";
import { identityOf } from "../../../shared/cosmos/identity.js";
import { Sql2CosmosError, UsageError } from "../../../shared/errors.js";
import type { CosmosSourceSettings } from "../../../shared/pipeline/cosmos-source.js";
import type { Source } from "../source.js";
import { requireQueryByRange } from "./check-query.js";
import { ContainerReader } from "./container-reader.js";

const NO_SNAPSHOT =
  "A container is not read as a snapshot: what is written or deleted meanwhile may be missed. " +
  "Its settings and scripts are not copied.";

const TTL_RESTARTS =
  "The source container has TTL turned on. In a copy each document's time starts again, " +
  "and nothing expires unless the target has a defaultTtl too.";

export async function openCosmosSource(settings: CosmosSourceSettings, context: Context): Promise<Source> {
  if (settings.query !== undefined) requireQueryByRange(settings.query);

  const connection = await Connection.open(settings, "source", context);

  try {
    return await sourceOn(connection);
  } catch (error) {
    connection.close();
    throw error;
  }
}

async function sourceOn(connection: Connection<CosmosSourceSettings>): Promise<Source> {
  const { settings, address } = connection;
  const { query } = settings;
  const definition = await findDefinition(connection);

  if (!definition) {
    throw new UsageError(`source.container: ${address} does not exist.`, {
      hint: "Check source.database and source.container. Upper and lower case differ.",
    });
  }

  if (definition.clientEncryptionPolicy) {
    throw new UsageError(
      `source.container: ${address} has a client encryption policy, and sql2cosmos does not decrypt.`,
      { hint: "Export it with a client that holds the keys, and read those files." },
    );
  }

  const container = new CosmosContainer(connection, definition);
  const reader = new ContainerReader(container);

  return {
    // A position means nothing in a container that was created again under the same name.
    definition: { container: container.identity, query: query ?? null },
    description: {
      query,
      container: await identityOf(connection, definition),
      partitionKey: definition.partitionKey?.paths,
    },
    key: settings.key ?? [],
    resumable: true,
    parallel: settings.concurrency,
    // The connection repeats each request by itself.
    retries: 0,
    meter: reader.meter,

    async plan(_, signal) {
      connection.notify(NO_SNAPSHOT);
      if (container.defaultTtl) connection.notify(TTL_RESTARTS);

      return startPositions(await container.readRanges(signal)).map(({ min, max }) => ({ min, max }));
    },

    estimateRecords: async (signal) => (query === undefined ? countIn(container, signal) : undefined),

    read: (slice, after, signal) => reader.read(slice, after, signal),
    close: async () => connection.close(),
  };
}

/** The count is only shown as progress, so a failure is no reason to stop. A lasting one shows when reading begins. */
async function countIn(
  container: CosmosContainer<CosmosSourceSettings>,
  signal: AbortSignal,
): Promise<number | undefined> {
  try {
    return (await container.readUsage(signal))?.documents;
  } catch (error) {
    signal.throwIfAborted();
    if (error instanceof Sql2CosmosError) return undefined;

    throw error;
  }
}
