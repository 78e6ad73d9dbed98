import type { AuditResult, Finding } from "../../shared/run/audit-record.js";
import { countOf, describeLocation } from "../../shared/run/format.js";
import type { Difference } from "../../shared/run/verify-record.js";
import { counted, formatBytes, formatNumber, formatTime } from "../../shared/wording.js";
import type { ExtractResult } from "../../stages/extract/extract.js";
import type { Result } from "../library/types.js";
import { describeReconciliation, reconcileLine } from "./reconciliation.js";
import { indented, oneLine, table } from "./text.js";

const EXAMPLES_SHOWN = 5;

/** A line for each stage that ran, and then whatever needs attention. */
export function describeStages(result: Result): string[] {
  const { runId, shard, clean, plan, extract, reconcile, auditShard, audit, load, verify } = result;
  const rows = [
    clean?.deleted.length ? ["clean", `${counted(clean.deleted.length, "stale run")} deleted`] : [],
    plan ? ["plan", `${counted(plan.shards, "shard")}, numbered from 0`] : [],
    extract ? ["extract", extractLine(extract)] : [],
    reconcile ? ["reconcile", alreadyDone(reconcile.alreadyDoneAt) + reconcileLine(reconcile)] : [],
    auditShard
      ? [
          "audit",
          `${counted(auditShard.documents, "document")} inspected, in ${counted(auditShard.parts, "part")}`,
        ]
      : [],
    audit ? ["audit", auditLine(audit)] : [],
    load ? ["load", loadLine(load)] : [],
    verify?.fixed
      ? [
          "fix",
          `${formatNumber(verify.fixed.written)} written, ${formatNumber(verify.fixed.deleted)} deleted`,
        ]
      : [],
    verify ? ["verify", verifyLine(verify)] : [],
  ].filter((row) => row.length > 0);
  if (rows.length === 0) return [];

  return [
    runId === null ? "No run was staged" : `Run ${runId}${shard === undefined ? "" : `, shard ${shard}`}`,
    ...indented(table(rows)),
    ...(reconcile ? describeReconciliation(reconcile) : []),
    ...(audit?.findings.flatMap(describeFinding) ?? []),
    ...(audit?.suggestions.flatMap((suggestion) => ["", `Note: ${oneLine(suggestion)}`]) ?? []),
    ...(verify?.examples.length
      ? ["", "Differences", ...indented(verify.examples.map(describeDifference))]
      : []),
  ];
}

function alreadyDone(at: string | undefined): string {
  return at === undefined ? "" : `already done at ${formatTime(at)}: `;
}

function extractLine({
  documents,
  rejected,
  bytes,
  parts,
  requestCharge = 0,
  alreadyDoneAt,
}: ExtractResult): string {
  if (documents + rejected === 0) return "0 documents: the source gave no records";

  return (
    alreadyDone(alreadyDoneAt) +
    joined([
      counted(documents, "document"),
      parts > 0 ? `${formatBytes(bytes)} in ${counted(parts, "part")}` : formatBytes(bytes),
      rejected > 0 && `${formatNumber(rejected)} rejected`,
      requestCharge > 0 && `${formatNumber(requestCharge)} RU`,
    ])
  );
}

function auditLine({ documents, findings, rejected }: AuditResult): string {
  const count = countOf(findings);
  if (count === 0) return `no findings in ${counted(documents, "document")}`;

  return joined([
    counted(count, "finding"),
    rejected > 0 && `${counted(rejected, "record")} cannot be loaded`,
  ]);
}

function loadLine(load: NonNullable<Result["load"]>): string {
  const { written, unchanged, deleted, rejected, requestCharge, inserted, updated, version } = load;
  const would = load.dryRun ? "would be " : "";
  const split =
    inserted === undefined
      ? ""
      : ` (${formatNumber(inserted)} inserted, ${formatNumber(updated ?? 0)} updated)`;

  return (
    alreadyDone(load.alreadyDoneAt) +
    joined([
      `${formatNumber(written)} ${would}written${split}`,
      unchanged > 0 && `${formatNumber(unchanged)} unchanged`,
      deleted > 0 && `${formatNumber(deleted)} ${would}deleted`,
      rejected > 0 && `${formatNumber(rejected)} ${would}rejected`,
      requestCharge > 0 && `${formatNumber(requestCharge)} RU`,
      version !== undefined && `table version ${version}`,
    ])
  );
}

function verifyLine(verify: NonNullable<Result["verify"]>): string {
  const { matched, missing, different, extra, extraChecked, skipped, rejected, requestCharge } = verify;

  return joined([
    `${formatNumber(matched)} matched`,
    `${formatNumber(missing)} missing`,
    `${formatNumber(different)} different`,
    extraChecked && `${formatNumber(extra)} extra`,
    rejected > 0 && `${formatNumber(rejected)} rejected`,
    skipped > rejected && `${formatNumber(skipped)} not judged`,
    requestCharge > 0 && `${formatNumber(requestCharge)} RU`,
  ]);
}

function describeFinding({ kind, count, advice, examples }: Finding): string[] {
  const shown = examples
    .slice(0, EXAMPLES_SHOWN)
    .map((example) => `${placeOf(example)}: ${oneLine(example.reason)}`);
  const more = count > shown.length ? [`and ${formatNumber(count - shown.length)} more`] : [];

  return ["", `${kind} (${formatNumber(count)})`, ...indented([...shown, ...more, advice])];
}

function describeDifference(difference: Difference): string {
  const { kind, path, staged = "absent", stored = "absent" } = difference;
  const detail = kind === "different" ? `: ${path} is ${staged} in the run and ${stored} in the target` : "";

  return oneLine(`${kind.padEnd(10)}${placeOf(difference)}${detail}`);
}

export function placeOf(place: Parameters<typeof describeLocation>[0] & { readonly id?: string }): string {
  return oneLine(
    joined([describeLocation(place), place.id !== undefined && `id ${JSON.stringify(place.id)}`]),
  );
}

function joined(pieces: readonly (string | false)[]): string {
  return pieces.filter(Boolean).join(", ");
}
