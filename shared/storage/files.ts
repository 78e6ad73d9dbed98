import { StoppedError } from "../errors.js";
import type { Store, StoredFile } from "./store.js";

export class MissingFileError extends StoppedError {
  constructor(location: string) {
    super(`${location} does not exist.`, {
      hint: "It has been moved or deleted. Put it back, or start a new run.",
    });
  }
}

export function joinPath(...steps: string[]): string {
  return steps.filter((step) => step !== "").join("/");
}

/** A small file whole, or undefined when it does not exist. */
export async function readBytes(store: Store, path: string): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];

  try {
    for await (const chunk of store.read(path)) chunks.push(chunk);
  } catch (error) {
    if (error instanceof MissingFileError) return undefined;
    throw error;
  }

  return Buffer.concat(chunks);
}

export async function readText(store: Store, path: string): Promise<string | undefined> {
  return (await readBytes(store, path))?.toString("utf8");
}

/** Replaces the file atomically. */
export async function writeFile(
  store: Store,
  path: string,
  content: string | Iterable<Buffer> | AsyncIterable<Buffer>,
): Promise<void> {
  const writer = store.openWriter(path);

  try {
    for await (const chunk of typeof content === "string" ? [Buffer.from(content)] : content) {
      await writer.write(chunk);
    }
    await writer.commit();
  } catch (error) {
    await writer.discard();
    throw error;
  }
}

export async function listFiles(store: Store, folder: string): Promise<StoredFile[]> {
  const files: StoredFile[] = [];
  for await (const file of store.list(folder)) files.push(file);

  return files;
}
