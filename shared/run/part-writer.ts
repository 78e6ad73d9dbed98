import { createHash } from "node:crypto";
import { createGzip } from "node:zlib";
import { LineWriter } from "../storage/lines.js";
import type { FileWriter } from "../storage/store.js";
import type { Origin } from "../sync/syncable.js";
import type { Part, RejectedFile, StoredRejection } from "./format.js";
import { formatOrigin } from "./origins.js";
import type { Run } from "./run.js";

export interface WrittenPart {
  readonly part: Part | undefined;
  readonly setAside: RejectedFile | undefined;
}

/** One part, with the rejected records while it was filled. Neither file exists unless it has a line. */
export class PartWriter {
  readonly #slice: number;
  readonly #name: string;
  readonly #rejectedName: string;
  readonly #originsName: string;
  readonly #lines: LineWriter;
  readonly #origins: LineWriter;
  readonly #rejected: LineWriter;
  readonly #hash = createHash("sha256");
  #bytes = 0;
  #hasOrigins = false;
  #rejectedCount = 0;
  documents = 0;
  textBytes = 0;

  constructor(run: Run, slice: number, index: number, gzip: boolean) {
    // Slices take turns at the numbers, so that no two need to ask each other.
    const number = String(index * run.header.slices.length + slice + 1).padStart(5, "0");

    this.#slice = slice;
    this.#name = `${run.id}-${number}.jsonl${gzip ? ".gz" : ""}`;
    this.#rejectedName = `extract/${number}.rejected`;
    this.#originsName = `extract/${number}.origins`;

    const file = this.#measured(run.store.openWriter(this.#name));
    this.#lines = new LineWriter(gzip ? compressed(file) : file);
    this.#rejected = new LineWriter(run.store.openWriter(this.#rejectedName));
    this.#origins = new LineWriter(run.store.openWriter(this.#originsName));
  }

  get records(): number {
    return this.documents + this.#rejectedCount;
  }

  add(line: string, bytes: number, origin?: Origin): void {
    this.#lines.add(line);
    this.documents++;
    this.textBytes += bytes;

    if (origin) {
      this.#origins.add(formatOrigin(origin));
      this.#hasOrigins = true;
    }
  }

  reject(entry: StoredRejection): void {
    this.#rejected.add(JSON.stringify(entry));
    this.#rejectedCount++;
  }

  async flush(): Promise<void> {
    await this.#lines.flush();
    await this.#rejected.flush();
    await this.#origins.flush();
  }

  async commit(): Promise<WrittenPart> {
    const { documents: count, textBytes } = this;

    if (count > 0) await this.#lines.commit();
    if (this.#rejectedCount > 0) await this.#rejected.commit();
    if (this.#hasOrigins) await this.#origins.commit();

    const origins = this.#hasOrigins ? this.#originsName : undefined;
    const sha256 = this.#hash.digest("hex");
    const part = {
      name: this.#name,
      slice: this.#slice,
      count,
      bytes: this.#bytes,
      sha256,
      textBytes,
      origins,
    };

    return {
      part: count > 0 ? part : undefined,
      setAside:
        this.#rejectedCount > 0 ? { name: this.#rejectedName, count: this.#rejectedCount } : undefined,
    };
  }

  async discard(): Promise<void> {
    await Promise.all([this.#lines.discard(), this.#rejected.discard(), this.#origins.discard()]);
  }

  #measured(file: FileWriter): FileWriter {
    return {
      write: (chunk) => {
        this.#hash.update(chunk);
        this.#bytes += chunk.length;
        return file.write(chunk);
      },
      commit: () => file.commit(),
      discard: () => file.discard(),
    };
  }
}

function compressed(file: FileWriter): FileWriter {
  const gzip = createGzip({ chunkSize: 64 * 1024 });
  const output: Buffer[] = [];
  gzip.on("data", (chunk: Buffer) => output.push(chunk));

  return {
    async write(chunk) {
      await new Promise((resolve) => gzip.write(chunk, resolve));
      await file.write(Buffer.concat(output.splice(0)));
    },
    async commit() {
      await new Promise((resolve, reject) => gzip.once("end", resolve).once("error", reject).end());
      await file.write(Buffer.concat(output.splice(0)));
      await file.commit();
    },
    discard() {
      gzip.destroy();
      return file.discard();
    },
  };
}
