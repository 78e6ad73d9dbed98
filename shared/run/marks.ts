// Small files that say what became of a run or a load. Each is kept in the run that it is about, so deleting a newer
// run can never make an older one look current.

import { z } from "zod";
import { type LoadRecord, loadFolder, TARGETS_FOLDER, targetFolder } from "./load-record.js";
import type { Run } from "./run.js";
import { type FileFormat, readState, writeState } from "./stored-file.js";

/** Something else was loaded into the target. */
export interface Superseded {
  /** When the other load happened. */
  readonly at: string;
  /** The run that was loaded. Absent for a direct copy, and in format 1. */
  readonly by?: string;
}

/** The run's data kept it from being loaded, so `--resume` starts a new run. */
export interface Refusal {
  readonly at: string;
  readonly reason: string;
  /** Set when it was the audit's findings, which other settings may allow. */
  readonly isForFindings?: boolean;
}

const SUPERSEDED_FILE = "superseded.json";
const REFUSED_FILE = "refused.json";

const SUPERSEDED_FORMAT: FileFormat<Superseded> = {
  schema: z.object({ at: z.string(), by: z.string().optional() }),
};

const REFUSAL_FORMAT: FileFormat<Refusal> = {
  schema: z.object({ at: z.string(), reason: z.string(), isForFindings: z.boolean().optional() }),
};

export function readSuperseded(run: Run, load: LoadRecord): Promise<Superseded | undefined> {
  return readState(loadFolder(run, load), SUPERSEDED_FILE, SUPERSEDED_FORMAT);
}

export function supersede(run: Run, load: LoadRecord, by: string | undefined): Promise<void> {
  return writeState(loadFolder(run, load).store, SUPERSEDED_FILE, { at: new Date().toISOString(), by });
}

/** The same for a run that had no load yet when a newer one was loaded. */
export function readRunSuperseded(run: Run, targetKey: string): Promise<Superseded | undefined> {
  return readState(targetFolder(run, targetKey), SUPERSEDED_FILE, SUPERSEDED_FORMAT);
}

export function supersedeRun(run: Run, targetKey: string, by: string | undefined): Promise<void> {
  return writeState(targetFolder(run, targetKey).store, SUPERSEDED_FILE, {
    at: new Date().toISOString(),
    by,
  });
}

export function readRefusal(run: Run, targetKey: string): Promise<Refusal | undefined> {
  return readState(targetFolder(run, targetKey), REFUSED_FILE, REFUSAL_FORMAT);
}

/** By any target. */
export async function findRefusal(run: Run): Promise<Refusal | undefined> {
  const targetKeys = await run.store.folders(TARGETS_FOLDER);

  return (await Promise.all(targetKeys.map((key) => readRefusal(run, key)))).find(Boolean);
}

export type NewRefusal = Omit<Refusal, "at">;

export function saveRefusal(run: Run, targetKey: string, refusal: NewRefusal): Promise<void> {
  return writeState(targetFolder(run, targetKey).store, REFUSED_FILE, {
    at: new Date().toISOString(),
    ...refusal,
  });
}

export async function clearRefusal(run: Run, targetKey: string): Promise<void> {
  const { store } = targetFolder(run, targetKey);

  if (await store.stat(REFUSED_FILE)) await store.remove(REFUSED_FILE);
}
