// One cycle: read the log, find the stale roots, rebuild and send them, delete, and only then save the position.
// The index is committed after each batch, so a cycle that is repeated after a crash sends little twice.

import { groupBy } from "../../shared/group-by.js";
import type { Guards } from "../../shared/guards.js";
import type { Changes, Doubt, LoggedRow } from "../../shared/sync/change-log.js";
import { inBatches, oneAhead } from "./batches.js";
import type { Positions } from "./changes-runs.js";
import { deleteVanished } from "./delete-vanished.js";
import type { Follower } from "./follower.js";
import { rootKeys } from "./index-keys.js";
import { completeBatch, findStaleRoots, type RootGroups, rebuild } from "./rebuild.js";
import { sendBatch } from "./send-batch.js";
import { SegmentFiles } from "./table/segment-files.js";
import { SortedTable } from "./table/sorted-table.js";

const ROWS_PER_SEARCH = 4000;
const ROOTS_PER_BATCH = 4000;

/** How long the position of an idle source may go unsaved. The server holds its log from the saved one. */
const IDLE_SAVE_MILLIS = 10_000;

export interface CycleEnd extends Pick<Changes, "hasMore"> {
  readonly lagSeconds: number;
}

export class Cycles {
  readonly #follower: Follower;
  /** For tables that last one cycle. They are written only when a cycle is too large for memory. */
  readonly #scratch: SegmentFiles;
  #savedAt = -Infinity;

  private constructor(follower: Follower, scratch: SegmentFiles) {
    this.#follower = follower;
    this.#scratch = scratch;
  }

  static async open(follower: Follower): Promise<Cycles> {
    const scratch = new SegmentFiles(follower.index.area.folder, "scratch", follower.context.signal);
    await scratch.list();

    return new Cycles(follower, scratch);
  }

  async next(guards: Guards): Promise<CycleEnd | Doubt> {
    const { index, log, context } = this.#follower;
    const after = index.state.position ?? null;
    const logged = new SortedTable(this.#scratch);

    const changes = await log.read(
      after,
      (table, rows) => {
        for (const row of rows) logged.put(JSON.stringify([table, row]), "");
        return logged.spillIfFull();
      },
      context.signal,
    );
    if ("doubt" in changes) return changes;

    const readAt = performance.now();
    const { position, hasMore, ageSeconds } = changes;
    const positions = { after, through: position };
    const isIdle = logged.isEmpty && index.retry.isEmpty && !hasMore;

    await this.#send(await this.#findStale(logged), positions);
    await deleteVanished(this.#follower, guards, positions);
    if (!index.retry.isEmpty) await this.#retry(guards, positions);

    const lagSeconds = ageSeconds === undefined ? 0 : ageSeconds + (performance.now() - readAt) / 1000;

    if (!isIdle || readAt - this.#savedAt > IDLE_SAVE_MILLIS) {
      await index.commit({ position });
      await log.release(position, context.signal);
      this.#savedAt = readAt;
    }

    await this.#scratch.removeAllBut([]);
    return { hasMore, lagSeconds };
  }

  /** A table sorts the roots, which keeps a batch's searches close together, and holds each once. */
  async #findStale(logged: SortedTable): Promise<SortedTable> {
    const stale = new SortedTable(this.#scratch);

    for await (const batch of inBatches(logged.scan(), ROWS_PER_SEARCH)) {
      const entries = batch.map(([key]): [string, LoggedRow] => JSON.parse(key));

      for (const [table, own] of groupBy(entries, (entry) => entry[0])) {
        const rows = own.map((entry) => entry[1]);

        for await (const roots of findStaleRoots(this.#follower, table, rows)) {
          for (const root of roots) stale.put(rootKeys.of(root), "");
          await stale.spillIfFull();
        }
      }
    }

    logged.clear();
    return stale;
  }

  async #send(stale: SortedTable, positions: Positions): Promise<void> {
    const follower = this.#follower;

    async function* rebuilt(): AsyncIterable<RootGroups> {
      for await (const rows of inBatches(stale.scan(), ROOTS_PER_BATCH)) {
        yield* rebuild(
          follower,
          rows.map(([key]) => rootKeys.parse(key)),
        );
      }
    }

    for await (const groups of oneAhead(rebuilt()))
      await sendBatch(follower, await completeBatch(follower, groups), positions);
  }

  async #retry(guards: Guards, positions: Positions): Promise<void> {
    const { index } = this.#follower;
    const stale = new SortedTable(this.#scratch);

    for await (const rows of index.retry.scan()) {
      for (const [key] of rows) stale.put(key, "");
      await stale.spillIfFull();
    }

    await this.#send(stale, positions);
    await deleteVanished(this.#follower, guards, positions);

    index.retry.clear();
    await index.commit();
  }
}
