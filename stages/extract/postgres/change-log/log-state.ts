// All that a read must know before it trusts the slot, in one statement.

import type { Doubt, WatchedTable } from "../../../../shared/sync/change-log.js";
import { TREE } from "../table-tree.js";
import { bytesBetween } from "./lsn.js";
import { findSchemaChange, SCHEMA_FINGERPRINT, type SchemaFingerprint } from "./schema-fingerprint.js";
import { ask, parseRow, type Server } from "./server.js";
import { SLOTS, type Slot } from "./slot.js";

/** It is stored. Every commit whose record begins before `lsn` has been read. */
export type LogPosition = {
  readonly lsn: string;
  readonly system: string;
  readonly timeline: string;
  readonly schema: SchemaFingerprint;
};

export interface LogState {
  /** The end of the log, including what is not yet on disk. Null on a standby. */
  readonly end: LogPosition | null;
  /** Only what is on disk can be decoded. */
  readonly isFlushed: boolean;
  readonly slot: Slot | null;
  /** The ids of each watched table and its partitions, by the table's id. */
  readonly relationIds: Readonly<Record<string, readonly string[]>>;
  readonly snapshot: string;
  /** The server's clock. */
  readonly nowMillis: number;
}

const LOG_STATE = `
  WITH RECURSIVE ${TREE}, watched AS (SELECT root, array_agg(id) AS ids FROM tree GROUP BY root)
  SELECT pg_catalog.json_build_object(
    'end', CASE WHEN NOT pg_catalog.pg_is_in_recovery() THEN pg_catalog.json_build_object(
      'lsn', pg_catalog.pg_current_wal_insert_lsn(),
      'system', (SELECT system_identifier::text FROM pg_catalog.pg_control_system()),
      'timeline', left(pg_catalog.pg_walfile_name(pg_catalog.pg_current_wal_lsn()), 8),
      'schema', (SELECT coalesce(${SCHEMA_FINGERPRINT}, '{}') FROM watched AS t)) END,
    'flushedLsn', CASE WHEN NOT pg_catalog.pg_is_in_recovery() THEN pg_catalog.pg_current_wal_flush_lsn() END,
    'slot', (${SLOTS} WHERE slot_name = @slot),
    'relationIds', (SELECT pg_catalog.json_object_agg(root, ids::text[]) FROM watched),
    'snapshot', pg_catalog.pg_current_snapshot()::text,
    'nowMillis', 1000 * extract(epoch FROM pg_catalog.clock_timestamp()))`;

export async function readLogState(server: Server): Promise<LogState> {
  const { flushedLsn, ...state } = parseRow<LogState & { flushedLsn: string }>(await ask(server, LOG_STATE));

  return { ...state, isFlushed: state.end === null || bytesBetween(flushedLsn, state.end.lsn) <= 0 };
}

/** The end of the log and the slot, or else why the slot cannot tell what has changed since the position. */
export function checkPosition(
  position: LogPosition,
  { end, slot }: LogState,
  tables: readonly WatchedTable[],
): { end: LogPosition; slot: Slot } | Doubt {
  if (!end) return { doubt: "the server is now a standby" };
  if (end.system !== position.system) return { doubt: "the connection now leads to another server" };

  if (end.timeline !== position.timeline || bytesBetween(position.lsn, end.lsn) < 0) {
    return { doubt: "the server has failed over or was restored" };
  }

  if (!slot) return { doubt: "the replication slot is gone" };
  if (slot.isLost) return { doubt: `the server has invalidated the replication slot ${slot.name}` };

  if (bytesBetween(position.lsn, slot.confirmedLsn) > 0) {
    return {
      doubt: `the replication slot ${slot.name} was recreated, or moved past the saved position`,
      isOvertaken: true,
    };
  }

  const doubt = findSchemaChange(tables, position.schema, end.schema);
  return doubt === undefined ? { end, slot } : { doubt };
}
