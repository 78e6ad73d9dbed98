// The summary of a pipeline set: a row for each pipeline, and the full story only of those that need attention.

import { sumOf } from "../../shared/sum-of.js";
import { counted, formatDuration, formatNumber } from "../../shared/wording.js";
import type { Result } from "../library/types.js";
import { reconcileLine } from "./reconciliation.js";
import { describeStages } from "./summary.js";
import { indented, oneLine, table } from "./text.js";
import { accountOf, finishingCommand, nextSteps, type SpellCommand } from "./verdict.js";

interface Column {
  readonly title: string;
  /** Undefined when the pipeline did not get that far. */
  count(result: Result): number | undefined;
  /** Whether the column is left out when it holds only zeros. */
  readonly isRare?: boolean;
}

const COLUMNS: readonly Column[] = [
  { title: "Documents", count: ({ extract, audit }) => (extract ?? audit)?.documents },
  {
    title: "Rows",
    count: ({ reconcile }) => reconcile && sumOf(reconcile.tables, ({ rows }) => rows),
  },
  {
    title: "Unexplained",
    count: ({ reconcile }) =>
      reconcile && sumOf(reconcile.tables, ({ unexplained }) => Math.abs(unexplained)),
    isRare: true,
  },
  { title: "Findings", count: ({ audit }) => audit && sumOf(audit.findings, ({ count }) => count) },
  { title: "Written", count: ({ load }) => load?.written },
  { title: "Unchanged", count: ({ load }) => load?.unchanged, isRare: true },
  { title: "Deleted", count: ({ load }) => load?.deleted, isRare: true },
  {
    title: "Rejected",
    count: ({ extract, audit, load, verify }) => (load ?? verify ?? audit ?? extract)?.rejected,
    isRare: true,
  },
  { title: "Fix wrote", count: ({ verify }) => verify?.fixed?.written },
  { title: "Fix deleted", count: ({ verify }) => verify?.fixed?.deleted },
  { title: "Matched", count: ({ verify }) => verify?.matched },
  { title: "Differ", count: ({ verify }) => verify && verify.missing + verify.different + verify.extra },
  {
    title: "RU",
    count: ({ load, verify }) =>
      (load ?? verify) && (load?.requestCharge ?? 0) + (verify?.requestCharge ?? 0),
    isRare: true,
  },
];

export function describeSet({ runId, shard, plan, reconcile, pipelines = {} }: Result): string[] {
  const members = Object.entries(pipelines);
  const results = Object.values(pipelines);
  const columns = COLUMNS.filter(({ count, isRare }) =>
    results.some((result) => (isRare ? count(result) : count(result) !== undefined)),
  );
  if (columns.length === 0 && !plan) return [];

  const cell = (count: number | undefined): string => (count === undefined ? "" : formatNumber(count));
  const rows = [
    ["Pipeline", ...columns.map(({ title }) => title)],
    ...members.map(([name, result]) => [name, ...columns.map(({ count }) => cell(count(result)))]),
    ...(members.length > 1 ? [["(all)", ...columns.map((column) => cell(totalOf(column, results)))]] : []),
  ];

  const notCarried = reconcile?.notCarried ?? [];

  return [
    `Run ${runId}${shard === undefined ? "" : `, shard ${shard}`}: ${counted(members.length, "pipeline")}`,
    ...indented(
      plan
        ? [`${counted(plan.shards, "shard")}, numbered from 0`]
        : table(
            rows,
            columns.map((_, index) => index + 1),
          ),
    ),
    ...members.flatMap(([name, result]) => detailsOf(name, result)),
    ...(notCarried.length > 0
      ? ["", "Tables that no pipeline carries", ...indented(notCarried.map(oneLine))]
      : []),
  ];
}

/** Undefined while some pipeline lacks the count, since the sum of the others would pass for the whole. */
function totalOf({ count }: Column, results: readonly Result[]): number | undefined {
  const counts = results.flatMap((result) => count(result) ?? []);

  return counts.length === results.length ? sumOf(counts, (each) => each) : undefined;
}

function detailsOf(name: string, result: Result): string[] {
  const { ok, reconcile, audit } = result;
  const hasReservations =
    reconcile && (!reconcile.balanced || reconcile.restrictions.length > 0 || reconcile.blindSpot);

  if (!ok || hasReservations)
    return [
      "",
      `${name}:`,
      ...indented(
        describeStages(result)
          .slice(1)
          .map((line) => line.replace(/^ {2}(?=[a-z]+ {2})/, "")),
      ),
    ];

  return audit?.suggestions.flatMap((suggestion) => ["", `Note on ${name}: ${oneLine(suggestion)}`]) ?? [];
}

/** The closing lines. `only` is what the user selected. */
export function describeSetVerdict(
  result: Result,
  command: SpellCommand,
  only: readonly string[] | undefined,
): string[] {
  const { runId, ok, shard, reconcile, pipelines = {} } = result;
  const results = Object.values(pipelines);
  const loads = results.flatMap(({ load }) => load ?? []);
  const time = formatDuration(result.seconds);

  const commandFor =
    (names: readonly string[] | undefined): SpellCommand =>
    (name, ...flags) =>
      command(name, ...(names ? ["--only", names.join(",")] : []), ...flags);

  if (loads.some(({ dryRun }) => dryRun)) return ["This was a dry run: the target was not changed."];

  if (ok && shard !== undefined) {
    const finishing = finishingCommand(results, runId, commandFor(only));
    return [`Shard ${shard} is done, in ${time}. After the last shard, finish the stage: ${finishing}`];
  }

  const outcome = ok
    ? `Done in ${time}${reservationOf(result)}.`
    : `The data needs attention (after ${time}).`;

  // Advice that holds for every pipeline is given once, for them all.
  const adviceOf = (each: Result, names: readonly string[] | undefined): string[] =>
    nextSteps(each, commandFor(names));
  const general = results.map((each) => new Set(adviceOf(each, only)));
  const common = [...(general[0] ?? [])].filter((line) => general.every((lines) => lines.has(line)));

  const particular = Object.entries(pipelines).flatMap(([name, each]) => {
    const forAll = adviceOf(each, only);

    return adviceOf(each, [name])
      .filter((_, index) => !common.includes(forAll[index] ?? ""))
      .map((line) => `${name}: ${line}`);
  });

  const isProven = reconcile?.required && reconcile.balanced;
  const isHeldBack =
    loads.length === 0 &&
    results.length > 1 &&
    results.some(
      ({ audit, extract, reconcile }) =>
        audit?.loadable === false || (extract && reconcile?.required && !reconcile.balanced),
    );

  return [
    [outcome, ...(isProven ? [`${reconcileLine(reconcile)}.`] : []), ...accountOfAll(loads)].join(" "),
    ...(isHeldBack ? ["The file is one unit, so no pipeline is loaded."] : []),
    ...common,
    ...particular,
    ...(reconcile?.notCarried?.length
      ? ["Give each table that is not carried a pipeline or an embed, or name it under skip."]
      : []),
  ];
}

function reservationOf({ reconcile, pipelines = {} }: Result): string {
  const unproven = Object.values(pipelines).filter(
    (each) => each.notReconciled !== undefined || each.reconcile?.balanced === false,
  );
  if (unproven.length > 0)
    return `, but the source of ${counted(unproven.length, "pipeline")} is not accounted for`;

  const notCarried = reconcile?.notCarried?.length;
  return notCarried ? `, but ${counted(notCarried, "table is", "tables are")} not carried` : "";
}

function accountOfAll(loads: readonly NonNullable<Result["load"]>[]): string[] {
  const [first] = loads;
  if (!first) return [];

  return accountOf({
    load: {
      ...first,
      alreadyDoneAt: loads.every(({ alreadyDoneAt }) => alreadyDoneAt) ? first.alreadyDoneAt : undefined,
      written: sumOf(loads, ({ written }) => written),
      unchanged: sumOf(loads, ({ unchanged }) => unchanged),
      rejected: sumOf(loads, ({ rejected }) => rejected),
    },
  });
}
