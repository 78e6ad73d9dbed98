import { joinPath } from "./files.js";
import type { FileWriter, ReadOptions, Store, StoredFile } from "./store.js";

/** One folder of another store. `beforeChange` runs before every change, and may refuse it by throwing. */
export class SubStore implements Store {
  readonly #parent: Store;
  readonly #folder: string;
  readonly #beforeChange: () => Promise<void>;

  constructor(parent: Store, folder: string, beforeChange: () => Promise<void> = async () => {}) {
    this.#parent = parent;
    this.#folder = folder;
    this.#beforeChange = beforeChange;
  }

  describe(path: string): string {
    return this.#parent.describe(this.#inside(path));
  }

  read(path: string, signal?: AbortSignal, options?: ReadOptions): AsyncIterable<Buffer> {
    return this.#parent.read(this.#inside(path), signal, options);
  }

  readRange(path: string, offset: number, length: number, signal?: AbortSignal): Promise<Buffer> {
    return this.#parent.readRange(this.#inside(path), offset, length, signal);
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    const file = await this.#parent.stat(this.#inside(path));

    return file && { ...file, path };
  }

  openWriter(path: string): FileWriter {
    const writer = this.#parent.openWriter(this.#inside(path));

    return {
      write: (chunk) => writer.write(chunk),
      commit: () => this.#beforeChange().then(() => writer.commit()),
      discard: () => writer.discard(),
    };
  }

  async create(path: string, text: string): Promise<boolean> {
    await this.#beforeChange();
    return this.#parent.create(this.#inside(path), text);
  }

  async *list(folder: string): AsyncIterable<StoredFile> {
    const skipped = this.#folder === "" ? 0 : this.#folder.length + 1;

    for await (const file of this.#parent.list(this.#inside(folder))) {
      yield { ...file, path: file.path.slice(skipped) };
    }
  }

  folders(folder: string): Promise<string[]> {
    return this.#parent.folders(this.#inside(folder));
  }

  async remove(path: string): Promise<void> {
    await this.#beforeChange();
    await this.#parent.remove(this.#inside(path));
  }

  async removeFolder(folder: string): Promise<void> {
    await this.#beforeChange();
    await this.#parent.removeFolder(this.#inside(folder));
  }

  #inside(path: string): string {
    return joinPath(this.#folder, path);
  }
}
