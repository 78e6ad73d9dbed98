import { entraCredential } from "../azure/credential.js";
import type { Context } from "../context.js";
import { messageOf, UsageError } from "../errors.js";
import type { Store } from "./store.js";

export interface BlobLocation {
  readonly connection?: string;
  readonly endpoint?: string;
  readonly container: string;
  /** Of the pipeline, for errors. Undefined for a URL that stands by itself. */
  readonly section?: "source" | "staging" | "target";
}

/** A container, by connection string, by an endpoint with a SAS, or by an endpoint and Entra ID. */
export async function openBlobStore(
  location: BlobLocation,
  context: Context,
  attempts?: number,
): Promise<Store> {
  const [{ BlobServiceClient, ContainerClient }, { BlobStore }] = await Promise.all([
    import("@azure/storage-blob"),
    import("./blob-store.js"),
  ]);
  const options = { retryOptions: { maxTries: 1 } };

  try {
    if (location.connection !== undefined) {
      const service = BlobServiceClient.fromConnectionString(location.connection.trim(), options);
      return new BlobStore(service.getContainerClient(location.container), attempts);
    }

    const url = containerUrl(location.endpoint ?? "", location.container);
    const credential = url.searchParams.has("sig") ? undefined : await entraCredential(context.credential);
    return new BlobStore(new ContainerClient(url.href, credential, options), attempts);
  } catch (cause) {
    const key = location.connection === undefined ? "endpoint" : "connection";
    const place = location.section ? `${location.section}.${key}: ` : "";

    throw new UsageError(`${place}The Blob Storage ${key} cannot be read: ${messageOf(cause)}`, {
      hint: "Use the connection string under Access keys in the portal, or https://ACCOUNT.blob.core.windows.net.",
    });
  }
}

/** The portal's SAS URL for a container already ends in its name, and ADLS accounts show their `dfs` host. */
function containerUrl(endpoint: string, container: string): URL {
  const url = new URL(endpoint);
  const path = url.pathname.replace(/\/+$/, "");

  url.hostname = url.hostname.replace(".dfs.", ".blob.");
  url.pathname = path.endsWith(`/${container}`) ? path : `${path}/${container}`;

  return url;
}
