import { randomBytes } from "node:crypto";
import { createReadStream, type Dirent, type Stats } from "node:fs";
import { type FileHandle, link, mkdir, open, readdir, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { codeOf } from "../errors.js";
import { retry } from "../retry.js";
import { diskError } from "./disk-error.js";
import { joinPath, MissingFileError } from "./files.js";
import type { FileWriter, ReadOptions, Store, StoredFile } from "./store.js";

const READ_CHUNK_BYTES = 256 * 1024;

export class FolderStore implements Store {
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
  }

  describe(path: string): string {
    return join(this.#root, path);
  }

  async *read(path: string, signal?: AbortSignal, options?: ReadOptions): AsyncIterable<Buffer> {
    const file = this.describe(path);

    try {
      if (options?.reuseChunks) yield* readIntoTwoBuffers(file, signal);
      else yield* createReadStream(file, { highWaterMark: READ_CHUNK_BYTES, signal });
    } catch (error) {
      signal?.throwIfAborted();
      throw isMissing(error) ? new MissingFileError(file) : diskError("read", file, error);
    }
  }

  async readRange(path: string, offset: number, length: number): Promise<Buffer> {
    const file = this.describe(path);
    let handle: FileHandle | undefined;

    try {
      handle = await open(file);
      const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(length), 0, length, offset);

      return buffer.subarray(0, bytesRead);
    } catch (error) {
      throw isMissing(error) ? new MissingFileError(file) : diskError("read", file, error);
    } finally {
      await handle?.close();
    }
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    const status = await statIfExists(this.describe(path));

    return status?.isFile() ? { path, bytes: status.size, modifiedAt: status.mtimeMs } : undefined;
  }

  openWriter(path: string): FileWriter {
    return new DraftFile(this.describe(path), replace);
  }

  async create(path: string, text: string): Promise<boolean> {
    let created = true;

    // Unlike a rename, a link fails when the name is taken.
    const draft = new DraftFile(this.describe(path), (from, to) =>
      link(from, to).catch((error) => {
        if (codeOf(error) !== "EEXIST") throw error;
        created = false;
      }),
    );

    try {
      await draft.write(Buffer.from(text));
      await draft.commit();
    } finally {
      await draft.discard();
    }

    return created;
  }

  async *list(folder: string): AsyncIterable<StoredFile> {
    for (const entry of await this.#entries(folder)) {
      const path = joinPath(folder, entry.name);

      if (entry.isDirectory()) {
        yield* this.list(path);
        continue;
      }

      const file = await this.stat(path);
      if (file) yield file;
    }
  }

  async folders(folder: string): Promise<string[]> {
    const entries = await this.#entries(folder);

    return entries.filter((entry) => entry.isDirectory()).map((entry) => entry.name);
  }

  remove(path: string): Promise<void> {
    return this.removeFolder(path);
  }

  async removeFolder(folder: string): Promise<void> {
    await rm(this.describe(folder), { recursive: true, force: true, maxRetries: 3 }).catch((error) => {
      throw diskError("delete", this.describe(folder), error);
    });
  }

  async #entries(folder: string): Promise<Dirent[]> {
    return readdir(this.describe(folder), { withFileTypes: true }).catch((error) => {
      if (isMissing(error)) return [];
      throw diskError("list", this.describe(folder), error);
    });
  }
}

/** One buffer is being filled while the other is in use. */
async function* readIntoTwoBuffers(file: string, signal: AbortSignal | undefined): AsyncIterable<Buffer> {
  const handle = await open(file);
  let spare = Buffer.allocUnsafe(READ_CHUNK_BYTES);

  try {
    let { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(READ_CHUNK_BYTES), 0, READ_CHUNK_BYTES);

    while (bytesRead > 0) {
      signal?.throwIfAborted();

      const next = handle.read(spare, 0, READ_CHUNK_BYTES);
      // A failure is not lost: it is thrown below.
      next.catch(() => {});

      yield buffer.subarray(0, bytesRead);
      spare = buffer;
      ({ buffer, bytesRead } = await next);
    }
  } finally {
    await handle.close();
  }
}

type Publish = (draft: string, file: string) => Promise<void>;

/** Written under a hidden name and flushed to the disk before it gets its real one. */
class DraftFile implements FileWriter {
  readonly #file: string;
  readonly #draft: string;
  readonly #publish: Publish;
  #handle: FileHandle | undefined;

  constructor(file: string, publish: Publish) {
    this.#file = file;
    this.#draft = join(dirname(file), `.${basename(file)}.${randomBytes(6).toString("hex")}.tmp`);
    this.#publish = publish;
  }

  write(chunk: Buffer): Promise<void> {
    return this.#withHandle((handle) => handle.writeFile(chunk));
  }

  commit(): Promise<void> {
    return this.#withHandle(async (handle) => {
      await handle.datasync();
      await handle.close();
      await this.#publish(this.#draft, this.#file);
    });
  }

  async discard(): Promise<void> {
    await this.#handle?.close().catch(() => {});
    await rm(this.#draft, { force: true }).catch(() => {});
  }

  async #withHandle(work: (handle: FileHandle) => Promise<void>): Promise<void> {
    try {
      if (!this.#handle) {
        await mkdir(dirname(this.#file), { recursive: true });
        this.#handle = await open(this.#draft, "wx");
      }

      await work(this.#handle);
    } catch (error) {
      throw diskError("write", this.#file, error);
    }
  }
}

/** Windows refuses to replace a file for as long as someone is reading it. */
function replace(draft: string, file: string): Promise<void> {
  return retry(() => rename(draft, file), {
    attempts: 4,
    isTransient: (error) => ["EPERM", "EBUSY"].includes(codeOf(error) ?? ""),
  });
}

/** Follows links. Undefined when nothing is there. */
export function statIfExists(file: string): Promise<Stats | undefined> {
  return stat(file).catch((error) => {
    if (isMissing(error)) return undefined;
    throw diskError("read", file, error);
  });
}

function isMissing(error: unknown): boolean {
  return codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR";
}
