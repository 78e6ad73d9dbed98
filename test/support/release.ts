import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { CACHE, waitForLock } from "./cache.js";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));

export interface Release {
  /** The release's files, built, with the dependencies of its own lock file. */
  readonly folder: string;
  /** The script of its command. */
  readonly command: string;
}

const execute = promisify(execFile);

/** Builds the commit into the cache, unless git's history lacks it. */
export async function prepareRelease(commit: string): Promise<Release & { isAvailable: boolean }> {
  const folder = join(CACHE, `release-${commit}`);
  const isAvailable = await isInHistory(commit);

  if (isAvailable) await buildOnce(commit, folder);
  else console.warn(`Skipped what needs release ${commit}: git's history lacks that commit.`);

  return { folder, command: join(folder, "dist/pipelines/cli.js"), isAvailable };
}

function isInHistory(commit: string) {
  return execute("git", ["cat-file", "-e", `${commit}^{commit}`], { cwd: CHECKOUT }).then(
    () => true,
    () => false,
  );
}

async function buildOnce(commit: string, folder: string) {
  const ready = join(folder, "ready");
  const lock = await waitForLock(`release-${commit}.lock`);

  try {
    if (existsSync(ready)) return;

    await rm(folder, { recursive: true, force: true });
    await mkdir(folder, { recursive: true });

    await execute("git", ["archive", "--output", join(folder, "source.tar"), commit], { cwd: CHECKOUT });
    await execute("tar", ["-xf", "source.tar"], { cwd: folder });
    await execute("npm", ["ci", "--ignore-scripts", "--no-audit", "--no-fund"], { cwd: folder });
    await execute("npm", ["run", "build"], { cwd: folder });
    await writeFile(ready, "");
  } finally {
    await lock.release();
  }
}
