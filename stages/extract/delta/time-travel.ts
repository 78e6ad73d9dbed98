import { type CommitFile, type LogFiles, readCommitTime } from "../../../shared/delta/log/log-files.js";
import { isEnabled, readSnapshot } from "../../../shared/delta/log/snapshot.js";
import type { Table } from "../../../shared/delta/table.js";
import { UsageError } from "../../../shared/errors.js";

/** The newest version that was committed by the given time. */
export async function versionAt(
  table: Table,
  log: LogFiles,
  timestamp: string,
  signal: AbortSignal,
): Promise<number> {
  const latest = await readSnapshot(table, log, log.latest, signal);

  // Copying a table changes its files' times, so newer tables keep each commit's time inside it.
  const firstWithOwnTime = isEnabled(latest, "delta.enableInCommitTimestamps")
    ? Number(latest.metadata.configuration?.["delta.inCommitTimestampEnablementVersion"] ?? 0)
    : Number.POSITIVE_INFINITY;

  async function timeOf({ version, modifiedAt }: CommitFile): Promise<number> {
    const own = version >= firstWithOwnTime ? await readCommitTime(table, version, signal) : undefined;
    return own ?? Math.floor(modifiedAt);
  }

  let oldest = "";

  for (const commit of log.commits.toReversed()) {
    const time = await timeOf(commit);
    if (time <= Date.parse(timestamp)) return commit.version;

    oldest = `Its oldest version, ${commit.version}, is from ${new Date(time).toISOString()}.`;
  }

  throw new UsageError(`The Delta table at ${table.address} has no version as old as ${timestamp}.`, {
    hint: oldest,
  });
}
