// The checks that a sign-off rests on. Each says what was found and when, or that it was not made.

import { asCommand } from "../../../shared/caller.js";
import { recordsRead } from "../../../shared/run/format.js";
import { type ReconcileResult, refusedOrphans } from "../../../shared/run/reconcile-record.js";
import { lastVerdict } from "../../../shared/run/verify-record.js";
import { sumOf } from "../../../shared/sum-of.js";
import { counted, formatNumber } from "../../../shared/wording.js";
import { blindSpotOf, isFromDatabase, type ReportInput, restrictionsOf } from "./report-input.js";

export interface Check {
  readonly title: string;
  /** `partial` found no fault, but leaves something out. */
  readonly state: "passed" | "partial" | "failed" | "unchecked";
  readonly summary: string;
  readonly at?: string;
}

export function visibilityCheck(input: ReportInput): Check {
  const { run, reconcile } = input;
  const title = "What the login sees";
  const tables = [...new Set(restrictionsOf(input).map(({ table }) => table))];

  if (tables.length > 0) {
    const summary = `Rows or values of ${tables.join(", ")} may be hidden from the login.`;
    const at = reconcile?.startedAt ?? run.header.createdAt;

    return reconcile?.allowsHiddenRows
      ? { title, state: "partial", summary: `${summary} The pipeline accepts that.`, at }
      : { title, state: "failed", summary, at };
  }

  const blindSpot = blindSpotOf(input);
  if (blindSpot) return { title, state: "unchecked", summary: blindSpot };

  // A run that records no restriction may be from a version that did not look for them.
  return reconcile
    ? {
        title,
        state: "passed",
        summary: "Nothing was found that hides rows or values.",
        at: reconcile.startedAt,
      }
    : {
        title,
        state: "unchecked",
        summary: "The run records nothing hidden, and no reconcile has confirmed it.",
      };
}

export function sourceCheck(input: ReportInput): Check {
  const { run, reconcile } = input;
  const title = "Source against run";

  if (!reconcile) {
    const summary = isFromDatabase(input)
      ? `The source has not been counted. To do so: ${asCommand("reconcile", { runId: run.id })}.`
      : "Only a SQL database can be counted again, and this run was not read from one.";

    return { title, state: "unchecked", summary };
  }

  const { tables, totals, behindSync, finishedAt: at } = reconcile;
  const faults = faultsOf(reconcile);
  const failures = [
    faults.length > 0 && `Reconcile found ${faults.join(", ")}.`,
    behindSync && `${behindSync.reason} To catch up: ${behindSync.command}`,
  ].filter(Boolean);
  if (failures.length > 0) return { title, state: "failed", summary: failures.join(" "), at };

  const isHidden = restrictionsOf(input).length > 0;
  if (!reconcile.balanced && !isHidden) return { title, state: "failed", summary: "Reconcile failed.", at };

  const orphans = sumOf(tables, (table) => table.withoutParent);
  const filtered = sumOf(tables, (table) => table.filtered);
  const shares = [
    `${formatNumber(sumOf(tables, (table) => table.inDocuments))} in documents`,
    filtered > 0 && `${formatNumber(filtered)} filtered out`,
    orphans > 0 && `${formatNumber(orphans)} without a parent, which the pipeline accepts`,
  ].filter(Boolean);

  const rows = `${counted(
    sumOf(tables, (table) => table.rows),
    "row",
  )}${isHidden || blindSpotOf(input) ? " that the login sees" : ""}`;
  const equal = totals.length > 0 ? ` No difference in ${counted(totals.length, "total")}.` : "";

  return {
    title,
    state: orphans > 0 || isHidden ? "partial" : "passed",
    summary: `Of ${rows}: ${shares.join(", ")}.${equal}`,
    at,
  };
}

function faultsOf({ tables, lookups, totals }: ReconcileResult): string[] {
  const unexplained = sumOf(tables, (table) => Math.abs(table.unexplained));
  const orphans = refusedOrphans({ tables, lookups });
  const wrongLookups = lookups.filter((lookup) => lookup.expectedCopies !== lookup.stagedCopies).length;
  const wrongTotals = totals.filter(({ source, staged }) => source !== staged).length;

  return [
    unexplained > 0 && counted(unexplained, "unexplained row"),
    orphans > 0 && `${counted(orphans, "row")} without a parent`,
    wrongLookups > 0 && `${counted(wrongLookups, "lookup")} with the wrong number of copies`,
    wrongTotals > 0 && counted(wrongTotals, "unequal total"),
  ].filter((fault) => fault !== false);
}

export function targetCheck({ run, load, verify, later }: ReportInput): Check {
  const title = "Run against target";
  const last = verify && lastVerdict(verify);
  if (!last) return { title, state: "unchecked", summary: "The target has not been read back." };

  const { at, result } = last;
  const read = recordsRead(run.manifest);
  const matched = `${formatNumber(result.matched)} of ${counted(read, "record")} matched, value for value.`;

  const differences = result.missing + result.different + (verify.extraSearch?.extra ?? 0);
  if (differences > 0)
    return {
      title,
      state: "failed",
      summary: `${matched} Verify found ${counted(differences, "difference")}.`,
      at,
    };

  const doubts = [
    later?.replaced && "A later load has replaced them.",
    load && !load.result && "The last load has not finished.",
    !verify.result && "A later verify did not finish.",
  ].filter(Boolean);

  const isWhole = read > 0 && result.matched === read && doubts.length === 0;
  return { title, state: isWhole ? "passed" : "partial", summary: [matched, ...doubts].join(" "), at };
}
