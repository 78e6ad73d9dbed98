// What sync tells its caller.

import type { LogStatus } from "./change-log.js";

/** Totals since the call began, full passes included. */
export interface SyncResult {
  /** Documents that were built from the source. */
  readonly read: number;
  readonly written: number;
  readonly deleted: number;
  /** Records that the target lacks, or holds an old version of, now. Some may have been rejected in an earlier call. */
  readonly rejected: number;
  readonly fullPasses: number;
  /** How long the oldest change of the last cycle took from its commit to the target. 0 after an idle cycle. */
  readonly lagSeconds: number;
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
  readonly runId: string;
  /** Follows "because". */
  readonly reason: string;
  readonly startedAt: string;
  /** Absent while it is unfinished. */
  readonly finishedAt?: string;
}

export interface SyncStatus extends Partial<LogStatus> {
  readonly isRunning: boolean;
  /** Absent when the pipeline has never been synced. */
  readonly lastPass?: FullPass;
  /** When the position was last saved. */
  readonly savedAt?: string;
  /** The runs of changes that are still staged. Their ids count up. */
  readonly changesRuns?: readonly {
    readonly pipeline?: string;
    readonly first: string;
    readonly last: string;
  }[];
  readonly rejected: number;
}
