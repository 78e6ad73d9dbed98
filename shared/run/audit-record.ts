import { z } from "zod";
import type { Json } from "../json/value.js";
import { count } from "../pipeline/rules.js";
import { type Part, type RejectedRecord, recordsRead, rejectedRecordSchema } from "./format.js";
import type { CompleteRun, Run } from "./run.js";
import { type FileFormat, jsonLine, readEntries, readState, writeState } from "./stored-file.js";

export type FindingExample = Omit<RejectedRecord, "kind" | "record" | "encoding">;

/** All the findings of one kind. */
export interface Finding {
  /** Such as `duplicate` or `id-missing`. */
  readonly kind: string;
  /** How often it was found. */
  readonly count: number;
  /** What to do about it. */
  readonly advice: string;
  /** The first ten. */
  readonly examples: readonly FindingExample[];
}

export type JsonType = "string" | "number" | "boolean" | "null" | "object" | "array";

export interface FieldProfile {
  /** Such as `details[].price`. */
  readonly path: string;
  /** How many documents have the field at least once. */
  readonly documents: number;
  /** How many values of each type it holds. */
  readonly types: Partial<Record<JsonType, number>>;
  /** The lengths of its arrays, if it holds any. */
  readonly arrayLength?: { readonly min: number; readonly mean: number; readonly max: number };
  /** How many of its strings are the text of a JSON object or array. */
  readonly jsonText?: number;
}

export interface PartitionProfile {
  /** How many values the partition key has. */
  readonly distinctKeys: number;
  /** The largest logical partitions, each with its key as JSON text. */
  readonly largest: readonly { readonly key: string; readonly documents: number; readonly bytes: number }[];
  /** The most that one may hold. */
  readonly limitBytes: number;
}

export interface RunProfile {
  /** Up to 1,000 fields, 16 levels deep. */
  readonly fields: readonly FieldProfile[];
  /** Whether there were more fields than the profile lists. */
  readonly moreFields: boolean;
  /** The documents' sizes, in bytes. */
  readonly sizes: {
    readonly min: number;
    readonly mean: number;
    readonly max: number;
    readonly histogram: readonly { readonly upToBytes: number; readonly documents: number }[];
  };
  /** For Cosmos DB: the logical partitions. */
  readonly partitions?: PartitionProfile;
}

export interface CostEstimate {
  /** For inserting every document without an index. Replacing and indexing cost more. */
  readonly requestUnits: number;
  /** The throughput that `hours` assumes. */
  readonly ruPerSecond: number;
  /** How long the load would take. */
  readonly hours: number;
  /** A sentence on what the estimate assumes. */
  readonly basis: string;
}

export interface AuditResult {
  /** How many staged lines were checked. */
  readonly documents: number;
  /** The size of the parts as they are stored. */
  readonly bytes: number;
  /** An entry for each kind that was found, the most frequent first. */
  readonly findings: readonly Finding[];
  /** How many records have a finding, those that extract rejected included. */
  readonly rejected: number;
  /** Whether the run may be loaded: every part is whole, and `rejected` is within `maxRejects`. */
  readonly loadable: boolean;
  /** Things worth knowing that do not hold up a load. */
  readonly suggestions: readonly string[];
  /** The documents' fields, sizes and partitions. */
  readonly profile: RunProfile;
  /** For Cosmos DB: the least that the load will cost and take. */
  readonly estimate?: CostEstimate;
}

/** What an audit leaves in the run for the stages after it. */
export interface AuditRecord {
  /** A fingerprint of the target's rules, which names the audit's folder. */
  readonly rules: string;
  readonly auditedAt: string;
  readonly result: Omit<AuditResult, "loadable" | "estimate">;
  /** The parts that have findings. */
  readonly flaggedParts: readonly string[];
  /** What the target's rules learned about the run as a whole. */
  readonly learned?: Json;
}

/** A staged line that must not be sent. */
export type Flagged = Omit<RejectedRecord, "record" | "encoding"> & {
  readonly part: string;
  readonly line: number;
};

export const AUDITS_FOLDER = "audits";

const fieldProfile = z.object({
  path: z.string(),
  documents: count,
  types: z.record(z.string(), count),
  arrayLength: z.object({ min: count, mean: z.number(), max: count }).optional(),
});

const runProfile = z.object({
  fields: z.array(fieldProfile),
  moreFields: z.boolean(),
  sizes: z.object({
    min: z.number(),
    mean: z.number(),
    max: z.number(),
    histogram: z.array(z.object({ upToBytes: z.number(), documents: count })),
  }),
  partitions: z
    .object({
      distinctKeys: count,
      largest: z.array(z.object({ key: z.string(), documents: count, bytes: count })),
      limitBytes: count,
    })
    .optional(),
});

const finding = z.object({
  kind: z.string(),
  count,
  advice: z.string(),
  examples: z.array(z.object({ reason: z.string() })),
});

const AUDIT_FORMAT: FileFormat<AuditRecord> = {
  schema: z.object({
    rules: z.string(),
    auditedAt: z.string(),
    result: z.object({
      documents: count,
      bytes: count,
      findings: z.array(finding),
      rejected: count,
      suggestions: z.array(z.string()),
      profile: runProfile,
    }),
    flaggedParts: z.array(z.string()),
  }),
};

export const parseFlagged = jsonLine<Flagged>(
  rejectedRecordSchema.omit({ record: true, encoding: true }).extend({ part: z.string(), line: count }),
);

export function flaggedPath(rules: string, part: Part): string {
  return `${AUDITS_FOLDER}/${rules}/${part.name}.findings`;
}

export function readAudit(run: Run, rules: string): Promise<AuditRecord | undefined> {
  return readState(run, `${AUDITS_FOLDER}/${rules}/audit.json`, AUDIT_FORMAT);
}

export async function readLatestAudit(run: Run): Promise<AuditRecord | undefined> {
  const folders = await run.store.folders(AUDITS_FOLDER);
  const audits = await Promise.all(folders.map((rules) => readAudit(run, rules)));

  return audits
    .filter((audit) => audit !== undefined)
    .sort((a, b) => b.auditedAt.localeCompare(a.auditedAt))[0];
}

export function saveAudit(run: Run, audit: AuditRecord): Promise<void> {
  return writeState(run.store, `${AUDITS_FOLDER}/${audit.rules}/audit.json`, audit);
}

/** The part's flagged lines by number, each with its first finding. */
export async function readFlagged(run: Run, audit: AuditRecord, part: Part): Promise<Map<number, Flagged>> {
  const flagged = new Map<number, Flagged>();
  if (!audit.flaggedParts.includes(part.name)) return flagged;

  for await (const entries of readEntries(run, {
    path: flaggedPath(audit.rules, part),
    parse: parseFlagged,
  })) {
    for (const entry of entries) flagged.set(entry.line, entry);
  }

  return flagged;
}

/** How many records are left to load once the audit's findings are taken out. */
export function loadableRecords(run: CompleteRun, audit: AuditRecord): number {
  return recordsRead(run.manifest) - audit.result.rejected;
}
