import { readdir } from "node:fs/promises";
import { diskError } from "../../../shared/storage/disk-error.js";
import { joinPath, listFiles } from "../../../shared/storage/files.js";
import { FolderStore, statIfExists } from "../../../shared/storage/folder-store.js";
import type { Store, StoredFile } from "../../../shared/storage/store.js";

/** A folder of input files, local or in Blob Storage. */
export interface InputFolder {
  readonly store: Store;
  /** Lists the files up to `depth` levels down. It may list deeper ones too. */
  list(depth: number): Promise<StoredFile[]>;
}

export function blobFolder(store: Store): InputFolder {
  return { store, list: () => listFiles(store, "") };
}

/** Unlike a staging folder, people's folders hold links to other folders, which are followed. */
export function localFolder(root: string): InputFolder {
  const store = new FolderStore(root);

  async function gather(files: StoredFile[], path: string, depth: number): Promise<StoredFile[]> {
    const location = store.describe(path);
    const status = await statIfExists(location);

    if (status?.isDirectory() && depth > 0) {
      const names = await readdir(location).catch((error) => {
        throw diskError("list", location, error);
      });

      for (const name of names) await gather(files, joinPath(path, name), depth - 1);
    } else if (path !== "" && (!status || status.isFile())) {
      // A broken link is listed too, so that reading it fails. Leaving it out would lose records silently.
      files.push({ path, bytes: status?.size ?? 0, modifiedAt: status?.mtimeMs ?? 0 });
    }

    return files;
  }

  return { store, list: (depth) => gather([], "", depth) };
}
