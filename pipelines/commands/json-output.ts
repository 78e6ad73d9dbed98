// What `--json` prints besides a `Result`. docs/reference/results.md is made from these comments.

import type { RejectedRecord } from "../../shared/run/format.js";
import type { Difference } from "../../shared/run/verify-record.js";
import type { SyncStatus } from "../../shared/sync/sync-report.js";
import type { DiffResult } from "../../stages/audit/diff-runs.js";
import type { Check } from "../library/check.js";
import type { RunSummary } from "../library/runs.js";
import { printJson } from "../terminal/output.js";

export interface Failure {
  /** What went wrong. */
  readonly message: string;
  /** What to do next. */
  readonly hint?: string;
  /** The code that the command exits with. */
  readonly exitCode: number;
  /** The command that resumes, if one does. */
  readonly carryOn?: string;
}

/** The output of a command that runs no stage. */
export interface Listing {
  /** The run that was read, or null. */
  readonly runId?: string | null;
  /** True when the exit code is 0. */
  readonly ok?: boolean;
  /** From `runs`. */
  readonly runs?: readonly RunSummary[];
  /** From `check`. */
  readonly checks?: readonly Check[];
  /** From `diff`. */
  readonly diff?: DiffResult;
  /** From `cat` and `preview`: the documents, digit for digit. */
  readonly documents?: readonly object[];
  /** From `cat --rejected`. In a set, each also names its `pipeline`. */
  readonly rejected?: readonly RejectedRecord[];
  /** From `cat --differences`. In a set, each also names its `pipeline`. */
  readonly differences?: readonly Difference[];
  /** From `audit --sql`: the query's rows. */
  readonly rows?: readonly object[];
  /** From `preview --sql` and `sync --setup`. */
  readonly sql?: string;
  /** From `init`: the drafted file. */
  readonly pipeline?: string;
  /** From `sync --status`. */
  readonly sync?: SyncStatus;
  /** From `sync --drop`: what was done. */
  readonly message?: string;
  /** For a set: each pipeline's own `runs`, `checks`, `diff` or previewed `documents`, by its name. */
  readonly pipelines?: object;
}

export function printListing(listing: Listing): Promise<void> {
  return printJson(listing);
}
