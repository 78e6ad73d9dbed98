import { createReadStream } from "node:fs";
import { resolve } from "node:path";
import { addAbortSignal, type Readable } from "node:stream";
import { type Context, notify } from "../../../shared/context.js";
import type { FilesSourceSettings } from "../../../shared/pipeline/files-source.js";
import { isStandardInput } from "../../../shared/pipeline/pipeline.js";
import { diskError } from "../../../shared/storage/disk-error.js";
import { statIfExists } from "../../../shared/storage/folder-store.js";
import { isUrl } from "./blob-url.js";

/** Input that can be read only once. */
export interface Pipe {
  readonly name: string;
  read(signal: AbortSignal): AsyncIterable<Buffer>;
}

/** Standard input, or a named pipe such as the shell's `<(...)`. Undefined for anything else. */
export async function openPipe(settings: FilesSourceSettings, context: Context): Promise<Pipe | undefined> {
  if (settings.container !== undefined || isUrl(settings.path)) return undefined;

  if (isStandardInput(settings)) {
    if (process.stdin.isTTY) notify(context, "Reading documents from the keyboard. End with Ctrl+D.");
    return pipeOf("standard input", () => process.stdin);
  }

  const path = resolve(context.directory, settings.path);
  const status = await statIfExists(path);

  return status?.isFIFO() ? pipeOf(path, () => createReadStream(path)) : undefined;
}

function pipeOf(name: string, open: () => Readable): Pipe {
  return {
    name,
    async *read(signal) {
      try {
        yield* addAbortSignal(signal, open());
      } catch (error) {
        signal.throwIfAborted();
        throw diskError("read", name, error);
      }
    },
  };
}
