import type { Ask, Counting } from "../sql/dialect/counting.js";
import type { Table } from "../tables/catalog/table.js";
import { tablesParameter } from "./table-tree.js";

/** Two snapshots of one server are equal only if no writing transaction has ended between them. */
const SERVER_STATE = `
  SELECT extract(epoch FROM pg_catalog.pg_postmaster_start_time()), pg_catalog.txid_current_snapshot(),
    (SELECT count(*) FROM pg_catalog.pg_foreign_table)`;

/**
 * Statistics are kept for each partition, and not for their table. They can lag by seconds, and include deletes that
 * were rolled back.
 */
const DELETED_ROWS = `
  WITH RECURSIVE tree (id) AS (
    SELECT unnest(@tables::oid[])
    UNION SELECT inhrelid FROM pg_catalog.pg_inherits JOIN tree ON inhparent = id
  )
  SELECT coalesce(sum(pg_catalog.pg_stat_get_tuples_deleted(id)), 0) FROM tree`;

const TRANSACTION_IDS = 2n ** 32n;

async function changeMarker(ask: Ask, tables: readonly Table[]): Promise<string> {
  const state = await ask(SERVER_STATE);
  const deleted = await ask(DELETED_ROWS, { tables: tablesParameter(tables) });

  return [...state.flat(), ...deleted.flat()].join(" ");
}

function readMarker(
  marker: string,
): Record<"serverStart" | "snapshot" | "foreignTables" | "deleted", string> {
  const [serverStart = "", snapshot = "", foreignTables = "", deleted = ""] = marker.split(" ");

  return { serverStart, snapshot, foreignTables, deleted };
}

/** Whether a row was written by a transaction that the snapshot could not see. */
async function hasNewerRow(ask: Ask, table: Table, snapshot: string): Promise<boolean> {
  const [, firstUnseen = "0", running = ""] = snapshot.split(":");
  const rowId = (id: string): string => String(BigInt(id) % TRANSACTION_IDS);

  const rows = await ask(
    `SELECT 1 FROM ${table.sql} WHERE age(xmin) BETWEEN 0 AND age(@first::xid) OR xmin = ANY (@running::xid[]) LIMIT 1`,
    { first: rowId(firstUnseen), running: `{${running.split(",").filter(Boolean).map(rowId).join(",")}}` },
  );

  return rows.length > 0;
}

export const counting: Counting = {
  exactSum(sql, { name, precision }, round) {
    const isSummable = ["int2", "int4", "int8", "numeric"].includes(name);
    const number = isSummable ? sql : `CAST(${name === "oid" ? `CAST(${sql} AS int8)` : sql} AS numeric)`;
    const sum = `sum(${round === undefined ? number : `round(CAST(${number} AS numeric), ${round})`})`;

    // NaN and the infinities are staged as text, and are in neither side's total. Only an unlimited numeric can be infinite.
    if (name !== "numeric") return sum;
    return `${sum} FILTER (WHERE ${precision === undefined ? `${sql} - ${sql}` : sql} <> 'NaN')`;
  },

  changeMarker,

  async changeSince(ask, tables, marker) {
    const before = readMarker(marker);
    const now = readMarker(await changeMarker(ask, tables));
    const isSameServer = before.serverStart === now.serverStart;

    // A foreign table changes without any transaction here.
    if (before.snapshot === now.snapshot)
      return isSameServer && now.foreignTables === "0" ? "unchanged" : "unknown";
    if (isSameServer && Number(now.deleted) > Number(before.deleted)) return "changed";

    for (const table of tables) {
      if (!table.isView && (await hasNewerRow(ask, table, before.snapshot))) return "changed";
    }

    return "unknown";
  },
};
