import { counted, formatDuration, formatNumber, formatTime } from "../../shared/wording.js";
import type { Result } from "../library/types.js";
import { reconcileAdvice, reconcileLine } from "./reconciliation.js";

/** Spells out a command on the same pipeline. */
export type SpellCommand = (name: string, ...flags: string[]) => string;

/** The closing lines: how it ended, and what to do next. No command that they suggest can lose data. */
export function describeVerdict(result: Result, command: SpellCommand): string[] {
  const { runId, ok, shard, load } = result;
  const time = formatDuration(result.seconds);

  if (load?.dryRun) return ["This was a dry run: the target was not changed."];

  if (ok && shard !== undefined) {
    const finishing = finishingCommand([result], runId, command);
    return [`Shard ${shard} is done, in ${time}. After the last shard, finish the stage: ${finishing}`];
  }

  const outcome = ok
    ? `Done in ${time}${reservationOf(result)}.`
    : `The data needs attention (after ${time}).`;

  return [[outcome, ...accountOf(result)].join(" "), ...nextSteps(result, command)];
}

/** What finishes the stage of which these results cover one shard. */
export function finishingCommand(
  results: readonly Result[],
  runId: string | null,
  command: SpellCommand,
): string {
  const run = ["--run", runId ?? ""];
  const verified = results.find(({ verifyShard }) => verifyShard)?.verifyShard;

  if (verified) return command("verify", ...run, ...(verified.extraChecked ? ["--extra"] : []));
  if (results.some(({ auditShard }) => auditShard)) return command("audit", ...run);

  return command(results.some(({ load }) => load) ? "load" : "extract", ...run);
}

export function nextSteps(result: Result, command: SpellCommand): string[] {
  const { runId } = result;

  return [
    ...reconcileAdvice(result, command("reconcile", "--run", runId ?? "")),
    ...heldBackByAudit(result),
    ...(runId === null
      ? []
      : [...aboutRejected(result, runId, command), ...aboutTarget(result, runId, command)]),
  ];
}

/** Under `reconcile: report` a run is ok even so, and its account of what was read must not pass for the source's. */
function reservationOf({ reconcile, notReconciled }: Result): string {
  if (notReconciled !== undefined) return ", but the run was not reconciled with the source";

  return reconcile?.balanced === false
    ? `, but the source is not accounted for: ${reconcileLine(reconcile)}`
    : "";
}

export function accountOf({ load }: Pick<Result, "load">): string[] {
  if (!load) return [];
  if (load.alreadyDoneAt)
    return [`Nothing was written: this run was already loaded at ${formatTime(load.alreadyDoneAt)}.`];

  const { written, unchanged, rejected } = load;

  return [
    `${formatNumber(written + unchanged + rejected)} read = ${formatNumber(written)} written + ` +
      `${formatNumber(unchanged)} unchanged + ${formatNumber(rejected)} rejected.`,
  ];
}

function heldBackByAudit({ runId, audit, load }: Result): string[] {
  if (!audit || audit.loadable) return [];

  const isBeyondMaxRejects = audit.findings.some(({ kind }) => kind === "checksum" || kind === "shared-key");
  const canLoadTheRest = !isBeyondMaxRejects && runId !== null && audit.rejected < audit.documents;

  return [
    load ? "The copy stopped partway: too many records were rejected." : "Nothing was sent to the target.",
    ...(canLoadTheRest ? [`To load the rest without those records, set maxRejects: ${audit.rejected}.`] : []),
  ];
}

function aboutRejected(
  { extract, audit, load, verify }: Result,
  runId: string,
  command: SpellCommand,
): string[] {
  const hasRejects = extract?.rejected || audit?.rejected || load?.rejected || verify?.rejected;

  return hasRejects ? [`To see the rejected records: ${command("cat", "--run", runId, "--rejected")}`] : [];
}

function aboutTarget({ load, verify }: Result, runId: string, command: SpellCommand): string[] {
  const { missing = 0, different = 0, extra = 0, replaced, notLoaded, earlierExtra, fixed } = verify ?? {};
  const findExtra = command("verify", "--run", runId, "--extra");
  const lines: string[] = [];

  if (load?.mayHaveLeftovers) {
    lines.push(
      `Leftovers, which the target had before and this run lacks, were not looked for. To find them: ${findExtra}`,
    );
  }

  if (earlierExtra) {
    const found = `${counted(earlierExtra.extra, "extra document")} at ${formatTime(earlierExtra.at)}`;
    lines.push(
      `Extra documents were not looked for now. An earlier verify found ${found}. To look again: ${findExtra}`,
    );
  }

  if (missing + different + extra > 0) {
    lines.push(`To list every difference: ${command("cat", "--run", runId, "--differences")}`);
  }

  if (replaced) {
    const what = replaced.by === undefined ? "Other data" : `Run ${replaced.by}`;
    lines.push(
      `${what} was loaded over run ${runId} at ${formatTime(replaced.at)}, so the target need not match run ${runId}.`,
    );
  } else if (notLoaded && missing + different > 0) {
    lines.push(`Run ${runId} has no finished load, so the target need not match it.`);
  } else if (fixed && missing + different > 0) {
    lines.push(
      "These were sent again and still differ: the target rejected them, or write: insert left them alone.",
    );
  } else if (missing + different > 0) {
    lines.push(`To send those documents again: ${command("verify", "--run", runId, "--fix")}`);
  }

  if (extra > 0 && !replaced && !notLoaded && !fixed) {
    lines.push(
      `Extra means not in run ${runId}: a leftover, or someone else's document. Deleting them needs --extra --fix --allow delete-extra.`,
    );
  }

  return lines;
}
