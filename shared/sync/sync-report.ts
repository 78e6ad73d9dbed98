// What sync tells its caller.

import type { LogStatus } from "./change-log.js";

/** Totals since the call began, full passes included. */
export interface SyncResult {
  /** Documents that were built from the source. */
  readonly read: number;
  /** Documents that were sent. */
  readonly written: number;
  /** Documents that were deleted. */
  readonly deleted: number;
  /** Records that the target lacks, or holds an old version of, now. Some may have been rejected in an earlier call. */
  readonly rejected: number;
  /** How many full passes were made. */
  readonly fullPasses: number;
  /** How long the oldest change of the last cycle took from its commit to the target. 0 after an idle cycle. */
  readonly lagSeconds: number;
  /** The request units spent. */
  readonly requestCharge: number;
}

/** Comes after every cycle, and while a long one works. */
export interface SyncProgress extends SyncResult {
  readonly type: "sync";
  /** `retrying` lasts from a fault until the next cycle that succeeds. */
  readonly state: "full-pass" | "following" | "retrying";
  /** The log that the server keeps because of this sync, when it was last asked. */
  readonly heldBytes?: number;
}

export interface FullPass {
  /** The run that it staged. */
  readonly runId: string;
  /** Why it was made, in words that follow "because". */
  readonly reason: string;
  /** When it began. */
  readonly startedAt: string;
  /** When it ended. Absent while it is unfinished. */
  readonly finishedAt?: string;
}

export interface SyncStatus extends Partial<LogStatus> {
  /** Whether a sync is running now. */
  readonly isRunning: boolean;
  /** The last full pass. Absent when the pipeline has never been synced. */
  readonly lastPass?: FullPass;
  /** When the position was last saved. */
  readonly savedAt?: string;
  /** The runs of changes that are still staged. Their ids count up. */
  readonly changesRuns?: readonly {
    readonly pipeline?: string;
    readonly first: string;
    readonly last: string;
  }[];
  /** Records that the target lacks, or holds an old version of. */
  readonly rejected: number;
}
