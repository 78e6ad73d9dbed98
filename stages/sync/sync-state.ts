import { z } from "zod";
import { count } from "../../shared/pipeline/rules.js";
import type { FileFormat } from "../../shared/run/stored-file.js";
import type { Position } from "../../shared/sync/change-log.js";
import type { FullPass } from "../../shared/sync/sync-report.js";
import { type Segment, segmentSchema } from "./table/segment.js";

/** One pipeline of a sync. Elsewhere it is known by its place in `SyncState.members`. */
export interface MemberState {
  /** Its name in the set, which is also its folder. Empty for a single pipeline. */
  readonly name: string;
  readonly targetKey: string;
  readonly partitionKey: readonly string[];
  /** How many keys of the ledger are its own. */
  readonly documents: number;
  readonly rejected: number;
  /** The numbers of its runs of changes: the oldest that is kept, and the one to be staged next. */
  readonly oldestRun: number;
  readonly nextRun: number;
}

/** Enough of a member to find its loads. */
export type MemberTarget = Pick<MemberState, "name" | "targetKey">;

export interface PassState extends FullPass {
  /** Whether no pass has ever been finished before it. */
  readonly isFirst: boolean;
  /** Set when it deletes nothing, because a rejected record might be any document. */
  readonly keepsMissing?: boolean;
  /** Set when it sends unchanged documents too, because the ledger may be older than the target. */
  readonly sendsAll?: boolean;
}

/** `sync.json`. Writing it is the commit of all that sync stores. */
export interface SyncState {
  readonly syncId: string;
  readonly savedAt: string;
  /** A fingerprint of all that the documents and the index depend on. */
  readonly definition: string;
  readonly members: readonly MemberState[];
  readonly pass: PassState;
  /** Every change up to it is in the target, once the pass is finished. Absent with `read: everything`. */
  readonly position?: Position;
  /** The full run that the index was built from, or that the changes were last consolidated into. */
  readonly baseRunId?: string;
  /** Whether the target may differ from that run. */
  readonly isAhead: boolean;
  /** The members whose last run of changes may have been sent in part. The index knows nothing of it. */
  readonly sending: readonly number[];
  /** A run that a consolidation had begun, and that counts for nothing. */
  readonly consolidating?: string;
  readonly tables: Readonly<Record<string, readonly Segment[]>>;
}

/** Whether writes or deletes are due that the log may no longer lead to. */
export function hasUnfinishedCycle({ sending, tables }: SyncState): boolean {
  return [sending, tables.vanished, tables.retry].some((due) => due !== undefined && due.length > 0);
}

export const STATE_FILE = "sync.json";

export const STATE_FORMAT: FileFormat<SyncState> = {
  schema: z.object({
    syncId: z.string().regex(/^\w+$/),
    savedAt: z.iso.datetime(),
    definition: z.string(),
    members: z.array(
      z.object({
        name: z.string().regex(/^([^./\\][^/\\]*)?$/),
        targetKey: z.string().regex(/^\w+$/),
        partitionKey: z.array(z.string()),
        documents: count,
        rejected: count,
        oldestRun: count,
        nextRun: count,
      }),
    ),
    pass: z.object({
      runId: z.string(),
      reason: z.string(),
      startedAt: z.iso.datetime(),
      finishedAt: z.iso.datetime().optional(),
      isFirst: z.boolean(),
      keepsMissing: z.boolean().optional(),
      sendsAll: z.boolean().optional(),
    }),
    position: z.json().optional(),
    baseRunId: z.string().optional(),
    isAhead: z.boolean(),
    sending: z.array(count),
    consolidating: z.string().optional(),
    tables: z.record(z.string(), z.array(segmentSchema)),
  }),
};
