// What a source section says about where and what it reads. None of this connects to the source.

import { accountAddress } from "../../shared/cosmos/address.js";
import { fingerprint } from "../../shared/fingerprint.js";
import { CSV_KEYS } from "../../shared/pipeline/csv-keys.js";
import type { EmbedSettings } from "../../shared/pipeline/mapping.js";
import { isDatabase, type SourceSettings } from "../../shared/pipeline/pipeline.js";
import type { SourceDescription, SourceIdentity } from "../../shared/run/header.js";
import { redact } from "../../shared/secrets.js";
import { blobAccountUrl } from "../../shared/storage/account-url.js";
import { locateDatabase } from "./sql/open-database.js";

const ROOT_KEYS = ["type", "table", "query", "queryFile", "path"];
const ADDRESS_KEYS = ["connection", "endpoint", "container"];

/** The keys that decide which documents are staged and what they hold. The others may change between two attempts. */
const SHAPING_KEYS = [
  ...ROOT_KEYS,
  ...CSV_KEYS,
  ...["id", "key", "jsonColumns", "parameters", "where", "nulls", "fields", "exclude", "naming", "embed"],
  ...["version", "timestamp", "encoding", "doubledBackslashes", "records", "columns"],
];

/** Stored in runs, so what goes into it must not change. */
export function settingsFingerprint(settings: SourceSettings): string {
  // `reject` and `keep` stage the same lines, so a run can go from one to the other.
  return fingerprint([entriesOf(settings, SHAPING_KEYS), settings.lossyNumbers === "string"]);
}

/** `unsetKeys` are those that need a variable which is not set, as on a machine that only loads. */
export async function identifySource(
  settings: SourceSettings,
  unsetKeys: readonly string[],
): Promise<SourceIdentity> {
  const isNameUnset =
    settings.type === "cosmos" && ["database", "container"].some((key) => unsetKeys.includes(key));
  const areKnown = (keys: readonly string[]): boolean =>
    !isNameUnset && !keys.some((key) => unsetKeys.includes(key));

  // A connection string that cannot be read is reported by the command that uses it.
  const place = areKnown(ADDRESS_KEYS) ? await describeSource(settings).catch(() => undefined) : undefined;

  return {
    settings: areKnown([...SHAPING_KEYS, "lossyNumbers"]) ? settingsFingerprint(settings) : undefined,
    root: areKnown(ROOT_KEYS) ? fingerprint(entriesOf(settings, ROOT_KEYS)) : undefined,
    address: place && fingerprint([place.server?.toLowerCase(), place.database]),
  };
}

export async function describeSource(settings: SourceSettings): Promise<SourceDescription> {
  if (isDatabase(settings)) {
    const { parameters } = settings;
    const shown = Object.entries(parameters ?? {}).map(([name, value]) => [
      name,
      typeof value === "string" ? redact(value) : value,
    ]);

    return { ...(await locateDatabase(settings)), parameters: parameters && Object.fromEntries(shown) };
  }

  if (settings.type === "cosmos") {
    const { database, container } = settings;

    return { server: accountAddress(settings, "source").endpoint.host, database, path: container };
  }

  const path = withoutSas(settings.path);
  const { container } = settings;

  return {
    server: container && blobAccountUrl(settings),
    database: container,
    path,
    tables:
      "where" in settings && settings.where !== undefined
        ? [{ name: path, filter: settings.where }]
        : undefined,
  };
}

function entriesOf(settings: SourceSettings, keys: readonly string[]): [string, unknown][] {
  const path = "path" in settings ? withoutSas(settings.path) : undefined;
  const embed = "embed" in settings ? withoutOrphans(settings.embed) : undefined;

  // A container is to Cosmos DB what a table is to a database. For files, `container` is part of the address.
  const named = settings.type === "cosmos" && { table: `${settings.database}/${settings.container}` };

  return Object.entries({ ...settings, ...named, path, embed })
    .filter(([key, value]) => keys.includes(key) && value !== undefined)
    .sort(([a], [b]) => (a < b ? -1 : 1));
}

/** `orphans` only says what reconcile accepts, so it may be added after the extract. */
function withoutOrphans(embeds: EmbedSettings["embed"]): EmbedSettings["embed"] {
  const entries = Object.entries(embeds ?? {}).map(([name, embed]) => [
    name,
    { ...embed, orphans: undefined, embed: withoutOrphans(embed.embed) },
  ]);

  return embeds && Object.fromEntries(entries);
}

/** A URL's query is its SAS, which is a secret and may be renewed. */
function withoutSas(path: string): string {
  return path.replace(/^(https?:[^?]*)\?.*/i, "$1");
}
