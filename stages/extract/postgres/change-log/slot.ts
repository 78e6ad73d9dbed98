// The replication slot, through which the server keeps and decodes its log. It is only ever peeked at, and is advanced
// once the target has the changes.

import { messageOf, TransientError } from "../../../../shared/errors.js";
import { withSession } from "../../sql/database.js";
import { allRows, type Row, type Session } from "../../sql/session.js";
import { sqlStateOf } from "../errors.js";
import { ask, type Server } from "./server.js";

export interface Slot {
  readonly name: string;
  readonly isLost: boolean;
  /** Commits before this are not given again. */
  readonly confirmedLsn: string;
  /** The server keeps the log from here, and each peek decodes from here. */
  readonly restartLsn: string;
  readonly heldBytes: number;
  /** How much more may be written before the slot is lost. Null without a limit. */
  readonly safeBytes: number | null;
  /** Null while it is in use, and before version 17. */
  readonly idleSeconds: number | null;
}

const OBJECT_IN_USE = "55006";

/** Columns that later versions added are read through JSON. A slot that is being created has no places yet. */
export const SLOTS = `
  SELECT pg_catalog.json_build_object(
    'name', slot_name,
    'isLost', wal_status = 'lost' OR pg_catalog.to_json(s) ->> 'invalidation_reason' IS NOT NULL,
    'confirmedLsn', coalesce(confirmed_flush_lsn, 'FFFFFFFF/FFFFFFFF'),
    'restartLsn', restart_lsn,
    'heldBytes', CASE WHEN restart_lsn IS NULL OR pg_catalog.pg_is_in_recovery() THEN 0
      ELSE pg_catalog.pg_current_wal_insert_lsn() - restart_lsn END,
    'safeBytes', safe_wal_size,
    'idleSeconds', extract(epoch FROM now() - (pg_catalog.to_json(s) ->> 'inactive_since')::timestamptz))
  FROM pg_catalog.pg_replication_slots AS s`;

const CREATE = "SELECT pg_catalog.pg_create_logical_replication_slot(@slot, 'pgoutput')";

const DROP = `
  SELECT pg_catalog.pg_drop_replication_slot(slot_name) FROM pg_catalog.pg_replication_slots WHERE slot_name = @slot`;

const ADVANCE = `
  SELECT pg_catalog.pg_replication_slot_advance(slot_name, @lsn) FROM pg_catalog.pg_replication_slots
  WHERE slot_name = @slot AND confirmed_flush_lsn < @lsn::pg_lsn AND wal_status <> 'lost'`;

const PEEK = `
  SELECT encode(data, 'hex') FROM pg_catalog.pg_logical_slot_peek_binary_changes(
    @slot, @lsn, NULL, 'proto_version', '1', 'publication_names', @publication)`;

const EMPTY_MESSAGE = `
  SELECT set_config('synchronous_commit', 'local', true), pg_catalog.pg_logical_emit_message(true, 'sql2cosmos', '')`;

/** Waits for the transactions that are writing to end. */
export async function createSlot(server: Server): Promise<void> {
  await askOfSlot(server, CREATE);
}

/** Returns whether there was one. */
export async function dropSlot(server: Server): Promise<boolean> {
  return (await askOfSlot(server, DROP)).length > 0;
}

export async function advanceSlot(server: Server, lsn: string): Promise<void> {
  await askOfSlot(server, ADVANCE, { lsn });
}

/**
 * The messages of each transaction whose commit begins before `lsn`, in hex. Values have the text that the session's
 * settings give them, which is also how later sessions read them.
 */
export function peekSlot(session: Session, { parameters }: Server, lsn: string): AsyncIterable<Row[]> {
  return session.rows({ text: PEEK, parameters: { ...parameters, lsn } });
}

/**
 * With `synchronous_commit = off` a commit is visible before it is on disk, where decoding needs it. Committing an empty
 * message puts the whole log there. Waiting would not do: an open transaction's records can stay in memory for long.
 */
export function flushLog({ database, signal }: Server): Promise<void> {
  return withSession(database, signal, async (session) => {
    await allRows(session, { text: EMPTY_MESSAGE });
    await session.describe({ text: "COMMIT AND CHAIN" });
  });
}

/** The server goes on decoding for a process that was killed until it has something to send. */
export function slotError(error: unknown): unknown {
  if (sqlStateOf(error) !== OBJECT_IN_USE) return error;

  return new TransientError(messageOf(error), {
    hint: "The server may still be working for a sync that was killed. If this lasts, end that process with pg_terminate_backend.",
  });
}

function askOfSlot(server: Server, text: string, more?: Record<string, string>): Promise<Row[]> {
  return ask(server, text, more).catch((error) => Promise.reject(slotError(error)));
}
