import { option } from "../../../shared/caller.js";
import { decodePath } from "../../../shared/delta/address.js";
import { UsageError } from "../../../shared/errors.js";
import type { BlobLocation } from "../../../shared/storage/open-blob-store.js";

const STORAGE_HOST =
  /\.(blob|dfs)\.(core\.(windows\.net|chinacloudapi\.cn|usgovcloudapi\.net)|storage\.azure\.net|fabric\.microsoft\.com)$/;

/** An emulator has no host for each account, and names the account in the path. */
const EMULATOR_HOST = /^(localhost|127\.0\.0\.1|\[::1\])$/;

const HINT = `Use https://ACCOUNT.blob.core.windows.net/CONTAINER/PATH, or download the file and pipe it to ${option({ from: "-" })}.`;

export function isUrl(path: string): boolean {
  return /^[a-z][a-z0-9+]+:\/\//i.test(path);
}

export function parseBlobUrl(text: string): { location: BlobLocation; path: string } {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isEmulator = EMULATOR_HOST.test(url?.hostname ?? "");

  // Without a SAS the request carries an Entra ID token, which no other host may be shown.
  const isStorage = url && (isEmulator || STORAGE_HOST.test(url.hostname) || url.searchParams.has("sig"));
  if (!isStorage || !/^https?:$/.test(url.protocol)) {
    throw new UsageError(`${text.split("?")[0]} is not a Blob Storage URL.`, { hint: HINT });
  }

  const steps = url.pathname.split("/").slice(1);
  const account = isEmulator ? `/${steps.shift()}` : "";
  const container = steps.shift();
  if (!container) throw new UsageError(`${url.origin}${account} names no container.`, { hint: HINT });

  return {
    location: { endpoint: `${url.origin}${account}/${container}${url.search}`, container },
    path: decodePath(steps.join("/")),
  };
}
