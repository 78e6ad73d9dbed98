import { type Database, withSession } from "../../sql/database.js";
import { allRows, type Row } from "../../sql/session.js";

/** What one call on the log works with. */
export interface Server {
  readonly database: Database;
  readonly signal: AbortSignal;
  /** Any statement may use these. `tables` is an array of the watched tables' ids. */
  readonly parameters: { readonly slot: string; readonly publication: string; readonly tables: string };
}

/** Runs a statement under a new snapshot. */
export function ask(server: Server, text: string, more: Record<string, string> = {}): Promise<Row[]> {
  return withSession(server.database, server.signal, (session) =>
    allRows(session, { text, parameters: { ...server.parameters, ...more } }),
  );
}

/** For a statement whose only column is JSON. */
export function parseRows<T>(rows: readonly Row[]): T[] {
  return rows.map(([json]) => JSON.parse(json ?? ""));
}

/** For a statement that gives one JSON value. */
export function parseRow<T>(rows: readonly Row[]): T {
  return JSON.parse(rows[0]?.[0] ?? "");
}
