import { option } from "../../../shared/caller.js";
import { type Context, notify } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import type { Json } from "../../../shared/json/value.js";
import {
  EVERY_MEMBER,
  type FilesSourceSettings,
  recordsPath,
} from "../../../shared/pipeline/files-source.js";
import type { StoredFile } from "../../../shared/storage/store.js";
import { sumOf } from "../../../shared/sum-of.js";
import type { OpenOptions } from "../open-options.js";
import type { Source, SourceRecord } from "../source.js";
import { requireKnownEncoding } from "./decode.js";
import { FilePosition } from "./file-position.js";
import { type FoundFiles, findFiles } from "./find-files.js";
import { InputReader } from "./input-reader.js";
import { partitionOf } from "./partitions.js";
import { openPipe, type Pipe } from "./pipe.js";
import { type FileSlice, sliceFiles } from "./slices.js";

/** Which of the slice's files, and how many of its records are done. */
type Cursor = readonly [file: number, records: number];

interface Batch {
  readonly records: SourceRecord[];
  /** Of the slice's files, up to the last of these records. */
  readonly bytesBehind: number;
}

export async function openFilesSource(
  settings: FilesSourceSettings,
  context: Context,
  options: OpenOptions = {},
): Promise<Source> {
  requireKnownEncoding(settings.encoding);

  const reader = new InputReader(settings, context, options);
  const common = {
    // The files themselves are in the slices: another machine may reach the same ones by another path.
    definition: { encoding: settings.encoding, doubledBackslashes: settings.doubledBackslashes },
    key: settings.key ?? (recordsPath(settings.records ?? "").at(-1) === EVERY_MEMBER ? [EVERY_MEMBER] : []),
    parallel: 1,
    // The store already retries transient failures.
    retries: 0,
    close: () => reader.close(),
  };

  const pipe = await openPipe(settings, context);
  if (pipe) {
    return {
      ...common,
      resumable: false,
      plan: async () => [null],
      read: (slice, _after, signal) => readPipe(pipe, slice, reader, signal),
    };
  }

  const found = await findFiles(settings, context);
  const bytesRead = new Map<Json, number>();

  return {
    ...common,
    resumable: true,
    plan: async (shards) => sliceFiles(found.files, shards ?? 1),
    bytes: {
      total: (slice) => bytesOf((slice as FileSlice | null)?.files),
      read: (slice) => bytesRead.get(slice),
    },

    async *read(slice, after, signal) {
      const batches = readSlice(found, slice as FileSlice | null, after as Cursor | undefined, reader, {
        ...context,
        signal,
      });

      for await (const { records, bytesBehind } of batches) {
        bytesRead.set(slice, bytesBehind);
        yield records;
      }
    },
  };
}

function bytesOf(files: FileSlice["files"] = []): number {
  return sumOf(files, (file) => file.bytes);
}

async function* readPipe(
  pipe: Pipe,
  slice: Json,
  reader: InputReader,
  signal: AbortSignal,
): AsyncIterable<SourceRecord[]> {
  if (slice !== null) throw changed(`The run began with files, not with ${pipe.name}.`);

  yield* reader.read({ name: pipe.name, bytes: pipe.read(signal) }, 0, signal);
}

async function* readSlice(
  found: FoundFiles,
  slice: FileSlice | null,
  [firstFile, recordsDone]: Cursor = [0, 0],
  reader: InputReader,
  context: Context,
): AsyncIterable<Batch> {
  if (slice === null) throw changed("The run began with standard input or a pipe, not with files.");

  const current = new Map(found.files.map((file) => [file.path, file]));
  for (const file of slice.files) requireUnchanged(found, file, current.get(file.path));

  if (found.files.length > slice.filesInRun) {
    notify(context, "Files were added after the run began. They are not part of it.");
  }

  let earlierBytes = bytesOf(slice.files.slice(0, firstFile));

  for (const [index, file] of slice.files.entries()) {
    if (index < firstFile) continue;

    const { store } = found;
    const { path } = file;
    const position = new FilePosition(file.bytes);
    const input = {
      name: store.describe(path),
      bytes: position.follow(store.read(path, context.signal)),
      position,
      stored: { store, path },
      partition: partitionOf(store.describe(""), path),
      predatesCopyCheck: !slice.checksForCopy,
    };
    let count = index === firstFile ? recordsDone : 0;

    for await (const read of reader.read(input, count, context.signal)) {
      const records = read.map(({ text, broken, idValues }) => ({
        text,
        broken,
        idValues,
        cursor: [index, ++count],
      }));

      yield { records, bytesBehind: earlierBytes + position.after(count) };
    }

    earlierBytes += file.bytes;

    // If the file changed while it was read, the slice must not be marked complete.
    requireUnchanged(found, file, await store.stat(path));
  }
}

function requireUnchanged({ store }: FoundFiles, planned: StoredFile, now: StoredFile | undefined): void {
  if (now?.bytes === planned.bytes && now.modifiedAt === planned.modifiedAt) return;

  throw changed(`${store.describe(planned.path)} has ${now ? "changed" : "gone"} since the run began.`);
}

function changed(message: string): UsageError {
  return new UsageError(message, {
    hint: `Once nothing writes to the files any more, start a new run by leaving out ${option("runId")} and ${option("resume")}.`,
  });
}
