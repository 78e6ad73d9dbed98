import { command } from "../caller.js";
import type { Json } from "../json/value.js";

/** A place in a change log, with all that is needed to tell later whether it can still be trusted. It is stored. */
export type Position = Json;

/** A row's values as the log gives them, by column name. The database can cast each text back to its column's type. */
export type LoggedRow = Readonly<Record<string, string | null>>;

/** Takes changed rows of one table, which is named by its label. An update that changes a watched column gives two. */
export type ChangeSink = (table: string, rows: LoggedRow[]) => Promise<void>;

export interface WatchedTable {
  /** As a pipeline file names it. */
  readonly label: string;
  /** The catalog's id. */
  readonly id: string;
  /** As a statement names it. */
  readonly sql: string;
  /** The columns that each `LoggedRow` must have. The log is known to carry their old and new values. */
  readonly columns: readonly string[];
}

export interface LogOptions {
  /** The pipeline's name, after which the database's owner names what they set up. */
  readonly name: string;
  /** Random, and kept in the staging area. It names what the server holds for this sync alone. */
  readonly syncId: string;
  readonly tables: readonly WatchedTable[];
}

export interface Changes {
  readonly position: Position;
  /** Whether the read stopped short of something that was committed before it began. */
  readonly hasMore: boolean;
  /** The age of the oldest change that the sink was given, by the server's clock. Undefined when there was none. */
  readonly ageSeconds: number | undefined;
}

/** The log cannot tell what has changed, so only a full pass will do. */
export interface Doubt {
  /** Follows "because", as in "public.orders was truncated". */
  readonly doubt: string;
  /** Set when a sync may have gone on from the position, and sent what the stored state knows nothing of. */
  readonly isOvertaken?: boolean;
}

export interface SetupProblem {
  readonly message: string;
  /** How to mend it. */
  readonly advice: string;
}

/** The advice for all that `setupSql` mends. */
export const RUN_SETUP = `Have the database's owner run the SQL that ${command("sync", { setup: true })} prints.`;

export interface LogStatus {
  /** For people, such as "0/1A2B3C4" or "version 812". */
  readonly position: string;
  /** The age of the oldest change after the position: 0 when there is none, and undefined when it cannot be told. */
  readonly lagSeconds: number | undefined;
  /** The log that the server keeps because of this sync, where it keeps any. */
  readonly heldBytes?: number;
  /** A sentence on what the server holds, and for how long. */
  readonly held: string;
  /** A sentence for each way in which the log or its retention is becoming a danger. */
  readonly warnings: readonly string[];
}

/** A database's record of which rows have changed. It holds no connection between calls. */
export interface ChangeLog {
  /** What the database's owner must run, with its undoing as comments. It is safe to run twice. */
  setupSql(signal: AbortSignal): Promise<string>;
  /** Empty when the log can be read. Changes nothing. */
  findSetupProblems(signal: AbortSignal): Promise<SetupProblem[]>;

  /**
   * The position for a full pass: a read that begins after this call sees every change up to it, and the log keeps
   * every later one. Whatever the server must hold for that is created, or replaced if it is lost.
   */
  start(signal: AbortSignal): Promise<Position>;

  /**
   * Gives the sink the rows that have changed since the position, in any order and perhaps more than once. When it
   * returns, a read sees all of those changes. The same position may be read again until it is released.
   */
  read(after: Position, sink: ChangeSink, signal: AbortSignal): Promise<Changes | Doubt>;

  /** Lets the server forget what is before the position. */
  release(position: Position, signal: AbortSignal): Promise<void>;
  /** Changes nothing, and works while another process reads the log. */
  status(position: Position, signal: AbortSignal): Promise<LogStatus>;
  /** Gives up what the server holds for this sync, and says in a sentence what that was. Safe to repeat. */
  drop(signal: AbortSignal): Promise<string>;
}
