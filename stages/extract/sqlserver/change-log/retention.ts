import { StoppedError, TransientError, UsageError } from "../../../../shared/errors.js";
import type { LogStatus } from "../../../../shared/sync/change-log.js";
import { counted, formatDuration } from "../../../../shared/wording.js";
import type { Catalog } from "../../tables/catalog/catalog.js";
import { longerRetentionSql, type Settings } from "./setup.js";

const DAY_SECONDS = 86_400;
const MIN_RETENTION_SECONDS = DAY_SECONDS;
const MAX_RETENTION_SHARE = 0.5;

// DATEDIFF overflows after 24 days of milliseconds.
const NEXT_COMMIT_AGE = `
  SELECT TOP (1) CASE WHEN DATEDIFF(day, commit_time, GETUTCDATE()) BETWEEN -20 AND 20
    THEN CAST(DATEDIFF(millisecond, commit_time, GETUTCDATE()) AS float) / 1000
    ELSE DATEDIFF(second, commit_time, GETUTCDATE()) END
  FROM sys.dm_tran_commit_table
  WHERE commit_ts > CAST(@after AS bigint)
  ORDER BY commit_ts`;

/**
 * The age in seconds of the first tracked commit after the version, whichever table it changed. Undefined when the
 * login cannot see it: without VIEW SERVER STATE, a commit shows only after the next checkpoint.
 */
export async function nextCommitAge(catalog: Catalog, version: string): Promise<number | undefined> {
  try {
    const [row] = await catalog.rows(NEXT_COMMIT_AGE, { after: version });
    return row && Math.max(0, Number(row[0]));
  } catch (error) {
    if (error instanceof TransientError) throw error;
    if (error instanceof UsageError || error instanceof StoppedError) return undefined;
    throw error;
  }
}

export function describeRetention(settings: Settings, ageSeconds = 0): Pick<LogStatus, "held" | "warnings"> {
  const { retentionSeconds, keepsForEver } = settings;
  const held = (howLong: string): string =>
    `The server keeps the keys of changed rows ${howLong}, whether or not sync has read them.`;

  if (retentionSeconds === undefined)
    return { held: held("for the database's CHANGE_RETENTION"), warnings: [] };
  if (keepsForEver) return { held: held("for ever (AUTO_CLEANUP is off)"), warnings: [] };

  const days = retentionSeconds / DAY_SECONDS;
  const retention = Number.isInteger(days) ? counted(days, "day") : counted(retentionSeconds / 60, "minute");
  const warnings: string[] = [];

  if (ageSeconds > retentionSeconds * MAX_RETENTION_SHARE) {
    warnings.push(
      `Sync's position is ${formatDuration(ageSeconds)} old, and changes expire after ${retention}. Then only a full pass can catch up.`,
    );
  }

  if (retentionSeconds < MIN_RETENTION_SECONDS) {
    warnings.push(
      `Changes are kept for only ${retention}, so a longer stop or full pass leads to another full pass. To keep them longer: ${longerRetentionSql(settings)}`,
    );
  }

  return { held: held(`for ${retention}`), warnings };
}
