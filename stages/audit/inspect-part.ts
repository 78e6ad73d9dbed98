import type { Context } from "../../shared/context.js";
import { fingerprint } from "../../shared/fingerprint.js";
import type { Flagged } from "../../shared/run/audit-record.js";
import type { Part } from "../../shared/run/format.js";
import { hashFile, hashLines } from "../../shared/run/hash-file.js";
import {
  type InspectionRecord,
  inspectionFindings,
  readInspection,
} from "../../shared/run/inspection-record.js";
import { keyFile } from "../../shared/run/key-file.js";
import { isLineFileWhole, LineFileWriter } from "../../shared/run/line-file.js";
import { readPartLines } from "../../shared/run/parts.js";
import type { Run } from "../../shared/run/run.js";
import { readEntries, undefinedIfDamaged } from "../../shared/run/stored-file.js";
import { LineWriter } from "../../shared/storage/lines.js";
import type { LineInspector } from "./line-inspector.js";
import type { TargetRules } from "./rules.js";

export interface PartJob {
  readonly run: Run;
  readonly part: Part;
  readonly rules: TargetRules;
  readonly context: Context;
}

export interface InspectedBatch {
  readonly documents: number;
  /** Lines of a key file. */
  readonly keys: Buffer;
  readonly findings: readonly Flagged[];
}

/** Reads a part, and stores its keys and findings. Returns the record of that, for the caller to save. */
export async function inspectPart(
  { run, part, rules, context }: PartJob,
  inspector: LineInspector,
  onBatch: (batch: InspectedBatch) => Promise<void> | void,
): Promise<InspectionRecord> {
  const { path } = inspectionFindings(fingerprint(rules.definition), part);
  const findingsWriter = new LineWriter(run.store.openWriter(path));
  const keyWriter = new LineFileWriter(run, keyFile(part, rules.keyDefinition));
  const hashWriter = rules.needsHashes ? new LineFileWriter(run, hashFile(part)) : undefined;
  let findings = 0;

  try {
    for await (const { firstLine, lines } of readPartLines(run, part, context.signal, {
      reuseChunks: true,
    })) {
      const batch = inspectBatch(inspector, part, firstLine, lines);

      for (const finding of batch.findings) findingsWriter.add(JSON.stringify(finding));
      findings += batch.findings.length;

      await findingsWriter.flush();
      await keyWriter.write(batch.keys);
      await hashWriter?.write(hashLines(lines));
      await onBatch(batch);
    }

    if (findings > 0) await findingsWriter.commit();
    await keyWriter.commit();
    await hashWriter?.commit();

    return { sha256: part.sha256, findings, tally: inspector.tally() };
  } finally {
    await Promise.all([findingsWriter.discard(), keyWriter.discard(), hashWriter?.discard()]);
  }
}

function inspectBatch(
  inspector: LineInspector,
  part: Part,
  firstLine: number,
  lines: Buffer[],
): InspectedBatch {
  const findings: Flagged[] = [];
  let number = firstLine;

  for (const line of lines) {
    const { problems, id } = inspector.inspect(line);

    for (const problem of problems) findings.push({ ...problem, part: part.name, line: number, id });
    number++;
  }

  return { documents: lines.length, keys: inspector.keys.take(), findings };
}

/** The part's stored inspection, unless any file of it is damaged. */
export async function findInspection(job: PartJob): Promise<InspectionRecord | undefined> {
  const { run, part, rules, context } = job;

  try {
    const record = await readInspection(run, fingerprint(rules.definition), part);
    if (record?.sha256 !== part.sha256) return undefined;

    for await (const _ of readFindings(job, record));
    return (await isLineFileWhole(run, keyFile(part, rules.keyDefinition), context.signal))
      ? record
      : undefined;
  } catch (error) {
    return undefinedIfDamaged(error);
  }
}

export async function* readFindings(
  { run, part, rules, context }: PartJob,
  { findings }: InspectionRecord,
): AsyncIterable<Flagged[]> {
  const file = { ...inspectionFindings(fingerprint(rules.definition), part), count: findings };

  if (findings > 0) yield* readEntries(run, file, context.signal);
}
