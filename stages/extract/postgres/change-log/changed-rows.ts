import type { LoggedRow, WatchedTable } from "../../../../shared/sync/change-log.js";
import type { Row } from "../../sql/session.js";
import type { LogState } from "./log-state.js";
import { parseLsn } from "./lsn.js";
import { type Message, parseMessage, type RelationColumn, type Tuple } from "./pgoutput.js";

type Begin = Extract<Message, { kind: "begin" }>;
type Change = Extract<Message, { kind: "change" }>;

export interface Batch {
  readonly rowsByTable: Map<string, LoggedRow[]>;
  /** The transactions that made them. */
  readonly xids: Set<number>;
}

const BATCH_ROWS = 2000;
const BATCH_CHARACTERS = 8 * 1024 * 1024;

/** Collects the rows of watched tables from the messages of one peek. */
export class ChangedRows {
  /** Once it is set, the rows are not all that has changed. */
  doubt: string | undefined;
  oldestCommitMillis: number | undefined;

  readonly #after: bigint;
  /** A partition may be watched by itself and through its table. */
  readonly #tablesByRelation = new Map<string, WatchedTable[]>();
  readonly #columnsByRelation = new Map<string, RelationColumn[]>();
  #transaction: Begin | undefined;
  #batch: Batch = { rowsByTable: new Map(), xids: new Set() };
  #rows = 0;
  #characters = 0;

  constructor(tables: readonly WatchedTable[], { relationIds }: LogState, afterLsn: string) {
    this.#after = parseLsn(afterLsn);

    for (const table of tables) {
      for (const id of relationIds[table.id] ?? []) {
        this.#tablesByRelation.set(id, [...(this.#tablesByRelation.get(id) ?? []), table]);
      }
    }
  }

  get isFull(): boolean {
    return this.#rows >= BATCH_ROWS || this.#characters >= BATCH_CHARACTERS;
  }

  add(messages: readonly Row[]): void {
    for (const [hex] of messages) this.#addMessage(parseMessage(Buffer.from(hex ?? "", "hex")));
  }

  take(): Batch {
    const batch = this.#batch;

    this.#batch = { rowsByTable: new Map(), xids: new Set() };
    this.#rows = 0;
    this.#characters = 0;

    return batch;
  }

  #addMessage(message: Message): void {
    if (message.kind === "relation") this.#columnsByRelation.set(message.id, message.columns);

    // The slot is behind the position until that is released, and may fall back when the server restarts.
    if (message.kind === "begin") this.#transaction = message.commitLsn >= this.#after ? message : undefined;
    if (!this.#transaction) return;

    if (message.kind === "truncate") {
      const [table] = message.ids.flatMap((id) => this.#tablesByRelation.get(id) ?? []);
      if (table) this.doubt ??= `${table.label} was truncated`;
    }

    if (message.kind === "change") {
      for (const table of this.#tablesByRelation.get(message.id) ?? []) {
        this.#addChange(table, message, this.#transaction);
      }
    }
  }

  #addChange(table: WatchedTable, change: Change, { xid, commitMillis }: Begin): void {
    const changed = loggedRows(table, this.#columnsByRelation.get(change.id) ?? [], change);

    if (!changed) {
      this.doubt ??= `a change of ${table.label} was logged without ${table.columns.join(", ")}`;
      return;
    }

    const rows = this.#batch.rowsByTable.get(table.label) ?? [];
    this.#batch.rowsByTable.set(table.label, rows);
    this.#batch.xids.add(xid);
    this.oldestCommitMillis = Math.min(this.oldestCommitMillis ?? Infinity, commitMillis);

    for (const row of changed) {
      rows.push(row);
      this.#rows++;
      for (const name of table.columns) this.#characters += row[name]?.length ?? 0;
    }
  }
}

/** The old row, and the new one if it differs. Undefined when the log lacks a value of a watched column. */
function loggedRows(
  table: WatchedTable,
  columns: readonly RelationColumn[],
  { before, after }: Change,
): LoggedRow[] | undefined {
  const places = table.columns.map((name) =>
    columns.findIndex((column) => column.name === name && column.isIdentity),
  );

  const pick = (tuple: Tuple, unchanged?: Tuple): Tuple =>
    places.map((place) => (tuple[place] === undefined ? unchanged?.[place] : tuple[place]));

  const [first, second] = [before && pick(before), after && pick(after, before)].filter((row) => !!row);
  if (!first || first.includes(undefined)) return undefined;

  const distinct = second?.some((value, index) => value !== first[index]) ? [first, second] : [first];

  return distinct.map((values) =>
    Object.fromEntries(table.columns.map((name, index) => [name, values[index] ?? null])),
  );
}
