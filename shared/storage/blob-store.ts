import type { BlobItem, ContainerClient } from "@azure/storage-blob";
import { forEachConcurrently } from "../concurrency.js";
import { codeOf, StoppedError } from "../errors.js";
import { blobRequest, statusOf } from "./blob-requests.js";
import { BlobWriter } from "./blob-writer.js";
import { MissingFileError, readText } from "./files.js";
import type { FileWriter, Store, StoredFile } from "./store.js";

const RANGE_BYTES = 4 * 1024 * 1024;
const DELETE_CONCURRENCY = 16;

/**
 * The errors for a directory that cannot be deleted. They are ignored: it does no harm, and would otherwise fail
 * every later clean.
 */
const UNDELETABLE_DIRECTORY_CODES = new Set(["DirectoryIsNotEmpty", "OperationNotSupportedOnDirectory"]);

interface Range {
  readonly chunks: Buffer[];
  readonly totalBytes: number;
  readonly etag: string | undefined;
}

export class BlobStore implements Store {
  readonly #container: ContainerClient;
  readonly #attempts: number | undefined;

  constructor(container: ContainerClient, attempts?: number) {
    this.#container = container;
    this.#attempts = attempts;
  }

  describe(path: string): string {
    return `${this.#container.url.split("?")[0]}/${path}`;
  }

  /** Reads range by range, so that a slow reader, such as a throttled load, keeps no connection waiting. */
  async *read(path: string, signal?: AbortSignal): AsyncIterable<Buffer> {
    let range: Range | undefined;

    for (let offset = 0; !range || offset < range.totalBytes; offset += RANGE_BYTES) {
      const etag = range?.etag;
      range = await this.#request(
        "read",
        path,
        (abort) => this.#download(path, offset, RANGE_BYTES, etag, abort),
        signal,
      );

      yield* range.chunks;
    }
  }

  async readRange(path: string, offset: number, length: number, signal?: AbortSignal): Promise<Buffer> {
    const download = (abort: AbortSignal): Promise<Range> =>
      this.#download(path, offset, length, undefined, abort);

    return Buffer.concat((await this.#request("read", path, download, signal)).chunks);
  }

  stat(path: string): Promise<StoredFile | undefined> {
    return this.#request("read", path, async (abortSignal) => {
      try {
        const blob = await this.#container.getBlobClient(path).getProperties({ abortSignal });
        if (isDirectory(blob)) return undefined;

        return { path, bytes: blob.contentLength ?? 0, modifiedAt: blob.lastModified?.getTime() ?? 0 };
      } catch (error) {
        if (statusOf(error) === 404) return undefined;
        throw error;
      }
    });
  }

  openWriter(path: string): FileWriter {
    return new BlobWriter(this.#container.getBlockBlobClient(path), (send) => this.#write(path, send));
  }

  async create(path: string, text: string): Promise<boolean> {
    const blob = this.#container.getBlockBlobClient(path);
    const body = Buffer.from(text);

    const created = await this.#write(path, (abortSignal) =>
      blob.upload(body, body.length, { abortSignal, conditions: { ifNoneMatch: "*" } }).then(
        () => true,
        (error) => {
          if (codeOf(error) === "BlobAlreadyExists" || statusOf(error) === 412) return false;
          throw error;
        },
      ),
    );

    // When the answer to our own write was lost, the retry finds our own file.
    return created || (await readText(this, path)) === text;
  }

  async *list(folder: string): AsyncIterable<StoredFile> {
    for await (const blob of this.#blobs(folder)) {
      if (isDirectory(blob)) continue;

      const { contentLength = 0, lastModified } = blob.properties;
      yield { path: blob.name, bytes: contentLength, modifiedAt: lastModified.getTime() };
    }
  }

  async folders(folder: string): Promise<string[]> {
    const prefix = prefixOf(folder);
    const names: string[] = [];

    const pages = this.#pages(folder, (continuationToken, abortSignal) =>
      this.#container.listBlobsByHierarchy("/", { prefix, abortSignal }).byPage({ continuationToken }),
    );
    for await (const { segment } of pages) {
      for (const { name } of segment.blobPrefixes ?? []) names.push(name.slice(prefix.length, -1));
    }

    return names;
  }

  remove(path: string): Promise<void> {
    return this.#delete(path, "include");
  }

  async removeFolder(folder: string): Promise<void> {
    const files: string[] = [];
    const directories = [folder];
    for await (const blob of this.#blobs(folder)) (isDirectory(blob) ? directories : files).push(blob.name);

    await forEachConcurrently(files, DELETE_CONCURRENCY, undefined, (path) => this.remove(path));

    // With a hierarchical namespace a directory is a blob too, and can be deleted only once it is empty.
    for (const directory of directories.sort().reverse()) await this.#delete(directory);
  }

  /** Deleting a blob that has snapshots needs the snapshots option. Deleting a directory fails with that option. */
  async #delete(path: string, deleteSnapshots?: "include"): Promise<void> {
    await this.#request("delete", path, (abortSignal) =>
      this.#container.deleteBlob(path, { abortSignal, deleteSnapshots }).catch((error) => {
        if (statusOf(error) !== 404 && !UNDELETABLE_DIRECTORY_CODES.has(codeOf(error) ?? "")) throw error;
      }),
    );
  }

  async #download(
    path: string,
    offset: number,
    length: number,
    ifMatch: string | undefined,
    abortSignal: AbortSignal,
  ): Promise<Range> {
    const options = { abortSignal, conditions: { ifMatch }, maxRetryRequests: 0 };

    try {
      const response = await this.#container.getBlobClient(path).download(offset, length, options);
      const totalBytes = Number(response.contentRange?.split("/")[1] ?? response.contentLength);

      return {
        chunks: await readBody(response.readableStreamBody, abortSignal),
        totalBytes,
        etag: response.etag,
      };
    } catch (error) {
      if (statusOf(error) === 404) throw new MissingFileError(this.describe(path));
      if (statusOf(error) === 412)
        throw new StoppedError(`${this.describe(path)} changed while it was read.`, {
          hint: "Wait until nothing writes to it. If it is a file of the source, start a new run.",
        });

      // The blob ends before the offset, as an empty one always does.
      if (statusOf(error) === 416) return { chunks: [], totalBytes: 0, etag: undefined };
      throw error;
    }
  }

  async *#blobs(folder: string): AsyncIterable<BlobItem> {
    const prefix = prefixOf(folder);

    const pages = this.#pages(folder, (continuationToken, abortSignal) =>
      this.#container
        .listBlobsFlat({ prefix, abortSignal, includeMetadata: true })
        .byPage({ continuationToken }),
    );
    for await (const { segment } of pages) yield* segment.blobItems;
  }

  /** An empty page may be followed by more. Only the continuation token says when a listing ends. */
  async *#pages<Page extends { continuationToken?: string }>(
    folder: string,
    listFrom: (token: string | undefined, abortSignal: AbortSignal) => AsyncIterator<Page>,
  ): AsyncIterable<Page> {
    let token: string | undefined;

    do {
      const page: Page | undefined = await this.#request("list", folder, async (abortSignal) => {
        try {
          return (await listFrom(token, abortSignal).next()).value;
        } catch (error) {
          if (codeOf(error) !== "ContainerNotFound") throw error;
        }
      });

      if (page) yield page;
      token = page?.continuationToken;
    } while (token);
  }

  /** Creates the container only when it proves to be missing: a SAS may write blobs but not containers. */
  #write<T>(path: string, send: (abortSignal: AbortSignal) => Promise<T>): Promise<T> {
    return this.#request("write", path, (abortSignal) =>
      send(abortSignal).catch(async (error) => {
        if (codeOf(error) !== "ContainerNotFound") throw error;

        await this.#createContainer(abortSignal);
        return send(abortSignal);
      }),
    );
  }

  async #createContainer(abortSignal: AbortSignal): Promise<void> {
    try {
      await this.#container.createIfNotExists({ abortSignal });
    } catch (cause) {
      if (statusOf(cause) !== 403) throw cause;

      throw new StoppedError(
        `The container ${this.describe("")} does not exist, and this sign-in may not create it.`,
        {
          hint: "Check the container's name, or create it first. A SAS for one container cannot create that container.",
          cause,
        },
      );
    }
  }

  #request<T>(
    verb: string,
    path: string,
    send: (abortSignal: AbortSignal) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    return blobRequest({ action: `${verb} ${this.describe(path)}`, signal, attempts: this.#attempts }, send);
  }
}

/** Any failure while reading the body counts as a lost connection, so the range is requested again. */
function readBody(body: NodeJS.ReadableStream | undefined, abortSignal: AbortSignal): Promise<Buffer[]> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    const fail = (): void =>
      reject(Object.assign(new Error("the download broke off"), { code: "ECONNRESET" }));
    if (!body) return fail();

    abortSignal.addEventListener("abort", fail);
    body.on("data", (chunk: Buffer) => chunks.push(chunk));
    body.on("error", fail);
    body.on("end", () => resolve(chunks));
  });
}

function prefixOf(folder: string): string {
  return folder === "" ? "" : `${folder}/`;
}

function isDirectory(blob: Pick<BlobItem, "metadata">): boolean {
  return blob.metadata?.hdi_isfolder === "true";
}
