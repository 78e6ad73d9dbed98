import {
  type ReconcileResult,
  refusedOrphans,
  type SourceChange,
} from "../../shared/run/reconcile-record.js";
import { sumOf } from "../../shared/sum-of.js";
import { counted, formatNumber } from "../../shared/wording.js";
import type { Result } from "../library/types.js";
import { indented, oneLine, table } from "./text.js";

const CHANGE_SENTENCES: Readonly<Record<SourceChange, string>> = {
  changed: "The source has changed since the extract began, which may explain the difference.",
  unchanged: "The source has not changed since the extract began, so that does not explain the difference.",
  unknown: "Whether the source has changed since the extract began cannot be told.",
};

/** What does not balance, or else what does. */
export function reconcileLine(result: ReconcileResult): string {
  if (!result.balanced) return problemsOf(result).join(", ");

  const rows = counted(
    sumOf(result.tables, (each) => each.rows),
    "row",
  );
  const totals = result.totals.length > 0 ? `, ${counted(result.totals.length, "total")} equal` : "";

  const mayMissRows = result.restrictions.length > 0 || result.blindSpot !== undefined;

  return `${rows} accounted for${mayMissRows ? " of those that the login sees" : ""}${totals}`;
}

function problemsOf(result: ReconcileResult): string[] {
  const unexplained = sumOf(result.tables, (each) => Math.abs(each.unexplained));
  const orphans = refusedOrphans(result);
  const lookups = result.lookups.filter((each) => each.expectedCopies !== each.stagedCopies).length;
  const totals = result.totals.filter((each) => each.source !== each.staged).length;

  const problems = [
    unexplained > 0 && `${counted(unexplained, "row")} unexplained`,
    orphans > 0 && `${counted(orphans, "row")} without a parent`,
    lookups > 0 && counted(lookups, "lookup differs", "lookups differ"),
    totals > 0 && counted(totals, "total differs", "totals differ"),
    hidesRows(result) && "rows or values may be hidden from the login",
    result.behindSync !== undefined && "sync has not caught up",
  ].filter((problem) => problem !== false);

  return problems.length > 0
    ? problems
    : ["the source's own counts disagree, as when it is written to meanwhile"];
}

function hidesRows({ restrictions, allowsHiddenRows }: ReconcileResult): boolean {
  return restrictions.length > 0 && !allowsHiddenRows;
}

/** The tables, and then whatever needs attention. */
export function describeReconciliation(result: ReconcileResult): string[] {
  const { tables, lookups, totals, examples, restrictions, blindSpot } = result;
  const places = [...tables, ...lookups];

  function nameOf({ table: name, path }: { table: string; path: string }): string {
    const isRepeated = places.filter((place) => place.table === name).length > 1;
    return oneLine(isRepeated && path !== "" ? `${name} (${path})` : name);
  }

  const blankIfZero = (count: number): string => (count === 0 ? "" : formatNumber(count));

  const blocks = [
    numberTable(
      ["Table", "Rows", "In documents", "Filtered", "Without a parent", "Unexplained"],
      tables.map((each) => [
        nameOf(each),
        formatNumber(each.rows),
        formatNumber(each.inDocuments),
        blankIfZero(each.filtered),
        blankIfZero(each.withoutParent),
        formatNumber(each.unexplained),
      ]),
    ),
    numberTable(
      ["Lookup", "Rows", "In no document", "Copies expected", "Copies staged"],
      lookups.map((each) => [
        nameOf(each),
        ...[each.rows, each.inNoDocument, each.expectedCopies, each.stagedCopies].map(formatNumber),
      ]),
    ),
    places
      .filter(({ rejected }) => rejected > 0)
      .map(
        (each) =>
          `Of ${nameOf(each)}, ${counted(each.rejected, "row is", "rows are")} in rejected records, which are not loaded.`,
      ),
    numberTable(
      ["Total that differs", "Source", "Staged"],
      totals
        .filter(({ source, staged }) => source !== staged)
        .map(({ name, source, staged }) => [oneLine(name), source, staged]),
    ),
    examples.length === 0
      ? []
      : [
          "Examples",
          ...indented(
            table(examples.map((each) => [each.kind.replace("-", " a "), nameOf(each), oneLine(each.key)])),
          ),
        ],
    restrictions.map(({ message, advice }) => oneLine(`${message} ${advice}`)),
    blindSpot === undefined ? [] : [oneLine(blindSpot)],
  ];

  return blocks.flatMap((lines) => (lines.length > 0 ? ["", ...lines] : []));
}

function numberTable(header: string[], rows: string[][]): string[] {
  return rows.length > 0 ? table([header, ...rows], [...header.keys()].slice(1)) : [];
}

/** What follows the closing line when the run and its source do not balance. `again` is the reconcile command. */
export function reconcileAdvice({ reconcile, notReconciled, extract }: Result, again: string): string[] {
  if (notReconciled !== undefined) return [`To count the source again: ${again}`];
  if (!reconcile || reconcile.balanced) return [];

  const { sourceChange, required, examples, behindSync } = reconcile;
  const hasKeys = examples.some(({ kind }) => kind !== "without-parent");

  return [
    required && extract !== undefined && "Nothing was sent to the target, because of reconcile: require.",
    behindSync !== undefined && oneLine(`${behindSync.reason} To catch up: ${behindSync.command}`),
    sourceChange !== undefined && CHANGE_SENTENCES[sourceChange],
    sourceChange !== undefined && !required && !hasKeys && `To look for the keys that differ: ${again}`,
    refusedOrphans(reconcile) > 0 &&
      "Rows without a parent are in no document. Check their embed's join. To accept them, set orphans: allow on it.",
    hidesRows(reconcile) && "To accept what the login cannot see, set source.hiddenRows: allow.",
  ].filter((line) => line !== false);
}
