import { z } from "zod";
import { count } from "../pipeline/rules.js";
import { sumOf } from "../sum-of.js";
import type { Origin } from "../sync/syncable.js";
import { type FileFormat, jsonLine, type RunFolder, readEntries } from "./stored-file.js";

export interface Part {
  readonly name: string;
  readonly slice: number;
  readonly count: number;
  /** Of the file as stored, like `sha256`. */
  readonly bytes: number;
  readonly sha256: string;
  /** Before compression. */
  readonly textBytes: number;
  /** In a run that sync made: the file with the `Origin` of each line. */
  readonly origins?: string;
}

/** A file of `RejectedRecord` entries. */
export interface RejectedFile {
  readonly name: string;
  readonly count: number;
}

/** `manifest.json`: written last, and the only proof that a run is complete. */
export interface Manifest {
  readonly runId: string;
  readonly completedAt: string;
  readonly documents: number;
  readonly bytes: number;
  readonly parts: readonly Part[];
  /** Records of the source that could not become a line. The key has its name from format 1. */
  readonly setAside: readonly RejectedFile[];
  /** In a run of changes: a file with the `id` and `partitionKey` of each document to delete. */
  readonly deletions?: { readonly name: string; readonly count: number };
}

export interface RejectedRecord {
  /** The kind of finding or refusal, such as `duplicate`. */
  readonly kind: string;
  /** What is wrong with this record. */
  readonly reason: string;
  /** The part that holds it, if it was staged. */
  readonly part?: string;
  /** Its line in that part, from 1. */
  readonly line?: number;
  /** Where in the source, for a record that never reached a part. */
  readonly position?: string;
  /** Its id, if it has one. */
  readonly id?: string;
  /** The record, whole. */
  readonly record: string;
  /** Set when the record is not valid text, and `record` holds its bytes as base64. */
  readonly encoding?: "base64";
}

/** As a file holds it. Only one that the extract of a sync rejected has an origin, which is not shown to users. */
export interface StoredRejection extends RejectedRecord {
  readonly origin?: Origin;
}

/** Stored names are joined to the run's folder, and must stay inside it. */
const fileName = z.string().refine((name) => name !== "" && !name.split(/[/\\]/).includes(".."));

export const partSchema = z.object({
  name: fileName,
  slice: count,
  count,
  bytes: count,
  sha256: z.string(),
  textBytes: count,
  origins: fileName.optional(),
});

export const rejectedFileSchema = z.object({ name: fileName, count });

export const MANIFEST_FORMAT: FileFormat<Manifest> = {
  schema: z
    .object({
      runId: z.string(),
      completedAt: z.string(),
      documents: count,
      bytes: count,
      parts: z.array(partSchema),
      setAside: z.array(rejectedFileSchema),
      deletions: rejectedFileSchema.optional(),
    })
    .refine(({ documents, parts }) => documents === countOf(parts), { path: ["documents"] }),
};

export const rejectedRecordSchema = z.object({
  kind: z.string(),
  reason: z.string(),
  part: z.string().optional(),
  line: count.optional(),
  position: z.string().optional(),
  id: z.string().optional(),
  record: z.string(),
  encoding: z.literal("base64").optional(),
  origin: z.object({ root: z.string(), children: z.array(z.string()) }).optional(),
});

export function readRejectedFile(
  folder: RunFolder,
  file: RejectedFile,
  signal?: AbortSignal,
): AsyncIterable<StoredRejection[]> {
  const parse = jsonLine(rejectedRecordSchema);

  return readEntries(folder, { path: file.name, count: file.count, parse }, signal);
}

export type Location = Pick<RejectedRecord, "part" | "line" | "position">;

export function describeLocation({ part, line, position }: Location): string {
  return position ?? (line === undefined ? (part ?? "") : `${part} line ${line}`);
}

/** How many records were read from the source: the staged lines, and those that could not become one. */
export function recordsRead({ documents, setAside }: Manifest): number {
  return documents + countOf(setAside);
}

export function countOf(files: readonly { readonly count: number }[]): number {
  return sumOf(files, (file) => file.count);
}
