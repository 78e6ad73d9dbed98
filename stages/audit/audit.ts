import { type Context, notify } from "../../shared/context.js";
import { fingerprint } from "../../shared/fingerprint.js";
import { type AuditRecord, readAudit, saveAudit } from "../../shared/run/audit-record.js";
import { countOf, readRejectedFile } from "../../shared/run/format.js";
import { hashFile, hashFileLine } from "../../shared/run/hash-file.js";
import { keyFile, keyFileLine } from "../../shared/run/key-file.js";
import { LineFileWriter } from "../../shared/run/line-file.js";
import { DamagedPartError, readPart } from "../../shared/run/parts.js";
import type { CompleteRun, Run } from "../../shared/run/run.js";
import { undefinedIfDamaged } from "../../shared/run/stored-file.js";
import { Inspection } from "./inspection.js";
import type { TargetRules } from "./rules.js";

export function hasDamagedParts({ result }: AuditRecord): boolean {
  return result.findings.some(({ kind }) => kind === "checksum");
}

/** The run's audit under these rules, unless a part was damaged, which may have been mended since. */
export async function findAudit(run: Run, rules: TargetRules): Promise<AuditRecord | undefined> {
  const audit = await readAudit(run, fingerprint(rules.definition)).catch(undefinedIfDamaged);

  return audit && !hasDamagedParts(audit) ? audit : undefined;
}

/** Reads the whole run once, and stores what it found in the run. */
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

  for (const [index, part] of parts.entries()) {
    const keys = new LineFileWriter(run, keyFile(part, rules.keyDefinition));
    const hashes = rules.needsHashes ? new LineFileWriter(run, hashFile(part)) : undefined;

    try {
      for await (const { firstLine, lines } of readPart(run, part, context.signal)) {
        const found = lines.map((text, offset) => inspection.add(text, [index, firstLine + offset]));

        await keys.write(Buffer.from(found.map(({ key, bytes }) => keyFileLine(key, bytes)).join("")));
        await hashes?.write(Buffer.from(lines.map(hashFileLine).join("")));
        await inspection.spillIfFull();

        documents += lines.length;
        context.report({ type: "progress", stage: "audit", documents, totalDocuments });
      }

      await keys.commit();
      await hashes?.commit();
    } catch (error) {
      if (!(error instanceof DamagedPartError)) throw error;
      inspection.findings.add("checksum", { part: part.name, reason: `the part ${error.reason}` });
    } finally {
      await Promise.all([keys.discard(), hashes?.discard()]);
    }
  }
}
