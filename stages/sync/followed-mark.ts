// A load that sync builds on no longer tells what the target holds. The mark is kept in its run, so that this is still
// known when sync's own folder is lost, as by a copy that leaves out names which begin with a dot.

import type { PastLoad } from "../../shared/run/load-history.js";
import { loadFolder } from "../../shared/run/load-record.js";
import { writeState } from "../../shared/run/stored-file.js";
import type { Store } from "../../shared/storage/store.js";
import type { SyncArea } from "./sync-area.js";
import type { MemberTarget } from "./sync-state.js";

const FOLLOWED_FILE = "followed.json";

export async function isFollowed({ run, load }: PastLoad): Promise<boolean> {
  return (await loadFolder(run, load).store.stat(FOLLOWED_FILE)) !== undefined;
}

export async function markFollowed(past: PastLoad): Promise<void> {
  if (await isFollowed(past)) return;

  await writeState(loadFolder(past.run, past.load).store, FOLLOWED_FILE, { at: new Date().toISOString() });
}

export async function hasFollowedLoad(area: SyncArea, members: readonly MemberTarget[]): Promise<boolean> {
  return (await findMarked(area, members)).length > 0;
}

export async function clearFollowed(area: SyncArea, members: readonly MemberTarget[]): Promise<void> {
  for (const store of await findMarked(area, members)) await store.remove(FOLLOWED_FILE);
}

/** The folders of the marked loads that nothing has superseded. */
async function findMarked(area: SyncArea, members: readonly MemberTarget[]): Promise<Store[]> {
  const marked: Store[] = [];

  for (const past of await area.listCurrentLoads(members)) {
    if (await isFollowed(past)) marked.push(loadFolder(past.run, past.load).store);
  }

  return marked;
}
