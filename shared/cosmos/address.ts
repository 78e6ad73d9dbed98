import { UsageError } from "../errors.js";
import type { ContainerSettings, Side } from "../pipeline/cosmos-container.js";

type AccountSettings = Pick<ContainerSettings, "connection" | "endpoint">;

export interface AccountAddress {
  readonly endpoint: URL;
  /** Undefined for Entra ID. */
  readonly key: string | undefined;
}

export function accountAddress(
  { connection, endpoint }: AccountSettings,
  side: Side = "target",
): AccountAddress {
  if (connection === undefined)
    return { endpoint: parseEndpoint(endpoint ?? "", `${side}.endpoint`), key: undefined };

  const url = settingOf(connection, "AccountEndpoint");
  const key = settingOf(connection, "AccountKey");

  if (!url || !key) {
    throw new UsageError(`${side}.connection has no ${url ? "AccountKey" : "AccountEndpoint"}.`, {
      hint: `Copy it from the Keys page of a Cosmos DB for NoSQL account, or use ${side}.endpoint for Entra ID.`,
    });
  }

  return { endpoint: parseEndpoint(url, `${side}.connection`), key };
}

/** Names the container, for people and for fingerprints. Holds no secret. */
export function cosmosAddress(
  settings: AccountSettings & { database: string; container: string },
  side: Side = "target",
): string {
  return `${accountAddress(settings, side).endpoint.host}/${settings.database}/${settings.container}`;
}

function settingOf(connection: string, name: string): string | undefined {
  return new RegExp(`(?:^|;)\\s*${name}\\s*=([^;]*)`, "i").exec(connection)?.[1]?.trim();
}

function parseEndpoint(text: string, key: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === "https:" || url?.protocol === "http:") return new URL(url.origin);

  // The text is not repeated: it may be a key that was pasted in the wrong place.
  throw new UsageError(`The account's address in ${key} is not a URL.`, {
    hint: "It looks like https://ACCOUNT.documents.azure.com.",
  });
}
