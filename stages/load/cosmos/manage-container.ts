// The requests that create and delete a container of the pipeline's database. Each is safe to repeat.

import { randomUUID } from "node:crypto";
import type { ContainerRequest } from "@azure/cosmos";
import { SUBSTATUS } from "../../../shared/cosmos/client/answer.js";
import type { Connection } from "../../../shared/cosmos/client/connection.js";
import { hasStatus } from "../../../shared/cosmos/client/explain.js";
import type { Definition } from "./container-definition.js";

/** An account with continuous backup sets the change feed's retention itself, and refuses to be given one. */
const RETENTION_IS_THE_ACCOUNTS = /retention duration.*continuous backup/i;

export async function createDatabase(connection: Connection, signal: AbortSignal): Promise<void> {
  const id = connection.settings.database;

  try {
    await connection.ask(
      `create the database ${id}`,
      ({ database }, options) => database.client.databases.create({ id }, options),
      signal,
    );
  } catch (error) {
    if (!hasStatus(error, 409)) throw error;
  }

  connection.noteCreation();
}

/** Without a throughput, the container shares its database's, or else gets the service's minimum. */
export async function createContainer(
  connection: Connection,
  id: string,
  { policies, offer }: Definition,
  signal: AbortSignal,
): Promise<void> {
  try {
    // The SDK takes the throughput out of the request that it is given, so each attempt needs its own.
    await connection.ask(
      `create the container ${id}`,
      ({ database }, options) =>
        database.containers.create({ ...policies, ...offer, id } as ContainerRequest, options),
      signal,
    );
  } catch (error) {
    // Another worker was first, or an attempt whose answer was lost.
    if (hasStatus(error, 409)) return;

    const { changeFeedPolicy, ...others } = policies;
    const isInherited = changeFeedPolicy && !connection.settings.changeFeedPolicy;

    if (!isInherited || !hasStatus(error, 400) || !RETENTION_IS_THE_ACCOUNTS.test(error.message)) {
      throw error;
    }

    await createContainer(connection, id, { policies: others, offer }, signal);
  }
}

export async function deleteContainer(
  connection: Connection,
  id: string,
  signal: AbortSignal,
): Promise<void> {
  try {
    await connection.ask(
      `delete the container ${id}`,
      ({ database }, options) => database.container(id).delete(options),
      signal,
    );
  } catch (error) {
    if (!hasStatus(error, 404)) throw error;
  }
}

/** `no-database` also means that the caller is allowed to. */
export type ManagementAccess = "allowed" | "no-database" | "not-for-entra-id";

/**
 * Finds out whether containers may be created and deleted, by deleting one that does not exist. Entra ID may in
 * Fabric, and not in Azure. Throws for a read-only key.
 */
export async function probeManagement(connection: Connection): Promise<ManagementAccess> {
  const absent = `sql2cosmos-check-${randomUUID()}`;

  try {
    await connection.ask(
      `make changes to the database ${connection.settings.database}`,
      ({ database }, options) => database.container(absent).delete(options),
    );
  } catch (error) {
    if (hasStatus(error, 403) && error.answer.substatus === SUBSTATUS.notForEntraId)
      return "not-for-entra-id";
    if (!hasStatus(error, 404)) throw error;
    if (error.answer.substatus === SUBSTATUS.ownerNotFound) return "no-database";
  }

  return "allowed";
}

/** What to do about a definition that the service refused. */
export function refusalHint(message: string): string {
  if (/serverless/i.test(message))
    return "A serverless account takes neither target.throughput nor target.autoscale.";

  return "Check the target's throughput, autoscale, indexingPolicy and other policies. Fabric needs target.autoscale.";
}
