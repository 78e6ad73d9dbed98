import { randomBytes } from "node:crypto";
import { z } from "zod";
import { count } from "../pipeline/rules.js";
import { SubStore } from "../storage/sub-store.js";
import type { Run } from "./run.js";
import { type RunSize, runSizeSchema } from "./run-size.js";
import { type FileFormat, type RunFolder, readState, writeState } from "./stored-file.js";

/** Once a load is finished, written + unchanged + rejected is the number of records read from the source. */
export interface LoadResult {
  /** Documents that were written. With `unchanged` and `rejected`, every record that was read. */
  readonly written: number;
  /** Documents that needed no write. */
  readonly unchanged: number;
  /** Documents, or a Delta table's rows, that were deleted. */
  readonly deleted: number;
  /** Records that the extract, the audit or the target rejected. */
  readonly rejected: number;
  /** The request units spent, less what a killed process spent after its last save. */
  readonly requestCharge: number;
  /** Delta tables only: how many of `written` were inserted. */
  readonly inserted?: number;
  /** Delta tables only: how many of `written` updated a row. */
  readonly updated?: number;
  /** Delta tables only: the version that holds the run. */
  readonly version?: number;
}

export interface LoadReference {
  readonly runId: string;
  readonly loadId: string;
}

/** One load of a run into a target, over any number of attempts. `--restart` begins another. */
export interface LoadRecord extends LoadReference {
  /** A fingerprint of the target's address, which names its folder. */
  readonly targetKey: string;
  /** The target's address, for people. */
  readonly target: string;
  /** The pipeline whose history the load is part of. Absent where `RunHeader.owner` is. */
  readonly pipelineId?: string;
  /** A fingerprint of the settings that may not change while the load is unfinished. */
  readonly definition: string;
  /** The audit whose findings are rejected. */
  readonly rules: string;
  readonly startedAt: string;
  /** The container's or table's own id, which changes when someone recreates it. */
  readonly targetIdentity?: string;
  /** Set when the load leaves documents that it finds alone, so that sending a line does not make its id ours. */
  readonly insertOnly?: boolean;
  /** The pipeline's load into this target before this one. */
  readonly previous?: LoadReference;
  /** Set when the load was planned against what earlier loads left. */
  readonly changes?: { readonly known: number; readonly unchanged: number; readonly deletes: number };
  /** Of the last whole run in the target: this one, or for a repair the one before it. */
  readonly size?: RunSize;
  /** Whether the target may hold documents that no load on record wrote, and that `deleteMissing` cannot find. */
  readonly hasUnknownDocuments?: boolean;
  /** Whether the load leaves documents in the target that its run may lack, without looking for them. */
  readonly mayHaveLeftovers?: boolean;
  readonly finishedAt?: string;
  readonly result?: LoadResult;
}

const LOAD_FORMAT: FileFormat<LoadRecord> = {
  schema: z
    .object({
      runId: z.string(),
      loadId: z.string().regex(/^\w+$/),
      targetKey: z.string().regex(/^\w+$/),
      target: z.string(),
      pipelineId: z.string().optional(),
      definition: z.string(),
      rules: z.string(),
      startedAt: z.string(),
      targetIdentity: z.string().optional(),
      insertOnly: z.boolean().optional(),
      previous: z.object({ runId: z.string(), loadId: z.string() }).optional(),
      changes: z.object({ known: count, unchanged: count, deletes: count }).optional(),
      size: runSizeSchema.optional(),
      hasUnknownDocuments: z.boolean().optional(),
      mayHaveLeftovers: z.boolean().optional(),
      finishedAt: z.string().optional(),
      result: z
        .object({
          written: count,
          unchanged: count,
          deleted: count,
          rejected: count,
          requestCharge: z.number(),
        })
        .optional(),
    })
    .refine(({ finishedAt, result }) => (finishedAt === undefined) === (result === undefined), {
      path: ["result"],
    }),
};

const RESTARTED_FILE = "replaced-load.json";

export const TARGETS_FOLDER = "targets";

export function newLoadId(): string {
  return randomBytes(6).toString("hex");
}

/** The folder of all that a run stores about one target. */
export function targetFolder(run: RunFolder, targetKey: string): RunFolder {
  return { id: run.id, store: new SubStore(run.store, `${TARGETS_FOLDER}/${targetKey}`) };
}

/** The folder of everything that belongs to one load. */
export function loadFolder(run: Run, load: Pick<LoadRecord, "targetKey" | "loadId">): RunFolder {
  return { id: run.id, store: new SubStore(targetFolder(run, load.targetKey).store, load.loadId) };
}

/** The run's latest load into the target. */
export function readLoad(run: Run, targetKey: string): Promise<LoadRecord | undefined> {
  return readState(targetFolder(run, targetKey), "load.json", LOAD_FORMAT);
}

export function saveLoad(run: Run, load: LoadRecord): Promise<void> {
  return writeState(targetFolder(run, load.targetKey).store, "load.json", load);
}

/** Keeps the record of a load before another load of the same run takes its place. */
export function archiveLoad(run: Run, load: LoadRecord): Promise<void> {
  return writeState(loadFolder(run, load).store, RESTARTED_FILE, load);
}

/** A load of the run, be it the latest or an archived one. */
export async function findLoad(run: Run, targetKey: string, loadId: string): Promise<LoadRecord | undefined> {
  const latest = await readLoad(run, targetKey);
  if (latest?.loadId === loadId) return latest;

  return readState(loadFolder(run, { targetKey, loadId }), RESTARTED_FILE, LOAD_FORMAT);
}

/** The run's latest load into each target, oldest first. */
export async function readLoads(run: Run): Promise<LoadRecord[]> {
  const keys = await run.store.folders(TARGETS_FOLDER);
  const loads = await Promise.all(keys.map((key) => readLoad(run, key)));

  return loads.filter((load) => load !== undefined).sort((a, b) => a.startedAt.localeCompare(b.startedAt));
}
