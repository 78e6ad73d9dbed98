import { z } from "zod";
import { DataError, UsageError } from "../../errors.js";
import { parseJson } from "../../json/value.js";
import { type Layout, layoutOf } from "../layout.js";
import type { Table } from "../table.js";
import { type DataFile, fileKey, type Metadata, type Protocol, type RemovedFile } from "./actions.js";
import { readCheckpoint } from "./checkpoint.js";
import { type LogEntry, type LogFiles, listLog, logPath, readLogFile } from "./log-files.js";
import { requireReadable } from "./reader-features.js";

const schemaShape = z.object({
  fields: z.array(
    z.object({ name: z.string(), type: z.union([z.string(), z.object({ type: z.string() })]) }),
  ),
});

/** A table at one version. */
export interface Snapshot {
  readonly version: number;
  readonly log: LogFiles;
  readonly protocol: Protocol;
  readonly metadata: Metadata;
  readonly layout: Layout;
  /** Sorted by path, so that every machine numbers them alike. */
  readonly files: readonly DataFile[];
  readonly removed: readonly RemovedFile[];
  /** By application id. These and `domains` keep their text, since other writers' numbers must stay exact. */
  readonly transactions: ReadonlyMap<string, LogEntry>;
  readonly domains: ReadonlyMap<string, LogEntry>;
}

/** Whether a table property is set to true, in upper or lower case. */
export function isEnabled({ metadata }: Pick<Snapshot, "metadata">, property: string): boolean {
  return metadata.configuration?.[property]?.toLowerCase() === "true";
}

/** Undefined when there is no table. */
export async function readLatest(table: Table, signal: AbortSignal): Promise<Snapshot | undefined> {
  const log = await listLog(table);

  return log && readSnapshot(table, log, log.latest, signal);
}

export async function readSnapshot(
  table: Table,
  log: LogFiles,
  version: number,
  signal: AbortSignal,
): Promise<Snapshot> {
  const checkpoint = log.checkpoints.findLast((candidate) => candidate.version <= version);
  const first = (checkpoint?.version ?? -1) + 1;
  requireInLog(table, log, first, version);

  const replay = new Replay(table);
  if (checkpoint) await readCheckpoint(table, checkpoint, signal, (entry) => replay.apply(entry));

  for (let next = first; next <= version; next++) {
    for await (const entries of readLogFile(table, logPath(next), signal)) {
      for (const entry of entries) replay.apply(entry);
    }
  }

  const { protocol, metadata, transactions, domains } = replay;
  if (!protocol || !metadata) throw damagedError(table, "it has no protocol or schema");
  if (!hasSchema(metadata)) throw damagedError(table, "its schemaString is missing or is no schema");
  if (!Array.isArray(metadata.partitionColumns)) throw damagedError(table, "it has no partitionColumns");

  const layout = layoutOf(metadata);
  requireReadable(table.address, protocol, layout.schema);

  const files = [...replay.files.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
  const removed = [...replay.removed.values()];

  return { version, log, protocol, metadata, layout, files, removed, transactions, domains };
}

function hasSchema({ schemaString }: Metadata): boolean {
  return schemaShape.safeParse(parseJson(schemaString)).success;
}

function damagedError({ address }: Table, reason: string): DataError {
  return new DataError(`The log of the Delta table at ${address} is damaged: ${reason}.`, {
    hint: "Restore the table from a backup, or read a version from before the damage.",
  });
}

function requireInLog({ address }: Table, log: LogFiles, first: number, version: number): void {
  if (version > log.latest) {
    throw new UsageError(
      `The Delta table at ${address} has no version ${version}: its latest is ${log.latest}.`,
      { hint: "Name one up to that, or leave out source.version for the latest." },
    );
  }

  if (first <= version && first < (log.commits[0]?.version ?? Number.POSITIVE_INFINITY)) {
    const oldest = log.checkpoints.find((checkpoint) => checkpoint.version > version);

    throw new UsageError(
      `Version ${version} of the Delta table at ${address} has been cleaned out of its log.`,
      {
        hint: oldest && `The next version that can be read is ${oldest.version}.`,
      },
    );
  }
}

/** Replays the log. For each file, transaction or other entry, the newest action wins. */
class Replay {
  protocol: Protocol | undefined;
  metadata: Metadata | undefined;
  readonly files = new Map<string, DataFile>();
  readonly removed = new Map<string, RemovedFile>();
  readonly transactions = new Map<string, LogEntry>();
  readonly domains = new Map<string, LogEntry>();
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  apply(entry: LogEntry): void {
    const { protocol, metaData, add, remove, txn, domainMetadata } = entry.action;

    if ([add, remove].some((file) => file && typeof file.path !== "string")) {
      throw damagedError(this.#table, "it names a file without a path");
    }

    if (protocol) this.protocol = protocol;
    if (metaData) this.metadata = metaData;
    if (txn) this.transactions.set(txn.appId, entry);

    if (add) {
      this.files.set(fileKey(add), add);
      this.removed.delete(fileKey(add));
    }

    if (remove) {
      this.files.delete(fileKey(remove));
      this.removed.set(fileKey(remove), remove);
    }

    if (domainMetadata?.removed) this.domains.delete(domainMetadata.domain);
    else if (domainMetadata) this.domains.set(domainMetadata.domain, entry);
  }
}
