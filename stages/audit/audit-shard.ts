import type { Context } from "../../shared/context.js";
import { fingerprint } from "../../shared/fingerprint.js";
import { countOf } from "../../shared/run/format.js";
import { saveInspection } from "../../shared/run/inspection-record.js";
import { type CompleteRun, shardOf } from "../../shared/run/run.js";
import { FieldProfiler } from "./field-profiler.js";
import { findInspection, inspectPart } from "./inspect-part.js";
import { LineInspector } from "./line-inspector.js";
import type { TargetRules } from "./rules.js";

/** Inspects each of the shard's parts by itself, and stores what it learned for `auditRun` to merge. */
export async function auditShard(
  run: CompleteRun,
  shard: number,
  rules: TargetRules,
  context: Context,
): Promise<{ parts: number; documents: number }> {
  const parts = run.manifest.parts.filter(({ slice }) => shardOf(run, slice) === shard);
  const totalDocuments = countOf(parts);
  let documents = 0;
  let saved = 0;

  function advance(count: number): void {
    documents += count;
    context.report({ type: "progress", stage: "audit", documents, totalDocuments, saved });
  }

  for (const part of parts) {
    const job = { run, part, rules, context };

    if (await findInspection(job)) {
      saved += part.count;
      advance(part.count);
      continue;
    }

    const inspector = new LineInspector(rules.fresh?.() ?? rules, new FieldProfiler());
    const record = await inspectPart(job, inspector, (batch) => advance(batch.documents));

    await saveInspection(run, fingerprint(rules.definition), part, record);
    saved += part.count;
    advance(0);
  }

  return { parts: parts.length, documents };
}
