import { type Context, notify } from "../../../shared/context.js";
import type { CosmosAccount } from "../../../shared/cosmos/account.js";
import { cosmosAddress } from "../../../shared/cosmos/address.js";
import { NEW_RESOURCE_ATTEMPTS } from "../../../shared/cosmos/client/connection.js";
import { hasStatus } from "../../../shared/cosmos/client/explain.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import { StoppedError, UsageError } from "../../../shared/errors.js";
import type { CosmosTargetSettings } from "../../../shared/pipeline/cosmos-target.js";
import { backoffMillis, sleep } from "../../../shared/retry.js";
import type { Store } from "../../../shared/storage/store.js";
import { definitionOf, differingSettings } from "./container-definition.js";
import {
  createContainer,
  createDatabase,
  deleteContainer,
  probeManagement,
  refusalHint,
} from "./manage-container.js";
import { recreateNotices } from "./recreate/notices.js";
import { type ContainerSetup, readContainer } from "./recreate/read-container.js";
import { SavedSetup } from "./recreate/saved-setup.js";
import { addScripts } from "./recreate/scripts.js";
import { needsTrial, removeLeftoverTrial, tryDefinition } from "./recreate/trial-container.js";

interface Preparation {
  readonly account: CosmosAccount;
  readonly settings: CosmosTargetSettings;
  readonly saved: SavedSetup;
  readonly context: Context;
}

export function missingContainer(
  settings: CosmosTargetSettings,
  hint = "Check the names, or set containerAction: create.",
): UsageError {
  return new UsageError(`The container ${cosmosAddress(settings)} does not exist.`, { hint });
}

export function missingDatabase({ database }: CosmosTargetSettings): UsageError {
  return new UsageError(`The database ${database} does not exist, and Entra ID cannot create one.`, {
    hint: "Check target.database, or create the database in the portal.",
  });
}

/** Creates the container if it is missing, and finishes a recreate that was interrupted. Deletes no document. */
export async function ensureContainer(
  account: CosmosAccount,
  settings: CosmosTargetSettings,
  staging: Store | undefined,
  context: Context,
): Promise<CosmosContainer> {
  const saved = new SavedSetup(staging, settings);
  const preparation = { account, settings, saved, context };

  const old = await saved.read();
  const existing = await account.findContainer();
  if (!existing && settings.containerAction === "none") throw missingContainer(settings);

  const container = existing ?? (await create(preparation, old));
  if (!old) return container;

  // In Azure, Entra ID data roles can neither delete a container nor add scripts to one.
  if (settings.endpoint !== undefined && (await probeManagement(account.connection)) === "not-for-entra-id") {
    notify(
      context,
      `An interrupted recreate left ${saved.location}. A load with the account's key finishes it.`,
    );
    return container;
  }

  await removeLeftoverTrial(account.connection, context);

  if (container.identity === old.identity) await saved.remove();
  else await restore(preparation, old);

  return container;
}

/** Deletes the container and creates it again, with all that it had and the pipeline file does not set. */
export async function recreateContainer(
  account: CosmosAccount,
  settings: CosmosTargetSettings,
  staging: Store | undefined,
  context: Context,
): Promise<CosmosContainer> {
  const { connection } = account;
  const saved = new SavedSetup(staging, settings);

  const earlier = await saved.read();
  const current = await readContainer(connection);
  await removeLeftoverTrial(connection, context);

  if (!current) return ensureContainer(account, settings, staging, context);

  const old = earlier && earlier.identity !== current.identity ? withScriptsOf(current, earlier) : current;
  const wanted = definitionOf(settings, old);
  requireUnencrypted(settings, old);

  if (needsTrial(wanted, current)) {
    // The file also tells the next load to look for a trial that a crash left.
    await saved.write(old);

    await tryDefinition(connection, wanted, current, context).catch(async (error) => {
      if (error instanceof UsageError && old === current) await saved.remove();
      throw error;
    });
  }

  for (const notice of recreateNotices(settings.container, wanted, old)) notify(context, notice);
  await saved.write(old);
  context.signal.throwIfAborted();

  // Without staging the setup is only in memory, so a request to stop waits until the container is whole.
  const signal = staging ? context.signal : new AbortController().signal;
  const preparation = { account, settings, saved, context: { ...context, signal } };

  await deleteContainer(connection, settings.container, signal);
  await sendDefinition(preparation, old);
  await restore(preparation, old);

  return openCreated(preparation);
}

/** The saved setup is the one to restore, but scripts that were deployed since then must not be lost either. */
function withScriptsOf(current: ContainerSetup, earlier: ContainerSetup): ContainerSetup {
  const missing = earlier.scripts.filter(
    ({ kind, id }) => !current.scripts.some((script) => script.kind === kind && script.id === id),
  );

  return { ...earlier, scripts: [...current.scripts, ...missing] };
}

function requireUnencrypted(settings: CosmosTargetSettings, { policies }: ContainerSetup): void {
  if (!policies.clientEncryptionPolicy) return;

  throw new UsageError(
    `The container ${cosmosAddress(settings)} has a client encryption policy, and sql2cosmos does not encrypt.`,
    {
      hint: "Nothing was changed. Name another container, or delete this one to store the fields unencrypted.",
    },
  );
}

async function create(preparation: Preparation, old: ContainerSetup | undefined): Promise<CosmosContainer> {
  const { account, settings, saved, context } = preparation;

  if (old) notify(context, `Restoring the container ${settings.container} from ${saved.location}.`);

  // Entra ID can create no database, not even in Fabric, where it can create a container.
  if (settings.endpoint === undefined) await createDatabase(account.connection, context.signal);
  await sendDefinition(preparation, old);

  return openCreated(preparation);
}

async function sendDefinition(
  { account, settings, saved, context }: Preparation,
  old: ContainerSetup | undefined,
): Promise<void> {
  try {
    await createContainer(
      account.connection,
      settings.container,
      definitionOf(settings, old),
      context.signal,
    );
    account.connection.noteCreation();
  } catch (error) {
    if (hasStatus(error, 404) && settings.endpoint !== undefined) throw missingDatabase(settings);
    if (!hasStatus(error, 400)) throw error;

    const kept = old && saved.location ? ` The old container's settings are in ${saved.location}.` : "";
    throw new UsageError(error.message, { hint: refusalHint(error.message) + kept });
  }
}

async function openCreated({ account, settings, context }: Preparation): Promise<CosmosContainer> {
  let created = await account.findContainer();

  for (let attempts = 1; !created && attempts < NEW_RESOURCE_ATTEMPTS; attempts++) {
    await sleep(backoffMillis(attempts), context.signal);
    created = await account.findContainer();
  }

  if (!created) {
    throw new StoppedError(
      `The container ${cosmosAddress(settings)} was deleted as soon as it was created.`,
      { hint: "Stop whatever else manages this container, and load again." },
    );
  }

  notify(context, `Created the container ${settings.container}.`);
  return created;
}

/** Adds the old scripts to the new container, and removes the saved setup once nothing in it is lacking. */
async function restore(
  { account, settings, saved, context }: Preparation,
  old: ContainerSetup,
): Promise<void> {
  await addScripts(account.connection, old.scripts, context.signal).catch((error) => {
    if (!hasStatus(error, 400) || !saved.location) throw error;

    throw new UsageError(error.message, {
      hint: `Correct or remove it in ${saved.location}, and load again.`,
    });
  });

  // An application that creates its container on demand may have been first, with a definition of its own.
  const wanted = definitionOf(settings, old);
  const current = await readContainer(account.connection);
  const changedOnPurpose = differingSettings(wanted, old);
  const lacking = differingSettings(old, current ?? old).filter((name) => !changedOnPurpose.includes(name));

  if (lacking.length === 0) return saved.remove();

  const wayOut = saved.location
    ? ` The next recreate restores the old settings from ${saved.location}. Delete that file to keep the new ones.`
    : "";

  notify(
    context,
    `The container ${settings.container} differs from the old one in ${lacking.join(", ")}.${wayOut}`,
  );
}
