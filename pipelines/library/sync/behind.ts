// Counts and totals cannot see changed text. For a run that sync has made, the change log can.

import { asCommand } from "../../../shared/caller.js";
import type { Context } from "../../../shared/context.js";
import type { Written } from "../../../shared/pipeline/written.js";
import type { BehindSync } from "../../../shared/run/reconcile-record.js";
import type { Run } from "../../../shared/run/run.js";
import { DamagedFileError } from "../../../shared/run/stored-file.js";
import type { Doubt } from "../../../shared/sync/change-log.js";
import { type SyncArea, SyncRunningError } from "../../../stages/sync/sync-area.js";
import { SyncIndex } from "../../../stages/sync/sync-index.js";
import { hasUnfinishedCycle, type SyncState } from "../../../stages/sync/sync-state.js";
import { findUnsentChange } from "../../../stages/sync/unsent.js";
import { contextOf } from "../library-call.js";
import type { Options } from "../types.js";
import { openArea, outlineOf } from "./area.js";
import { audited } from "./follow.js";
import { withSyncSources } from "./sources.js";
import { openSynced } from "./synced.js";

/** A sync that is not running, as a reconcile found it before it began to count. */
export class StoppedSync {
  readonly #written: Written;
  readonly #area: SyncArea;
  readonly #state: SyncState;
  readonly #options: Options;
  readonly #context: Context;

  private constructor(
    written: Written,
    area: SyncArea,
    state: SyncState,
    options: Options,
    context: Context,
  ) {
    this.#written = written;
    this.#area = area;
    this.#state = state;
    this.#options = options;
    this.#context = context;
  }

  /** Undefined when the pipeline is not synced. */
  static async find(written: Written, options: Options): Promise<StoppedSync | undefined> {
    const context = contextOf(options, written.directory);
    const area = await openArea(outlineOf(written), context);
    const state = await area.readState();

    return state && new StoppedSync(written, area, state, options, context);
  }

  /** Whether that member's run is the one that sync has brought up to its position. */
  hasMade(name: string, { id, header }: Run): boolean {
    const { members, baseRunId, pass } = this.#state;
    if (!members.some((member) => member.name === name)) return false;
    if (baseRunId !== undefined) return id === baseRunId;

    // A pass forgets the run before it as it begins, and that run stays the newest until the pass has been staged.
    return id === pass.runId || header.createdAt <= pass.startedAt;
  }

  /** Undefined when its run has all that was committed before this call. Moves no position. */
  async findBehind(): Promise<BehindSync | undefined> {
    const reason = await this.#findReason();
    if (reason === undefined) return undefined;

    return { reason, command: asCommand("sync", { only: this.#only, once: true }, this.#written.file) };
  }

  /** The pipelines that sync was given, whichever are being reconciled. Any other choice would start a full pass. */
  get #only(): string[] | undefined {
    const { isSet, definition } = this.#written;
    const names = this.#state.members.map(({ name }) => name);
    const all = isSet ? Object.keys(definition.pipelines as object) : [];
    const synced = all.filter((name) => names.includes(name));

    return synced.length < all.length ? synced : undefined;
  }

  async #findReason(): Promise<string | undefined> {
    const state = this.#state;

    if (await this.#area.isLocked(this.#context.signal)) throw new SyncRunningError();
    if ((await this.#area.readState())?.savedAt !== state.savedAt)
      return "sync ran while the source was counted.";

    if (!state.pass.finishedAt) return "sync stopped partway through a full pass.";
    if (hasUnfinishedCycle(state)) return "sync stopped partway through a cycle.";
    if (state.position === undefined) return undefined;

    const unsent = await this.#askLog().catch((error): Doubt => {
      if (error instanceof DamagedFileError) return { doubt: "a file that sync needs is damaged" };
      throw error;
    });

    if (typeof unsent !== "boolean") return `sync cannot tell what has changed, because ${unsent.doubt}.`;
    return unsent ? "The source has a change that sync has not sent." : undefined;
  }

  async #askLog(): Promise<boolean | Doubt> {
    const state = this.#state;
    const context = this.#context;
    if (state.baseRunId === undefined) return { doubt: "what it has sent is no longer on record" };

    // The count has given the sources' notices already.
    const options = { ...this.#options, only: this.#only, onProgress: undefined, bySync: "changes" } as const;
    const synced = await openSynced(this.#written, options);

    return withSyncSources(synced, context, async ({ members, definition, openLog }) => {
      if (definition !== state.definition)
        return { doubt: "the pipeline file or the schema of its tables has changed" };

      return findUnsentChange({
        index: await SyncIndex.open(this.#area, state, context.signal),
        log: openLog(state.syncId),
        members: await Promise.all(members.map(async (member) => ({ source: await audited(member) }))),
        context,
      });
    });
  }
}
