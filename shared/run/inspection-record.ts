import { z } from "zod";
import { count } from "../pipeline/rules.js";
import { AUDITS_FOLDER, type Flagged, parseFlagged } from "./audit-record.js";
import type { Part } from "./format.js";
import type { Run } from "./run.js";
import { type EntryFile, readState, writeState } from "./stored-file.js";

const fieldCounts = z.object({
  /** The index of the field that holds it, unless the document itself does. */
  parent: count.optional(),
  /** `null` for an array's items. */
  name: z.string().nullable(),
  types: z.array(count),
  documents: count,
  jsonText: count,
  shortest: count,
  longest: count,
  items: count,
});

const sizeCounts = z.object({
  documentsByPower: z.array(count),
  min: count,
  max: count,
  total: count,
});

const tally = z.object({
  fields: z.array(fieldCounts),
  moreFields: z.boolean(),
  sizes: sizeCounts,
  notes: z.array(z.object({ note: z.string(), documents: count, firstId: z.string().optional() })),
  /** The lines that taught the rules something. */
  lessons: z.array(z.string()),
  /** Whether the earlier parts could change the outcome, so that the part must be inspected after them. */
  needsOrder: z.boolean(),
});

const inspectionRecord = z.object({ sha256: z.string(), findings: count, tally });

export type FieldCounts = z.infer<typeof fieldCounts>;
export type SizeCounts = z.infer<typeof sizeCounts>;

/** What was counted in some lines, in a form that can be added to the counts of the lines before them. */
export type Tally = z.infer<typeof tally>;

/** What an unfinished audit has learned of one part. The part's keys are in its key file. */
export type InspectionRecord = z.infer<typeof inspectionRecord>;

function folderOf(rules: string): string {
  return `${AUDITS_FOLDER}/${rules}/inspected`;
}

export function readInspection(run: Run, rules: string, part: Part): Promise<InspectionRecord | undefined> {
  return readState(run, `${folderOf(rules)}/${part.name}.json`, { schema: inspectionRecord });
}

export function saveInspection(run: Run, rules: string, part: Part, record: InspectionRecord): Promise<void> {
  return writeState(run.store, `${folderOf(rules)}/${part.name}.json`, record);
}

/** Every finding of the part's lines. There is no file where there is no finding. */
export function inspectionFindings(rules: string, part: Part): EntryFile<Flagged> {
  return { path: `${folderOf(rules)}/${part.name}.findings`, parse: parseFlagged };
}

export function removeInspections(run: Run, rules: string): Promise<void> {
  return run.store.removeFolder(folderOf(rules));
}
