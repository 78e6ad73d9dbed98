import type { ColumnType } from "./dialect/types.js";

/** Each value as text, or null. */
export type Row = readonly (string | null)[];

export type ParameterValue = string | number | boolean | null;
export type Parameters = Readonly<Record<string, ParameterValue>>;

export interface Statement {
  /** Names its parameters as `@name`, on every database. */
  readonly text: string;
  /** Those that the text does not use are harmless. */
  readonly parameters?: Parameters;
}

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
}

/**
 * One connection, and one snapshot of the data where the database gives one: always on PostgreSQL, and with
 * `isolation: snapshot` on SQL Server. It runs one statement at a time.
 */
export interface Session {
  /**
   * The rows in batches, read no faster than they are taken. Leaving early cancels the statement.
   * Ending without an error means that the result is whole.
   *
   * Text and integers can be selected as they are. Select any other value through `Types.exactValue`.
   */
  rows(statement: Statement, onColumns?: (columns: readonly Column[]) => void): AsyncIterable<Row[]>;

  /** The columns of a statement, which is run and so should return no rows. */
  describe(statement: Statement): Promise<Column[]>;

  /** Never throws. */
  close(): Promise<void>;
}

/** For results that are known to be small. */
export async function allRows(session: Pick<Session, "rows">, statement: Statement): Promise<Row[]> {
  const batches: Row[][] = [];
  for await (const batch of session.rows(statement)) batches.push(batch);

  return batches.flat();
}

/** `Session.describe`, for any session. */
export async function columnsOf(session: Pick<Session, "rows">, statement: Statement): Promise<Column[]> {
  let found: Column[] = [];
  const batches = session.rows(statement, (columns) => {
    found = [...columns];
  });

  for await (const _ of batches);
  return found;
}
