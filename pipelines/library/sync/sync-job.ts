import type { Context } from "../../../shared/context.js";
import type { GuardChoices } from "../../../shared/guards.js";
import type { Pipeline } from "../../../shared/pipeline/pipeline.js";
import type { SyncArea } from "../../../stages/sync/sync-area.js";
import type { CallOptions } from "../library-call.js";
import type { Totals } from "./totals.js";

/** What lasts for all of one call of sync, through every reconnection. */
export interface SyncJob {
  readonly outline: Pipeline;
  /** Locked. */
  readonly area: SyncArea;
  readonly context: Context;
  /** For the calls of the library that sync makes. */
  readonly options: CallOptions;
  readonly once: boolean;
  readonly totals: Totals;
  /** Emptied once sync has caught up, so that a guard which was lifted for one accident is not off for weeks. */
  guards: GuardChoices;
  /** Faults, and full passes, since sync last caught up. */
  setbacks: number;
}
