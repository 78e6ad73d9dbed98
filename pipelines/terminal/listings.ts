import { groupBy } from "../../shared/group-by.js";
import { sumOf } from "../../shared/sum-of.js";
import { counted, formatBytes, formatNumber, formatTime } from "../../shared/wording.js";
import type { DiffResult } from "../../stages/audit/diff-runs.js";
import type { CleanResult } from "../../stages/clean/clean.js";
import type { KeptReason } from "../../stages/clean/retention.js";
import type { Check } from "../library/check.js";
import type { RunSummary } from "../library/runs.js";
import type { Result } from "../library/types.js";
import { indented, table } from "./text.js";

const MAX_NAMES_LISTED = 3;

const KEPT_BECAUSE: Readonly<Record<KeptReason, string>> = {
  newest: "one of the newest",
  recent: "not old enough",
  unfinished: "unfinished (--force or --older-than deletes it)",
  "set-aside": "holds the newest rejected records (--force or --older-than deletes it)",
  baseline: "the next load is compared with it",
  "in-use": "in use",
  unreadable: "damaged (--run ID deletes it), or from a newer release",
  "other-pipeline": "another pipeline's",
};

export function describeClean({ deleted, kept, dryRun }: CleanResult): string[] {
  const verb = dryRun ? "would delete" : "deleted";
  const rows = [
    ...kept.map(({ runId, reason }) => ["kept", runId, KEPT_BECAUSE[reason]]),
    ...deleted.map((runId) => [verb, runId, ""]),
  ];

  return [
    ...table(rows),
    `${counted(deleted.length, "run")} ${dryRun ? "would be " : ""}deleted, ${kept.length} kept.`,
  ];
}

/** A line for each run and what became of it, with the number of pipelines that this holds for. */
export function describeSetClean(pipelines: Readonly<Record<string, Result>>): string[] {
  const outcomes = Object.entries(pipelines).flatMap(([name, { clean }]) => [
    ...(clean?.kept ?? []).map(({ runId, reason }) => ({ name, row: ["kept", runId, KEPT_BECAUSE[reason]] })),
    ...(clean?.deleted ?? []).map((runId) => ({
      name,
      row: [clean?.dryRun ? "would delete" : "deleted", runId, ""],
    })),
  ]);

  const rows = [...groupBy(outcomes, ({ row }) => row.join()).values()].map((group) => {
    const [verb = "", runId = "", reason = ""] = group[0].row;
    return [verb, runId, namesOrCount(group.map(({ name }) => name)), reason];
  });

  return rows.length > 0 ? table(rows) : ["There are no runs."];
}

function namesOrCount(names: readonly string[]): string {
  return names.length > MAX_NAMES_LISTED ? counted(names.length, "pipeline") : names.join(", ");
}

/** A run of a set takes one line for each state that its pipelines are in. */
function describeSetRuns(runs: readonly RunSummary[]): string[] {
  const groups = groupBy(runs, (run) =>
    [run.runId, run.state, run.scope, run.otherPipeline, !run.refused, !run.replacedAt].join(),
  );

  const rows = [...groups.values()].map((group) => {
    const [{ runId, state }] = group;
    const first = group.at(-1) ?? group[0];
    const rejected = sumOf(group, (run) => run.rejected ?? 0);
    const isStaged = group[0].documents !== undefined;

    return [
      runId,
      first.createdAt?.slice(0, 19).replace("T", " ") ?? "",
      namesOrCount(group.map(({ pipeline = "" }) => pipeline).sort()),
      state,
      isStaged ? formatNumber(sumOf(group, (run) => run.documents ?? 0)) : "",
      isStaged ? formatBytes(sumOf(group, (run) => run.bytes ?? 0)) : "",
      rejected ? formatNumber(rejected) : "",
      notesOn(first),
    ];
  });

  return [
    ...table(
      [["Run", "Started (UTC)", "Pipelines", "State", "Documents", "Size", "Rejected", ""], ...rows],
      [4, 5, 6],
    ),
    ...runs.flatMap(({ problem }) => problem ?? []),
  ];
}

export function describeRuns(runs: readonly RunSummary[]): string[] {
  if (runs.length === 0) return ["There are no runs."];
  if (runs[0]?.pipeline !== undefined) return describeSetRuns(runs);

  const rows = runs.map(({ runId, createdAt, state, documents, bytes, rejected, ...rest }) => [
    runId,
    createdAt?.slice(0, 19).replace("T", " ") ?? "",
    state,
    documents === undefined ? "" : formatNumber(documents),
    bytes === undefined ? "" : formatBytes(bytes),
    rejected ? formatNumber(rejected) : "",
    notesOn(rest),
  ]);

  return [
    ...table([["Run", "Started (UTC)", "State", "Documents", "Size", "Rejected", ""], ...rows], [3, 4, 5]),
    ...runs.flatMap(({ problem }) => problem ?? []),
  ];
}

function notesOn({ scope, otherPipeline, replacedAt, refused }: Omit<RunSummary, "runId" | "state">): string {
  const notes = [
    scope === "repair" && "repair",
    otherPipeline && "another pipeline's",
    refused !== undefined && "refused",
    replacedAt !== undefined && `replaced ${formatTime(replacedAt)}`,
  ];

  return notes.filter(Boolean).join(", ");
}

export function describeDiff(
  { added, changed, removed, unchanged, notCompared, examples, pipelines }: DiffResult,
  isMember = false,
): string[] {
  const counts = Object.entries({ added, changed, removed, unchanged });
  const summary = `${counts.map(([kind, count]) => `${formatNumber(count)} ${kind}`).join(", ")}.`;

  if (pipelines) {
    const details = Object.entries(pipelines)
      .filter(([, each]) => each.added + each.changed + each.removed + each.notCompared > 0)
      .flatMap(([name, each]) => [name, ...indented(describeDiff(each, true)), ""]);

    const gap = notCompared > 0 ? ` Not compared: ${counted(notCompared, "line")}.` : "";

    return [...details, `In ${counted(Object.keys(pipelines).length, "pipeline")}: ${summary}${gap}`];
  }

  const whyNotCompared =
    added + changed + removed + unchanged === 0 && isMember
      ? "of a pipeline that only one of the runs covers, or without a unique key."
      : "without a unique key. audit says which.";
  const unlisted = added + changed + removed - examples.length;

  return [
    ...table([
      ...(examples.length > 0 ? [["Change", "Key"]] : []),
      ...examples.map(({ kind, key }) => [kind, JSON.stringify(key)]),
    ]),
    ...(unlisted > 0 ? [`and ${formatNumber(unlisted)} more; --limit shows them`] : []),
    summary,
    ...(notCompared > 0 ? [`Not compared: ${counted(notCompared, "line")} ${whyNotCompared}`] : []),
  ];
}

export function describeChecks(checks: readonly Check[]): string[] {
  return [
    "ok      file     The pipeline file is valid.",
    ...checks.flatMap(({ pipeline, section, ok, message, hint }) => {
      const [first, ...rest] = [message, hint ?? []].flat().join("\n").split("\n");
      return [
        `${ok ? "ok    " : "FAILED"}  ${section.padEnd(9)}${pipeline ? `${pipeline}: ` : ""}${first}`,
        ...indented(rest, 17),
      ];
    }),
  ];
}
