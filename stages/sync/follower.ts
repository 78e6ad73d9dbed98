// What a cycle works with. The library opens these, because they come from other stages.

import type { Context } from "../../shared/context.js";
import type { StagingSettings } from "../../shared/pipeline/staging.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import type { RunHeader } from "../../shared/run/header.js";
import type { ChangeLog } from "../../shared/sync/change-log.js";
import type { ChangeWriter } from "../../shared/sync/change-writer.js";
import type { Origin, Syncable } from "../../shared/sync/syncable.js";
import type { SyncIndex } from "./sync-index.js";

/** A record that has been shaped and audited. */
export interface BuiltRecord {
  readonly origin: Origin;
  readonly text: string;
  /** Its `documentKey`, where the text gives one. */
  readonly key: string | undefined;
  /** Set by the audit, or later by the target. */
  rejection: Omit<RejectedRecord, "record"> | undefined;
}

export interface FollowedMember {
  readonly source: Syncable<BuiltRecord>;
  /** Of the base run. */
  readonly header: RunHeader;
}

export interface FollowedContainer {
  /** For people. */
  readonly address: string;
  readonly writer: ChangeWriter;
  /** With the share of the request units that the container may spend. */
  readonly context: Context;
  readonly maxDeletePercent: number;
}

export interface Counts {
  readonly read?: number;
  readonly written?: number;
  readonly deleted?: number;
  readonly requestCharge?: number;
}

/** Enough to find out what is to be sent. */
export interface LogReader {
  readonly index: SyncIndex;
  readonly log: ChangeLog;
  /** In the order of the state's members. */
  readonly members: readonly Pick<FollowedMember, "source">[];
  readonly context: Context;
}

export interface Follower extends LogReader {
  readonly members: readonly FollowedMember[];
  /** By their numbers. */
  readonly containers: ReadonlyMap<number, FollowedContainer>;
  readonly staging: StagingSettings;
  /** Adds to the totals. */
  count(member: number, counts: Counts): void;
}
