import { option } from "../../caller.js";
import { StoppedError } from "../../errors.js";
import type { Side } from "../../pipeline/cosmos-container.js";
import {
  type Answer,
  classifyAnswer,
  describeAnswer,
  hasFailedOver,
  ID_NOT_PORTABLE,
  isUntrusted,
  NO_ANSWER,
  NO_TOKEN,
  RECREATED,
  SUBSTATUS,
} from "./answer.js";

export const ENTRA_CANNOT_MANAGE =
  "Entra ID data roles cannot create or delete databases and containers. Create the container in the portal or " +
  "with `az cosmosdb sql container create`, and set containerAction: none; or use a connection string.";

const MANAGEMENT_IS_OFF =
  "The account has disableKeyBasedMetadataWriteAccess. Create the container in the portal or with " +
  "`az cosmosdb sql container create`, and set containerAction: none.";

const NOT_THE_WRITE_REGION =
  "The address leads to a region that takes no writes. Use the account's own, https://ACCOUNT.documents.azure.com, " +
  "without a region in its name. With a private endpoint, check that this name resolves to the write region.";

const HINTS = {
  source: {
    gone: `This run cannot be finished. Start a new one, without ${option("runId")} and ${option("resume")}.`,
    role: "Give the identity the role Cosmos DB Built-in Data Reader on the account in source.endpoint.",
    key: "Check that the key in source.connection is a current one of this account, or that the identity belongs to its tenant.",
    firewall: "Check the source account's firewall and private endpoints.",
  },
  target: {
    gone: "What was loaded is gone. A new load starts from the beginning.",
    role: "Give the identity the role Cosmos DB Built-in Data Contributor.",
    key: "Check that the key is a current read-write key of this account, or that the identity belongs to its tenant.",
    firewall: "Check the account's firewall and private endpoints, and that the key is not a read-only one.",
  },
};

/** A request that cannot succeed, or that has failed for too long. */
export class CosmosError extends StoppedError {
  readonly answer: Answer;

  /** `action` completes "Could not …". */
  constructor(action: string, answer: Answer, side: Side = "target") {
    super(`Could not ${action} in Cosmos DB: ${reasonOf(answer)}`, { hint: hintFor(answer, side) });
    this.answer = answer;
  }
}

export function hasStatus(error: unknown, status: number): error is CosmosError {
  return error instanceof CosmosError && error.answer.status === status;
}

function isDeleted({ status, substatus }: Answer): boolean {
  return status === 404 && substatus === 0;
}

function reasonOf(answer: Answer): string {
  return isDeleted(answer) ? "the container no longer exists." : describeAnswer(answer);
}

function hintFor(answer: Answer, side: Side): string | undefined {
  const { status, substatus, message = "" } = answer;

  if (isDeleted(answer) || answer.code === RECREATED) return HINTS[side].gone;
  if (status === NO_ANSWER) return hintWithoutAnswer(answer, side);
  if (classifyAnswer(answer) === "container-unknown") {
    return "A new database or container can take a moment to be known everywhere. Check that it exists, and try again.";
  }

  if (hasFailedOver(answer)) return NOT_THE_WRITE_REGION;
  if (status === 407) return "The proxy wants a user and password: put them in HTTPS_PROXY.";
  if (status !== 401 && status !== 403) return undefined;

  if (substatus === SUBSTATUS.notForEntraId) return ENTRA_CANNOT_MANAGE;
  if (/not allowed through Azure Cosmos DB endpoint/i.test(message)) return MANAGEMENT_IS_OFF;
  if (/expired|current time/i.test(message)) return "Check this machine's clock.";
  if (/local authorization/i.test(message))
    return `The account takes no keys: use ${side}.endpoint and Entra ID.`;
  if (/RBAC/.test(message)) return HINTS[side].role;

  return status === 401 ? HINTS[side].key : HINTS[side].firewall;
}

function hintWithoutAnswer(answer: Answer, side: Side): string {
  if (answer.code === NO_TOKEN) return "Sign in with `az login`, or give this machine a managed identity.";

  if (answer.code === ID_NOT_PORTABLE)
    return "Only a batch can delete it, and this server takes none. Delete it by other means.";

  return isUntrusted(answer)
    ? "Name the certificate's issuer in NODE_EXTRA_CA_CERTS. For a local emulator, set trustServerCertificate: true."
    : `Check the ${side} account's address, and that this machine can reach it (HTTPS_PROXY, NO_PROXY).`;
}
