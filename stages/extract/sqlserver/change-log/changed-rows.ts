import type { LoggedRow, WatchedTable } from "../../../../shared/sync/change-log.js";
import { type Database, withSession } from "../../sql/database.js";
import type { KeyColumn } from "../../sql/dialect/types.js";
import { allRows } from "../../sql/session.js";
import { types } from "../types.js";

/** One statement for all the tables, since most have no changes in most cycles. */
export async function findChangedTables(
  database: Database,
  tables: readonly WatchedTable[],
  after: string,
  signal: AbortSignal,
): Promise<WatchedTable[]> {
  const selects = tables.map(
    ({ sql }, index) =>
      `SELECT ${index} WHERE EXISTS (SELECT 1 FROM CHANGETABLE(CHANGES ${sql}, @after) AS t)`,
  );

  const statement = { text: selects.join("\nUNION ALL\n"), parameters: { after } };
  const rows = await withSession(database, signal, (session) => allRows(session, statement));
  const places = new Set(rows.map(([place]) => Number(place)));

  return tables.filter((_, index) => places.has(index));
}

/** The key of each row that was inserted, updated or deleted after the version. A changed key gives both. */
export async function* changedRows(
  database: Database,
  table: WatchedTable,
  key: readonly KeyColumn[],
  after: string,
  signal: AbortSignal,
): AsyncIterable<LoggedRow[]> {
  const text = `SELECT ${key.map(types.keyText).join(", ")} FROM CHANGETABLE(CHANGES ${table.sql}, @after) AS t`;
  const session = await database.openSession(signal);

  try {
    for await (const rows of session.rows({ text, parameters: { after } }))
      yield rows.map((row) => Object.fromEntries(key.map(({ name }, index) => [name, row[index] ?? null])));
  } finally {
    await session.close();
  }
}
