import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import split2 from "split2";
import { LINE_FEED, LineChunks } from "./line-chunks.js";
import type { FileWriter, Store } from "./store.js";

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** Gives a batch of lines for each chunk, so that no promise is made for each line. */
async function* split<Line>(
  chunks: Chunks,
  cut: (bytes: Buffer, start: number, end: number) => Line,
): AsyncIterable<Line[]> {
  const unfinished: Buffer[] = [];
  const join = (pieces: Buffer[]): Line => {
    const bytes = Buffer.concat(pieces);
    return cut(bytes, 0, bytes.length);
  };

  for await (const chunk of chunks) {
    const lines: Line[] = [];
    let start = 0;

    for (let end = chunk.indexOf(LINE_FEED); end !== -1; end = chunk.indexOf(LINE_FEED, start)) {
      if (unfinished.length === 0) lines.push(cut(chunk, start, end));
      else lines.push(join([...unfinished.splice(0), chunk.subarray(0, end)]));

      start = end + 1;
    }

    // A copy, since the chunk may be reused.
    if (start < chunk.length) unfinished.push(Buffer.from(chunk.subarray(start)));
    if (lines.length > 0) yield lines;
  }

  if (unfinished.length > 0) yield [join(unfinished)];
}

/**
 * The lines of UTF-8 text, in batches. Each line is decoded by itself: one that is kept then holds no chunk in memory,
 * and one that is not ASCII does not slow its neighbours.
 */
export function splitLines(chunks: Chunks): AsyncIterable<string[]> {
  return split(chunks, (bytes, start, end) => bytes.toString("utf8", start, end));
}

/** Lines as views of their chunks, without line feeds. One that is kept holds its whole chunk in memory. */
export function splitByteLines(chunks: Chunks): AsyncIterable<Buffer[]> {
  return split(chunks, (bytes, start, end) => bytes.subarray(start, end));
}

/** The same bytes, cut only after line feeds. The last line must have one. */
export async function* wholeLines(chunks: Chunks): AsyncIterable<Buffer> {
  const unfinished: Buffer[] = [];

  for await (const chunk of chunks) {
    const end = chunk.lastIndexOf(LINE_FEED) + 1;

    if (end > 0) yield Buffer.concat([...unfinished.splice(0), chunk.subarray(0, end)]);
    unfinished.push(chunk.subarray(end));
  }
}

/** A stored file's lines, in batches. Parts go through `splitLines`, which makes no promise for each line. */
export async function* readLines(store: Store, path: string, signal?: AbortSignal): AsyncIterable<string[]> {
  const lines = split2("\n");

  // A failure destroys `lines`, and so reaches the loop below.
  pipeline(Readable.from(store.read(path, signal), { objectMode: false }), lines).catch(() => {});

  for await (const first of lines) {
    const batch: string[] = [first];
    while (lines.readableLength > 0) batch.push(lines.read());

    yield batch;
  }
}

/** Gathers lines into chunks worth a write. Call `flush` now and then, for backpressure. */
export class LineWriter {
  readonly #file: FileWriter;
  readonly #chunks = new LineChunks();

  constructor(file: FileWriter) {
    this.#file = file;
  }

  add(line: string): void {
    this.#chunks.add(line);
  }

  async flush(): Promise<void> {
    for (const chunk of this.#chunks.takeFull()) await this.#file.write(chunk);
  }

  async commit(): Promise<void> {
    for (const chunk of this.#chunks.rest()) await this.#file.write(chunk);
    await this.#file.commit();
  }

  discard(): Promise<void> {
    return this.#file.discard();
  }
}
