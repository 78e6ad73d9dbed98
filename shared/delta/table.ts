import { createWriteStream } from "node:fs";
import { rm, stat } from "node:fs/promises";
import { isAbsolute, relative } from "node:path";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { forEachConcurrently } from "../concurrency.js";
import type { Context } from "../context.js";
import { DuckDb } from "../duckdb/duckdb.js";
import { codeOf, Sql2CosmosError, UsageError } from "../errors.js";
import type { DeltaLocation } from "../pipeline/delta.js";
import { diskError } from "../storage/disk-error.js";
import { MissingFileError } from "../storage/files.js";
import { FolderStore } from "../storage/folder-store.js";
import { openBlobStore } from "../storage/open-blob-store.js";
import type { Store } from "../storage/store.js";
import { SubStore } from "../storage/sub-store.js";
import { decodePath, deltaAddress, folderInContainer } from "./address.js";

const DOWNLOAD_CONCURRENCY = 4;

/** A table's folder, which need not hold a table yet, and a database to read and write its Parquet. */
export interface Table {
  readonly address: string;
  readonly store: Store;
  readonly database: DuckDb;
}

/** Close its `database` when done. */
export async function openTable(
  location: DeltaLocation,
  context: Context,
  section: "source" | "target" = "target",
): Promise<Table> {
  const { container, path } = location;
  const address = deltaAddress(location, context);

  const store =
    container === undefined
      ? new FolderStore(address)
      : new SubStore(
          await openBlobStore({ ...location, container, section }, context),
          folderInContainer(path),
        );

  return { address, store, database: await DuckDb.open() };
}

export async function withTable<T>(
  location: DeltaLocation,
  context: Context,
  work: (table: Table) => Promise<T>,
): Promise<T> {
  const table = await openTable(location, context);

  try {
    return await work(table);
  } finally {
    await table.database.close();
  }
}

/** Where the file is on this machine's disk, when its store is a folder. */
export function localPath(store: Store, path: string): string | undefined {
  const location = store.describe(path);

  return isAbsolute(location) ? location : undefined;
}

/** The path in the table's store of a file that the log names. The log writes paths as URIs. */
export function storePath({ address }: Table, uri: string): string {
  if (!/^([a-z][a-z\d+.-]*:)?\//i.test(uri)) return decodePath(uri);

  if (isAbsolute(address) && /^(file:)?\//.test(uri)) {
    return relative(address, fileURLToPath(new URL(uri, "file:///")));
  }

  // abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH is another name for a blob.
  const url = decodePath(uri)
    .replace(/^(?:abfs|wasb)s?:\/\/([^@/]+)@([^/]+)/, "https://$2/$1")
    .replace(".dfs.", ".blob.");
  if (url.startsWith(`${address}/`)) return url.slice(address.length + 1);

  throw new UsageError(`The Delta table at ${address} uses a file outside its own folder: ${uri}`, {
    hint: "It may be a shallow clone. Use the table that it was cloned from, or a deep clone.",
  });
}

/** DuckDB reads only from the disk, so remote files are copied there for as long as the work takes. */
export async function withLocalFiles<T>(
  table: Table,
  paths: readonly string[],
  signal: AbortSignal,
  work: (files: string[]) => Promise<T>,
): Promise<T> {
  const copies = await fetchFiles(table, paths, signal);

  try {
    return await work(copies.files);
  } finally {
    await copies.release();
  }
}

export async function fetchFiles(
  { store, database }: Table,
  paths: readonly string[],
  signal: AbortSignal,
): Promise<{ files: string[]; release(): Promise<void> }> {
  const files: string[] = [];
  const copies: string[] = [];

  await forEachConcurrently(paths.entries(), DOWNLOAD_CONCURRENCY, signal, async ([index, path], signal) => {
    const local = localPath(store, path);
    const file = local ?? database.tempPath(".parquet");
    files[index] = file;
    if (!local) copies.push(file);

    try {
      await (local ? stat(local) : pipeline(store.read(path, signal), createWriteStream(file)));
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof Sql2CosmosError) throw error;
      if (local && codeOf(error) === "ENOENT") throw new MissingFileError(local);

      throw diskError(local ? "read" : "write", file, error);
    }
  });

  async function release(): Promise<void> {
    await Promise.all(copies.map((file) => rm(file, { force: true })));
  }

  return { files, release };
}
