import { randomBytes } from "node:crypto";
import { posix, resolve } from "node:path";
import { command } from "../caller.js";
import type { Context } from "../context.js";
import { UsageError } from "../errors.js";
import type { Pipeline } from "../pipeline/pipeline.js";
import { FolderStore } from "../storage/folder-store.js";
import { openBlobStore } from "../storage/open-blob-store.js";
import type { Store } from "../storage/store.js";
import { SubStore } from "../storage/sub-store.js";
import { didYouMean } from "../wording.js";
import { HEADER_FILE, HEADER_FORMAT, type RunHeader } from "./header.js";
import { isNewer, type Run } from "./run.js";
import { isUnreadable, type RunFolder, readState, stateText } from "./stored-file.js";

/** A run id is a folder's name and a word of a command, on every system. */
const RUN_ID = /^[A-Za-z0-9]([\w.-]{0,98}[\w-])?$/;

/** There can be one a second, so these runs have a folder of their own and are never listed. */
const CHANGES_RUN_ID = /^changes-\d{9,}$/;
const CHANGES_FOLDER = ".changes";

export function changesRunId(number: number): string {
  return `changes-${String(number).padStart(9, "0")}`;
}

/** Written first when a run is deleted: what is left of it is never taken for a run again. */
export const DELETED_FILE = "deleted.json";

export interface RunListing {
  /** Newest first. */
  readonly runs: Run[];
  /** Runs that are damaged, or from a newer release. */
  readonly unreadable: { readonly runId: string; readonly error: Error }[];
  /** Runs whose deletion was interrupted. */
  readonly halfDeleted: string[];
}

/** Such as `20260301-080000-123-9f3a`: the time in UTC, and a random ending. */
export function newRunId(): string {
  const time = new Date().toISOString().replace(/[-:Z]/g, "").replace(/[T.]/g, "-");

  return `${time}-${randomBytes(2).toString("hex")}`;
}

/** The runs under one prefix. Several pipelines may share it: see `Ownership`. */
export class Staging {
  readonly store: Store;

  constructor(store: Store) {
    this.store = store;
  }

  static async open({ name, staging }: Pipeline, context: Context, attempts?: number): Promise<Staging> {
    const root =
      (staging.connection ?? staging.endpoint) === undefined
        ? new FolderStore(resolve(context.directory, staging.folder ?? "staging"))
        : await openBlobStore(
            { ...staging, container: staging.container ?? "staging", section: "staging" },
            context,
            attempts,
          );

    return new Staging(new SubStore(root, staging.prefix ?? name));
  }

  /** The folder of the set that the pipeline is a member of. It holds a folder for each member. */
  static async openSetFolder(member: Pipeline, context: Context): Promise<Store> {
    const prefix = posix.dirname(member.staging.prefix ?? member.name);

    return (await Staging.open({ ...member, staging: { ...member.staging, prefix } }, context)).store;
  }

  async find(runId: string): Promise<Run | undefined> {
    const folder = this.folderOf(runId);
    if (await isDeleted(folder)) return undefined;

    const header = await readState(folder, HEADER_FILE, HEADER_FORMAT);
    return header && { ...folder, header };
  }

  async require(runId: string): Promise<Run> {
    const run = await this.find(runId);
    if (run) return run;

    const suggestion = didYouMean(runId, await this.store.folders(""));
    throw new UsageError(`There is no run ${runId} in ${this.store.describe("")}.${suggestion}`, {
      hint: `To list them, use ${command("runs")}.`,
    });
  }

  /** When two processes create the same run at once, both get the run of the first. */
  async create(header: Omit<RunHeader, "sequence">): Promise<Run> {
    const folder = this.folderOf(header.runId);

    if (await isDeleted(folder)) {
      throw new UsageError(`An earlier run ${header.runId} is only half deleted.`, {
        hint: "Run clean first, or choose another id.",
      });
    }

    const [newest] = (await this.list()).runs;
    const sequence = (newest?.header.sequence ?? 0) + 1;

    await folder.store.create(HEADER_FILE, stateText({ ...header, sequence }));
    return this.require(header.runId);
  }

  /** A folder without a run's header is someone else's, and is left out. */
  async list(): Promise<RunListing> {
    const listing: RunListing = { runs: [], unreadable: [], halfDeleted: [] };

    for (const runId of (await this.store.folders("")).filter((name) => RUN_ID.test(name))) {
      try {
        const run = await this.find(runId);

        if (run) listing.runs.push(run);
        else if (await isDeleted(this.folderOf(runId))) listing.halfDeleted.push(runId);
      } catch (error) {
        if (!isUnreadable(error)) throw error;
        listing.unreadable.push({ runId, error });
      }
    }

    listing.runs.sort((a, b) => (isNewer(a, b) ? -1 : 1));
    return listing;
  }

  /** The runs to choose the newest from. Throws while any run is unreadable, since that one may be the newest. */
  async listAllReadable(): Promise<Run[]> {
    const { runs, unreadable } = await this.list();
    if (unreadable[0]) throw unreadable[0].error;

    return runs;
  }

  folderOf(runId: string): RunFolder {
    if (!RUN_ID.test(runId)) {
      throw new UsageError(`${JSON.stringify(runId)} cannot be a run id.`, {
        hint: "Use up to 100 letters, digits, dots, hyphens and underscores, beginning with a letter or digit.",
      });
    }

    const folder = CHANGES_RUN_ID.test(runId) ? `${CHANGES_FOLDER}/${runId}` : runId;
    return { id: runId, store: new SubStore(this.store, folder) };
  }

  removeChangesRuns(): Promise<void> {
    return this.store.removeFolder(CHANGES_FOLDER);
  }
}

async function isDeleted({ store }: RunFolder): Promise<boolean> {
  return (await store.stat(DELETED_FILE)) !== undefined;
}
