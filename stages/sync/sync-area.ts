import { command } from "../../shared/caller.js";
import type { Context } from "../../shared/context.js";
import { DataError, StoppedError } from "../../shared/errors.js";
import type { PastLoad } from "../../shared/run/load-history.js";
import { readLoad } from "../../shared/run/load-record.js";
import { readSuperseded } from "../../shared/run/marks.js";
import { isInUse, LOCKS_FOLDER, RunInUseError, withRunLock } from "../../shared/run/run-lock.js";
import { Staging } from "../../shared/run/staging.js";
import {
  DamagedFileError,
  type RunFolder,
  readState,
  undefinedIfDamaged,
  writeState,
} from "../../shared/run/stored-file.js";
import { readText } from "../../shared/storage/files.js";
import type { Store } from "../../shared/storage/store.js";
import { SubStore } from "../../shared/storage/sub-store.js";
import {
  type MemberState,
  type MemberTarget,
  STATE_FILE,
  STATE_FORMAT,
  type SyncState,
} from "./sync-state.js";

const FOLDER = ".sync";

export class SyncRunningError extends StoppedError {
  constructor() {
    super("sync is running for this pipeline.", {
      hint: "Stop it first, with Ctrl-C or SIGTERM. Started again, it goes on from where it was.",
    });
  }
}

/** What a sync keeps under the prefix of a pipeline or a set. */
export class SyncArea {
  readonly #prefix: Store;
  readonly folder: RunFolder;

  constructor(prefix: Store, own: Store = new SubStore(prefix, FOLDER)) {
    this.#prefix = prefix;
    this.folder = { id: FOLDER, store: own };
  }

  /** Undefined when the pipeline is not synced. */
  async readState(): Promise<SyncState | undefined> {
    try {
      return await readState(this.folder, STATE_FILE, STATE_FORMAT);
    } catch (error) {
      if (!(error instanceof DamagedFileError)) throw error;

      throw new DataError(error.message, {
        hint: `Restore the file, or start afresh: ${command("sync", { drop: true })} forgets the position, and the next sync sends everything.`,
      });
    }
  }

  async hasState(): Promise<boolean> {
    return (await this.folder.store.stat(STATE_FILE)) !== undefined;
  }

  /** Works on a state that is damaged too, as long as the id can be made out. */
  async findSyncId(): Promise<string | undefined> {
    return /"syncId": "(\w+)"/.exec((await readText(this.folder.store, STATE_FILE)) ?? "")?.[1];
  }

  async save(state: Omit<SyncState, "savedAt">): Promise<SyncState> {
    const saved = { ...state, savedAt: new Date().toISOString() };

    await writeState(this.folder.store, STATE_FILE, saved);
    return saved;
  }

  /** The lock stays, since the caller holds it. */
  async forget(): Promise<void> {
    const { store } = this.folder;

    await store.remove(STATE_FILE);
    for (const folder of await store.folders(""))
      if (folder !== LOCKS_FOLDER) await store.removeFolder(folder);
  }

  stagingOf({ name }: Pick<MemberState, "name">): Staging {
    return new Staging(new SubStore(this.#prefix, name));
  }

  /** The member's finished load of that run, unless it is gone or something has been loaded over it. */
  async findCurrentLoad(member: MemberState, runId: string | undefined): Promise<PastLoad | undefined> {
    const run = runId === undefined ? undefined : await this.stagingOf(member).find(runId);
    const load = run && (await readLoad(run, member.targetKey));

    return run && load?.finishedAt && !(await readSuperseded(run, load)) ? { run, load } : undefined;
  }

  /** The members' loads, of any run, that nothing has superseded. One whose record is damaged is left out. */
  async listCurrentLoads(members: readonly MemberTarget[]): Promise<PastLoad[]> {
    const loads: PastLoad[] = [];

    for (const member of members) {
      for (const run of (await this.stagingOf(member).list()).runs) {
        const load = await readLoad(run, member.targetKey).catch(undefinedIfDamaged);
        if (load && !(await readSuperseded(run, load).catch(undefinedIfDamaged))) loads.push({ run, load });
      }
    }

    return loads;
  }

  isLocked(signal: AbortSignal): Promise<boolean> {
    return isInUse(this.folder, signal);
  }

  /** The work gets an area that refuses changes, and a signal that aborts, once the lock is lost. */
  async locked<T>(context: Context, work: (area: SyncArea, context: Context) => Promise<T>): Promise<T> {
    let isHeld = false;

    try {
      return await withRunLock(this.folder, undefined, context, ({ store }, held) => {
        isHeld = true;
        return work(new SyncArea(this.#prefix, store), held);
      });
    } catch (error) {
      throw !isHeld && error instanceof RunInUseError ? new SyncRunningError() : error;
    }
  }
}
