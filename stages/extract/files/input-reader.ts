import { type Context, notify } from "../../../shared/context.js";
import type { FilesSourceSettings } from "../../../shared/pipeline/files-source.js";
import type { OpenOptions } from "../open-options.js";
import type { SourceRecord } from "../source.js";
import type { InputFile } from "./input-file.js";
import { isParquet, PARQUET_SNIFF_BYTES } from "./parquet/is-parquet.js";
import type { ParquetReader } from "./parquet/parquet-reader.js";
import { readRecords } from "./records.js";
import { withHead } from "./with-head.js";

const MAX_EMPTY_FILES_NAMED = 5;

/** Reads a source's files, each as Parquet or as text. */
export class InputReader {
  readonly #settings: FilesSourceSettings;
  readonly #context: Context;
  readonly #options: OpenOptions;
  readonly #notices = new Set<string>();
  #emptyFiles = 0;
  #parquet: Promise<ParquetReader> | undefined;

  constructor(settings: FilesSourceSettings, context: Context, options: OpenOptions) {
    this.#settings = settings;
    this.#context = context;
    this.#options = options;
  }

  /** The file's records after the first `skipped`. */
  read(file: InputFile, skipped: number, signal: AbortSignal): AsyncIterable<SourceRecord[]> {
    return withHead(file.bytes, PARQUET_SNIFF_BYTES, (head, bytes) =>
      isParquet(file.name, Buffer.concat(head))
        ? this.#readParquet({ ...file, bytes }, skipped, signal)
        : this.#readText({ ...file, bytes }, skipped, signal),
    );
  }

  async close(): Promise<void> {
    // A failure to open it has been thrown by `read`.
    const parquet = await this.#parquet?.catch(() => undefined);

    await parquet?.close();
  }

  async *#readParquet(file: InputFile, skipped: number, signal: AbortSignal): AsyncIterable<SourceRecord[]> {
    this.#parquet ??= import("./parquet/parquet-reader.js").then(({ ParquetReader }) =>
      ParquetReader.open(this.#settings, (message) => this.#notifyOnce(message)),
    );

    yield* (await this.#parquet).read(file, skipped, signal);
  }

  /** Gzip cannot seek, so the skipped records are read again. */
  async *#readText(
    { name, bytes, partition, predatesCopyCheck }: InputFile,
    skipped: number,
    signal: AbortSignal,
  ): AsyncIterable<SourceRecord[]> {
    for (const column of partition?.keys() ?? []) {
      this.#notifyOnce(`The folders named ${column}=... add no field to JSON or CSV, as they do to Parquet.`);
    }

    const { suggest, isRepair } = this.#options;
    const settings = { ...this.#settings, isRepair, predatesCopyCheck };
    let toSkip = skipped;
    let isEmpty = true;

    for await (const records of readRecords(name, bytes, settings, suggest)) {
      signal.throwIfAborted();
      isEmpty = false;

      if (records.length > toSkip) yield records.slice(toSkip);
      toSkip = Math.max(0, toSkip - records.length);
    }

    // A failed download leaves such a file. So does Spark, by the hundred, so only the first few are named.
    if (isEmpty && ++this.#emptyFiles <= MAX_EMPTY_FILES_NAMED) {
      const rest = this.#emptyFiles === MAX_EMPTY_FILES_NAMED ? " Further empty files are not named." : "";
      notify(this.#context, `${name} holds no records.${rest}`);
    }
  }

  #notifyOnce(message: string): void {
    if (!this.#notices.has(message)) notify(this.#context, message);
    this.#notices.add(message);
  }
}
