// A cycle that sends and stores nothing. Neither log says which columns an update has changed, so the stale documents
// are rebuilt and compared with what was sent.

import type { Doubt, LoggedRow } from "../../shared/sync/change-log.js";
import type { LogReader } from "./follower.js";
import { completeBatch, findStaleRoots, rebuild } from "./rebuild.js";
import { hasUnsent } from "./send-batch.js";

/** Only a sink that throws can end a read early. */
class UnsentChangeFound extends Error {}

/** Whether the log has a change after the saved position that alters a document. It stops at the first. */
export async function findUnsentChange(reader: LogReader): Promise<boolean | Doubt> {
  const { index, log, context } = reader;

  async function sink(table: string, rows: LoggedRow[]): Promise<void> {
    for await (const roots of findStaleRoots(reader, table, rows)) {
      for await (const groups of rebuild(reader, roots)) {
        if (hasUnsent(index, await completeBatch(reader, groups))) throw new UnsentChangeFound();
      }
    }
  }

  try {
    for (let position = index.state.position ?? null; ; ) {
      const changes = await log.read(position, sink, context.signal);

      if ("doubt" in changes) return changes;
      if (!changes.hasMore) return false;

      position = changes.position;
    }
  } catch (error) {
    if (error instanceof UnsentChangeFound) return true;
    throw error;
  }
}
