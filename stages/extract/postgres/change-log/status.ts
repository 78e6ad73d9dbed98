import { randomBytes } from "node:crypto";
import { command } from "../../../../shared/caller.js";
import type { LogStatus, WatchedTable } from "../../../../shared/sync/change-log.js";
import { formatBytes } from "../../../../shared/wording.js";
import { withSession } from "../../sql/database.js";
import { allRows } from "../../sql/session.js";
import { sqlStateOf } from "../errors.js";
import { ChangedRows } from "./changed-rows.js";
import { checkPosition, type LogPosition, type LogState, readLogState } from "./log-state.js";
import { stepTowards } from "./lsn.js";
import { areOfOnePipeline, NAME_PREFIX } from "./names.js";
import { ask, parseRows, type Server } from "./server.js";
import { peekSlot, SLOTS, type Slot } from "./slot.js";

/** Without a limit on the server, nothing tells how much its disk can take. */
const WARNING_BYTES = 1024 ** 3;
const ABANDONED_SECONDS = 3600;
const LAG_SEARCH_BYTES = 16 * 1024 * 1024;

const OTHER_SLOTS = `${SLOTS}
  WHERE starts_with(slot_name, '${NAME_PREFIX}') AND slot_name <> @slot AND NOT active AND NOT temporary`;

export async function readStatus(
  server: Server,
  tables: readonly WatchedTable[],
  position: LogPosition,
): Promise<LogStatus> {
  const state = await readLogState(server);
  const others = parseRows<Slot>(await ask(server, OTHER_SLOTS));
  const checked = checkPosition(position, state, tables);
  const { slot } = state;

  return {
    position: position.lsn,
    lagSeconds: "doubt" in checked ? undefined : await findLag(server, tables, state, position, checked.end),
    heldBytes: slot?.heldBytes ?? 0,
    held: describeHeld(slot),
    warnings: [
      ...("doubt" in checked ? [`A full pass is needed, because ${checked.doubt}.`] : []),
      ...(slot && !slot.isLost ? sizeWarnings(slot) : []),
      ...others.filter((other) => seemsAbandoned(other, server.parameters.slot)).map(abandonedWarning),
    ],
  };
}

function describeHeld(slot: Slot | null): string {
  if (!slot || slot.isLost) return "The server holds no WAL for this sync.";

  const limit =
    slot.safeBytes === null
      ? "max_slot_wal_keep_size sets no limit"
      : `it is lost after ${formatBytes(Math.max(slot.safeBytes, 0))} more`;

  return `The replication slot ${slot.name} holds ${formatBytes(slot.heldBytes)} of WAL until sync has read it; ${limit}.`;
}

function sizeWarnings({ name, heldBytes, safeBytes }: Slot): string[] {
  const holds = `The replication slot ${name} holds ${formatBytes(heldBytes)} of WAL`;
  const cause = "Sync is stopped or behind, or a transaction has been open for long.";

  if (safeBytes !== null && heldBytes >= safeBytes) {
    return [
      `${holds}, over half of max_slot_wal_keep_size. Beyond that it is lost, and a full pass is needed. ${cause}`,
    ];
  }

  return heldBytes >= WARNING_BYTES
    ? [
        `${holds}, which can fill the server's disk. ${cause} If sync is no longer wanted, run ${command("sync", { drop: true })}.`,
      ]
    : [];
}

/** A slot in use is inactive too between two reads, so that alone says nothing. */
function seemsAbandoned({ name, heldBytes, idleSeconds }: Slot, own: string): boolean {
  return areOfOnePipeline(name, own) || heldBytes >= WARNING_BYTES || (idleSeconds ?? 0) >= ABANDONED_SECONDS;
}

function abandonedWarning({ name, heldBytes }: Slot): string {
  return `Another sync's replication slot, ${name}, is inactive and holds ${formatBytes(heldBytes)} of WAL. If that sync is gone for good: SELECT pg_drop_replication_slot('${name}');`;
}

/** Peeks at a temporary copy of the slot, since a slot serves one process at a time. */
async function findLag(
  server: Server,
  tables: readonly WatchedTable[],
  state: LogState,
  position: LogPosition,
  end: LogPosition,
): Promise<number | undefined> {
  if (position.lsn === end.lsn) return 0;

  const lsn = stepTowards(position.lsn, end.lsn, LAG_SEARCH_BYTES);
  const changes = new ChangedRows(tables, state, position.lsn);
  const original = server.parameters.slot;
  const parameters = {
    ...server.parameters,
    original,
    slot: `${NAME_PREFIX}${randomBytes(8).toString("hex")}`,
  };

  try {
    await withSession(server.database, server.signal, async (session) => {
      const run = (text: string): Promise<unknown> => allRows(session, { text, parameters });

      await run("SELECT pg_catalog.pg_copy_logical_replication_slot(@original, @slot, true)");

      for await (const messages of peekSlot(session, { ...server, parameters }, lsn)) {
        if (changes.oldestCommitMillis === undefined) changes.add(messages);
      }

      await run("SELECT pg_catalog.pg_drop_replication_slot(@slot)");
    });
  } catch (error) {
    // The server may have no slot to spare. A failed statement ends the connection, and the copy with it.
    if (sqlStateOf(error) === undefined) throw error;
    return undefined;
  }

  if (changes.oldestCommitMillis !== undefined) {
    return Math.max(0, state.nowMillis - changes.oldestCommitMillis) / 1000;
  }

  return lsn === end.lsn && state.isFlushed && changes.doubt === undefined ? 0 : undefined;
}
