import { appendFile, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { temporaryFilesError } from "../storage/disk-error.js";
import { FolderStore } from "../storage/folder-store.js";
import { LineChunks } from "../storage/line-chunks.js";
import { splitLines, wholeLines } from "../storage/lines.js";

const BUFFERED_LENGTH = 4 * 1024 * 1024;
const CHUNK_BYTES = 16 * 1024;

/** Lines sorted into numbered buckets, which move to temporary files once they outgrow a small buffer. */
export class Buckets {
  readonly #spilled = new Set<number>();
  #buffers = new Map<number, LineChunks>();
  #length = 0;
  #folder: string | undefined;

  add(bucket: number, line: string): void {
    this.#bufferOf(bucket).add(line);
    this.#length += line.length;
  }

  addBytes(bucket: number, source: Buffer, start: number, end: number): void {
    this.#bufferOf(bucket).addBytes(source, start, end);
    this.#length += end - start;
  }

  /** Call after each batch of `add`s, one call at a time. */
  async spillIfFull(): Promise<void> {
    if (this.#length < BUFFERED_LENGTH) return;

    const buffers = this.#buffers;
    this.#buffers = new Map();
    this.#length = 0;

    try {
      this.#folder ??= await mkdtemp(join(tmpdir(), "sql2cosmos-"));

      for (const [bucket, buffer] of buffers) {
        await appendFile(join(this.#folder, String(bucket)), Buffer.concat(buffer.rest()));
        this.#spilled.add(bucket);
      }
    } catch (error) {
      throw temporaryFilesError(error);
    }
  }

  /** A bucket's lines, in the order they were added. */
  read(bucket: number): AsyncIterable<string[]> {
    return splitLines(this.readBytes(bucket));
  }

  /** Like `read`, in chunks of whole lines. */
  async *readBytes(bucket: number): AsyncIterable<Buffer> {
    if (this.#folder && this.#spilled.has(bucket)) {
      yield* wholeLines(new FolderStore(this.#folder).read(String(bucket)));
    }

    yield* this.#buffers.get(bucket)?.rest() ?? [];
  }

  async dispose(): Promise<void> {
    if (this.#folder) await rm(this.#folder, { recursive: true, force: true });
  }

  #bufferOf(bucket: number): LineChunks {
    let buffer = this.#buffers.get(bucket);

    if (!buffer) {
      buffer = new LineChunks(CHUNK_BYTES);
      this.#buffers.set(bucket, buffer);
    }

    return buffer;
  }
}
