import { type Context, notify } from "../../shared/context.js";
import { fingerprint } from "../../shared/fingerprint.js";
import { type AuditRecord, readAudit, saveAudit } from "../../shared/run/audit-record.js";
import { countOf, readRejectedFile } from "../../shared/run/format.js";
import {
  type InspectionRecord,
  removeInspections,
  saveInspection,
} from "../../shared/run/inspection-record.js";
import { keyFile } from "../../shared/run/key-file.js";
import { readLineFile } from "../../shared/run/line-file.js";
import { DamagedPartError } from "../../shared/run/parts.js";
import type { CompleteRun, Run } from "../../shared/run/run.js";
import { undefinedIfDamaged } from "../../shared/run/stored-file.js";
import { wholeLines } from "../../shared/storage/lines.js";
import { findInspection, inspectPart, type PartJob, readFindings } from "./inspect-part.js";
import { adviceOf, Inspection } from "./inspection.js";
import type { TargetRules } from "./rules.js";

export function hasDamagedParts({ result }: AuditRecord): boolean {
  return result.findings.some(({ kind }) => kind === "checksum");
}

/** The run's audit under these rules, unless a part was damaged, which may have been mended since. */
export async function findAudit(run: Run, rules: TargetRules): Promise<AuditRecord | undefined> {
  const audit = await readAudit(run, fingerprint(rules.definition)).catch(undefinedIfDamaged);

  return audit && !hasDamagedParts(audit) ? withFreshAdvice(audit, rules) : undefined;
}

/** The stored advice is in the words of whoever audited the run, who may have been the other kind of caller. */
function withFreshAdvice(audit: AuditRecord, rules: TargetRules): AuditRecord {
  const advice = adviceOf(rules);
  const findings = audit.result.findings.map((found) => ({
    ...found,
    advice: advice[found.kind] ?? found.advice,
  }));

  return { ...audit, result: { ...audit.result, findings } };
}

/** Reads each part that no shard or earlier attempt has inspected, and stores in the run what was found in them all. */
export async function auditRun(run: CompleteRun, rules: TargetRules, context: Context): Promise<AuditRecord> {
  const { documents, bytes, parts, setAside } = run.manifest;
  const rulesKey = fingerprint(rules.definition);
  const inspection = new Inspection(rules, documents, ([part, line]) => ({ part: parts[part]?.name, line }));

  try {
    await countRejected(run, inspection, context);
    await inspectParts(run, rules, inspection, context);

    // The summary repeats these, but only after a load has ended.
    for (const warning of rules.warnings?.() ?? []) notify(context, warning);

    const found = await inspection.finish(context.signal);
    const { flaggedParts, flaggedLines } = await inspection.findings.save(run, rulesKey);

    const audit: AuditRecord = {
      rules: rulesKey,
      auditedAt: new Date().toISOString(),
      result: { documents, bytes, rejected: flaggedLines + countOf(setAside), ...found },
      flaggedParts,
      learned: rules.learned?.(),
    };
    await saveAudit(run, audit);
    context.report({
      type: "progress",
      stage: "audit",
      documents,
      totalDocuments: documents,
      saved: documents,
    });

    // The next audit must check the parts against their checksums again.
    await removeInspections(run, rulesKey);

    return audit;
  } finally {
    await inspection.dispose();
  }
}

async function countRejected(run: CompleteRun, inspection: Inspection, context: Context): Promise<void> {
  for (const file of run.manifest.setAside) {
    for await (const entries of readRejectedFile(run, file, context.signal)) {
      for (const { kind, reason, position } of entries) inspection.findings.add(kind, { reason, position });
    }
  }
}

async function inspectParts(
  run: CompleteRun,
  rules: TargetRules,
  inspection: Inspection,
  context: Context,
): Promise<void> {
  const { parts, documents: totalDocuments } = run.manifest;
  let documents = 0;
  let saved = 0;
  let isWhole = true;

  function advance(count: number): void {
    documents += count;
    context.report({ type: "progress", stage: "audit", documents, totalDocuments, saved });
  }

  for (const [index, part] of parts.entries()) {
    const job = { run, part, rules, context };
    const stored = await findInspection(job);

    if (stored && inspection.adopt(stored.tally)) {
      await addStored(job, index, stored, inspection);
      saved += part.count;
      advance(part.count);
      continue;
    }

    const record = await addPart(job, index, inspection, advance);
    isWhole &&= record !== undefined;

    // A record builds on the parts before it, so they must be whole. The last one would save little.
    if (record && isWhole && index < parts.length - 1) {
      await saveInspection(run, fingerprint(rules.definition), part, record);

      // A part whose findings depend on the order is inspected again all the same.
      if (!record.tally.needsOrder) saved += part.count;
      advance(0);
    }
  }
}

/** Undefined when the part is damaged. */
async function addPart(
  job: PartJob,
  index: number,
  inspection: Inspection,
  advance: (documents: number) => void,
): Promise<InspectionRecord | undefined> {
  const inspector = inspection.nextInspector();

  try {
    return await inspectPart(job, inspector, async ({ documents, keys, findings }) => {
      await inspection.findings.flagAll(index, findings);
      await inspection.keys.add(index, keys);
      advance(documents);
    });
  } catch (error) {
    if (!(error instanceof DamagedPartError)) throw error;

    inspection.findings.add("checksum", { part: job.part.name, reason: `the part ${error.reason}` });
    return undefined;
  } finally {
    inspection.merge(inspector.tally());
  }
}

async function addStored(
  job: PartJob,
  index: number,
  record: InspectionRecord,
  inspection: Inspection,
): Promise<void> {
  const { run, part, rules, context } = job;
  const keys = readLineFile(run, keyFile(part, rules.keyDefinition), context.signal);

  for await (const findings of readFindings(job, record)) await inspection.findings.flagAll(index, findings);
  for await (const lines of wholeLines(keys)) await inspection.keys.add(index, lines);
  inspection.merge(record.tally);
}
