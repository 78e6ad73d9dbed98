import type { FullPass, SyncResult, SyncStatus } from "../../shared/sync/sync-report.js";
import { counted, formatDuration, formatNumber, formatTime } from "../../shared/wording.js";
import type { Result } from "../library/types.js";
import { indented, oneLine, table } from "./text.js";
import type { SpellCommand } from "./verdict.js";

export function describeSyncTotals(sync: SyncResult): string[] {
  const rows = [
    ["read", `${counted(sync.read, "document")}, ${counted(sync.fullPasses, "full pass", "full passes")}`],
    ["written", formatNumber(sync.written)],
    ["deleted", formatNumber(sync.deleted)],
    ["rejected", formatNumber(sync.rejected)],
    ["charge", `${formatNumber(sync.requestCharge)} RU`],
    ["last lag", formatDuration(sync.lagSeconds)],
  ];

  return ["Sync", ...indented(table(rows))];
}

/** The closing lines of `--once`. */
export function describeCaughtUp(result: Result, command: SpellCommand): string[] {
  const time = formatDuration(result.seconds);

  return result.ok
    ? [`Done in ${time}. The target has all that was committed before this began.`]
    : [`The data needs attention (after ${time}).`, ...aboutRejected(result, command)];
}

/** The closing lines of a continuous sync. */
export function describeStopped(result: Result, isInFullPass: boolean, command: SpellCommand): string[] {
  return [
    `Stopped after ${formatDuration(result.seconds)}. The same command resumes.`,
    ...(isInFullPass ? ["A full pass is unfinished, so the target is not yet in step with the source."] : []),
    `To see what log the server holds for it meanwhile: ${command("sync", "--status")}`,
    ...aboutRejected(result, command),
  ];
}

function aboutRejected({ sync }: Result, command: SpellCommand): string[] {
  if (!sync?.rejected) return [];

  return [
    `The target lacks ${counted(sync.rejected, "rejected record")}, or holds an old version. Each is tried again when its rows change.`,
    `To see the rejected records: ${command("cat", "--rejected")}`,
  ];
}

export function describeSyncStatus(status: SyncStatus): string[] {
  const { isRunning, lastPass, position, savedAt, lagSeconds, rejected, held, warnings = [] } = status;
  if (!lastPass && !isRunning && position === undefined) return ["This pipeline has not been synced."];

  const saved = savedAt === undefined ? "" : `, saved at ${formatTime(savedAt)}`;
  const rows = [
    position === undefined ? [] : ["position", position + saved],
    position === undefined
      ? []
      : ["lag", lagSeconds === undefined ? "not known" : formatDuration(lagSeconds)],
    lastPass ? ["last pass", oneLine(passLine(lastPass))] : [],
    ...(status.changesRuns ?? []).map(({ pipeline, first, last }) => [
      "changes",
      `${first === last ? `run ${first}` : `runs ${first} to ${last}`}${pipeline ? ` of ${pipeline}` : ""}`,
    ]),
    ["rejected", formatNumber(rejected)],
    held === undefined ? [] : ["held", held],
  ].filter((row) => row.length > 0);

  return [
    isRunning ? "Sync is running" : "Sync is not running",
    ...indented(table(rows)),
    ...warnings.flatMap((warning) => ["", `Warning: ${warning}`]),
  ];
}

function passLine({ runId, reason, startedAt, finishedAt }: FullPass): string {
  const when = finishedAt
    ? `finished at ${formatTime(finishedAt)}`
    : `unfinished since ${formatTime(startedAt)}`;

  return `run ${runId}, ${when}, made because ${reason}`;
}
