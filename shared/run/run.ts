import { command } from "../caller.js";
import { StoppedError } from "../errors.js";
import { MANIFEST_FORMAT, type Manifest } from "./format.js";
import type { RunHeader } from "./header.js";
import { type RunFolder, readState } from "./stored-file.js";

export const MANIFEST_FILE = "manifest.json";

export interface Run extends RunFolder {
  readonly header: RunHeader;
}

export interface CompleteRun extends Run {
  readonly manifest: Manifest;
}

export function readManifest(run: Run): Promise<Manifest | undefined> {
  return readState(run, MANIFEST_FILE, MANIFEST_FORMAT);
}

export async function requireComplete(run: Run): Promise<CompleteRun> {
  const manifest = await readManifest(run);

  if (!manifest) {
    throw new StoppedError(`Run ${run.id} has no manifest: its extract did not finish.`, {
      hint: `Finish it first, with ${command("extract", { runId: run.id })}.`,
    });
  }

  return { ...run, manifest };
}

export function shardOf(run: Run, slice: number): number {
  return slice % run.header.shards;
}

/** The clock only settles runs that began at the same moment, and those of format 1, which have no sequence number. */
export function isNewer({ id, header }: Run, other: Run): boolean {
  const order =
    header.sequence - other.header.sequence ||
    header.createdAt.localeCompare(other.header.createdAt) ||
    id.localeCompare(other.id);

  return order > 0;
}
