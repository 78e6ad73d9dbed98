import { posix } from "node:path";
import { type Context, notify } from "../../../shared/context.js";
import { LOG_FOLDER } from "../../../shared/delta/log/log-files.js";
import { UsageError } from "../../../shared/errors.js";
import { MANIFEST_FORMAT } from "../../../shared/run/format.js";
import { HEADER_FILE } from "../../../shared/run/header.js";
import { MANIFEST_FILE } from "../../../shared/run/run.js";
import { readState } from "../../../shared/run/stored-file.js";
import type { Store, StoredFile } from "../../../shared/storage/store.js";
import { counted, someOf } from "../../../shared/wording.js";

/** Hidden files, Spark's and Hadoop's markers, editors' backups, and what people and Windows leave in folders. */
const NOT_DATA = /(^|\/)[._]|~$|\.md$|(^|\/)(Thumbs\.db|desktop\.ini)$/i;
const PART = /-\d{5,}\.jsonl(\.gz)?$/;
const MAX_NAMES_SHOWN = 5;

/** Leaves out what is surely not data, and says so. A file of unknown kind is read: skipping it could lose records. */
export async function dataFiles(
  store: Store,
  files: readonly StoredFile[],
  context: Context,
): Promise<StoredFile[]> {
  await requireNoDeltaTable(store, files);

  const runs = runFolders(files);
  for (const run of runs) await describeRun(store, run, files, context);

  const kept: StoredFile[] = [];
  const skipped: string[] = [];

  for (const file of files) {
    const run = runs.find((folder) => file.path.startsWith(folder));

    if (run !== undefined) {
      if (folderOf(file.path) === run && PART.test(file.path)) kept.push(file);
    } else if (NOT_DATA.test(file.path)) {
      skipped.push(file.path);
    } else {
      kept.push(file);
    }
  }

  if (skipped.length > 0) {
    const count = counted(skipped.length, "file that is", "files that are");
    notify(context, `Skipped ${count} hidden or not data: ${someOf(skipped.sort(), MAX_NAMES_SHOWN)}.`);
  }

  return kept;
}

/** A Delta table's folder keeps the files of old versions, so reading them all would bring deleted rows back. */
async function requireNoDeltaTable(store: Store, files: readonly StoredFile[]): Promise<void> {
  const refusal = (folder: string): UsageError =>
    new UsageError(`${store.describe(folder)} is a Delta table.`, {
      hint: "Read it with a source of type: delta.",
    });

  if (files.some(({ path }) => path.startsWith(`${LOG_FOLDER}/`))) throw refusal("");

  // A glob may leave the log out. It is beside the Parquet files, or above their partition folders.
  const parquetFiles = files.filter(({ path }) => path.endsWith(".parquet"));
  const roots = parquetFiles.map(({ path }) => folderOf(path).replace(/([^/=]+=[^/]*\/)+$/, ""));

  for (const root of new Set(roots)) {
    const folder = root.slice(0, -1);
    if ((await store.folders(folder)).includes(LOG_FOLDER)) throw refusal(folder);
  }
}

/** Empty, or ending in a slash. */
function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/") + 1);
}

function runFolders(files: readonly StoredFile[]): string[] {
  const paths = files.map(({ path }) => path);
  const candidates = paths.filter((path) => posix.basename(path) === HEADER_FILE).map(folderOf);

  return candidates.filter((folder) =>
    paths.some((path) => path === folder + MANIFEST_FILE || path.startsWith(`${folder}extract/slice-`)),
  );
}

async function describeRun(
  store: Store,
  run: string,
  files: readonly StoredFile[],
  context: Context,
): Promise<void> {
  const present = new Set(files.map(({ path }) => path));
  const manifest = await readState({ id: run, store }, run + MANIFEST_FILE, MANIFEST_FORMAT).catch(
    () => undefined,
  );
  const missing = (manifest?.parts ?? []).map(({ name }) => name).filter((name) => !present.has(run + name));

  let message = `${store.describe(run)} is a staged run, so only its parts are read.`;
  if (!manifest) message += " It has no readable manifest, and may lack documents.";
  if (missing.length > 0) message += ` Missing from it: ${someOf(missing, MAX_NAMES_SHOWN)}.`;

  notify(context, message);
}
