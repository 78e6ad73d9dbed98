import { posix, resolve, sep } from "node:path";
import picomatch from "picomatch";
import type { Context } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import type { FilesSourceSettings } from "../../../shared/pipeline/files-source.js";
import { openBlobStore } from "../../../shared/storage/open-blob-store.js";
import type { Store, StoredFile } from "../../../shared/storage/store.js";
import { SubStore } from "../../../shared/storage/sub-store.js";
import { isUrl, parseBlobUrl } from "./blob-url.js";
import { dataFiles } from "./data-files.js";
import { blobFolder, type InputFolder, localFolder } from "./input-folder.js";

export interface FoundFiles {
  readonly store: Store;
  /** At least one, in the order of their names. */
  readonly files: readonly StoredFile[];
}

interface Search {
  /** With `/` between its steps. */
  readonly path: string;
  folderAt(folder: string): InputFolder;
}

const byName = new Intl.Collator("en", { numeric: true });

export async function findFiles(settings: FilesSourceSettings, context: Context): Promise<FoundFiles> {
  const search = await searchOf(settings, context);

  // A name is tried as it stands before it is read as a glob: real names hold brackets too.
  const found = (await oneFile(search)) ?? (await folder(search, context)) ?? (await glob(search, context));

  if (!found?.files.length) {
    const where = search.folderAt("").store.describe(search.path);
    throw new UsageError(found ? `${where} holds no data file.` : `No file matches ${where}.`, {
      hint: "Name a file, a folder, or a glob in quotes, such as 'exports/orders-*.jsonl'.",
    });
  }

  return { ...found, files: found.files.toSorted((a, b) => byName.compare(a.path, b.path)) };
}

async function searchOf(settings: FilesSourceSettings, context: Context): Promise<Search> {
  const { container } = settings;

  if (container === undefined && !isUrl(settings.path)) {
    return { path: resolve(context.directory, settings.path).replaceAll(sep, "/"), folderAt: localFolder };
  }

  const { location, path } =
    container === undefined
      ? parseBlobUrl(settings.path)
      : { location: { ...settings, container, section: "source" as const }, path: settings.path };
  const store = await openBlobStore(location, context);

  return {
    path: path.replace(/^\.?\/+|\/+$|^\.$/g, ""),
    folderAt: (folder) => blobFolder(new SubStore(store, folder === "." ? "" : folder)),
  };
}

async function oneFile({ path, folderAt }: Search): Promise<FoundFiles | undefined> {
  const { store } = folderAt(posix.dirname(path));
  const file = path === "" ? undefined : await store.stat(posix.basename(path));

  return file && { store, files: [file] };
}

async function folder({ path, folderAt }: Search, context: Context): Promise<FoundFiles | undefined> {
  const { store, list } = folderAt(path);
  const files = await list(Infinity);

  return files.length > 0 ? { store, files: await dataFiles(store, files, context) } : undefined;
}

async function glob({ path, folderAt }: Search, context: Context): Promise<FoundFiles | undefined> {
  const steps = path.split("/");

  // The folder above the glob may itself be called "Exports (old)", so the first wildcard is taken as the start.
  const wildcard = steps.findIndex((step) => /[*?]|\{.*,.*\}/.test(step));
  const first = wildcard === -1 ? steps.findIndex((step) => picomatch.scan(step).isGlob) : wildcard;
  if (first === -1) return undefined;

  const pattern = steps.slice(first).join("/");
  const { store, list } = folderAt(steps.slice(0, first).join("/") || (path.startsWith("/") ? "/" : ""));
  const isMatch = picomatch(pattern.replace(/[()]/g, "\\$&"), { dot: true, nonegate: true });

  const all = await list(pattern.includes("**") ? Infinity : steps.length - first);
  const matches = all.filter((file) => isMatch(file.path));
  if (matches.length === 0) return undefined;

  const asksForHidden = /(^|\/)[._]/.test(pattern);
  return { store, files: asksForHidden ? matches : await dataFiles(store, matches, context) };
}
