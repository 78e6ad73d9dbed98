// What is stored about a run of a set as a whole, in `<prefix>/.set/<run id>/`. No member can have that name.

import { z } from "zod";
import { Staging } from "../../../shared/run/staging.js";
import {
  type FileFormat,
  readState,
  undefinedIfDamaged,
  writeState,
} from "../../../shared/run/stored-file.js";
import { SubStore } from "../../../shared/storage/sub-store.js";
import type { PipelineSet } from "./pipeline-set.js";

/** Written before the first member is extracted, and removed once the last one is staged. */
export interface Pending {
  readonly createdAt: string;
  readonly pipelines: readonly string[];
}

const PENDING_FILE = "pending.json";
const NOT_CARRIED_FILE = "not-carried.json";

const PENDING_FORMAT: FileFormat<Pending> = {
  schema: z.object({ createdAt: z.iso.datetime(), pipelines: z.array(z.string()) }),
};

const NOT_CARRIED_FORMAT: FileFormat<{ tables: string[] }> = {
  schema: z.object({ tables: z.array(z.string()) }),
};

export class SetRecords {
  readonly #staging: Staging;

  private constructor(staging: Staging) {
    this.#staging = staging;
  }

  static async open({ members: [first], context }: PipelineSet): Promise<SetRecords> {
    if (!first) throw new Error("A set that was checked has a member.");

    const folder = await Staging.openSetFolder(first.call.pipeline, context);

    return new SetRecords(new Staging(new SubStore(folder, ".set")));
  }

  pending(runId: string): Promise<Pending | undefined> {
    return readState(this.#staging.folderOf(runId), PENDING_FILE, PENDING_FORMAT);
  }

  async allPending(): Promise<Map<string, Pending>> {
    const found = new Map<string, Pending>();

    for (const runId of await this.runIds()) {
      const pending = await this.pending(runId);
      if (pending) found.set(runId, pending);
    }

    return found;
  }

  runIds(): Promise<string[]> {
    return this.#staging.store.folders("");
  }

  async addPending(runId: string, names: readonly string[]): Promise<void> {
    const { createdAt = new Date().toISOString(), pipelines = [] } = (await this.pending(runId)) ?? {};
    const all = [...new Set([...pipelines, ...names])];

    if (all.length > pipelines.length) await this.#savePending(runId, { createdAt, pipelines: all });
  }

  async removePending(runId: string, names: readonly string[]): Promise<void> {
    const pending = await this.pending(runId);
    if (!pending) return;

    const staged = new Set(names);
    const pipelines = pending.pipelines.filter((name) => !staged.has(name));

    if (pipelines.length > 0) await this.#savePending(runId, { ...pending, pipelines });
    else await this.#staging.folderOf(runId).store.remove(PENDING_FILE);
  }

  /** As the last reconcile of the whole file found them. */
  async notCarried(runId: string): Promise<string[] | undefined> {
    const folder = this.#staging.folderOf(runId);

    return (await readState(folder, NOT_CARRIED_FILE, NOT_CARRIED_FORMAT).catch(undefinedIfDamaged))?.tables;
  }

  saveNotCarried(runId: string, tables: readonly string[]): Promise<void> {
    return writeState(this.#staging.folderOf(runId).store, NOT_CARRIED_FILE, { tables });
  }

  remove(runId: string): Promise<void> {
    return this.#staging.store.removeFolder(this.#staging.folderOf(runId).id);
  }

  #savePending(runId: string, pending: Pending): Promise<void> {
    return writeState(this.#staging.folderOf(runId).store, PENDING_FILE, pending);
  }
}
