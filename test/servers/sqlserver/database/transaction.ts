import { raise } from "../errors.js";
import type { Row } from "../values/types.js";
import { beginHistory, recordCommit, type Tracking } from "./change-tracking.js";
import type { Write } from "./changes.js";
import type { Database, Table } from "./database.js";

/** Nothing is locked: writes stay private until the commit, which fails if the table changed meanwhile. */
export class Transaction {
  depth = 1;
  readonly #writes = new Map<Table, { base: Row[]; rows: Row[] }>();
  readonly #truncated = new Set<Table>();
  #log: Write[] = [];
  /** Each table with a copy of itself. */
  #snapshot?: { tables: Map<Table, Table>; tracking: Tracking };
  #hasRead = false;

  constructor(readonly database: Database) {}

  rowsOf(table: Table, isolation: string): Row[] {
    if (isolation === "SNAPSHOT") this.#takeSnapshot();
    this.#hasRead = true;

    const committed = isolation === "SNAPSHOT" ? this.#snapshotRows(table) : table.rows;
    return this.#writes.get(table)?.rows ?? committed;
  }

  tracking(isolation: string): Tracking {
    if (isolation !== "SNAPSHOT") return this.database.tracking;

    this.#takeSnapshot();
    return this.#snapshot!.tracking;
  }

  /** Definitions have no versions, so a snapshot cannot read a table that was altered or truncated after it. */
  #snapshotRows(table: Table): Row[] {
    const copy = this.#snapshot!.tables.get(table);

    if (copy?.modifiedAt !== table.modifiedAt || copy.truncations !== table.truncations) {
      raise(
        3961,
        `Snapshot isolation transaction failed in database '${this.database.name}' because the object accessed by the statement has been modified by a DDL statement in another concurrent transaction since the start of this transaction.`,
      );
    }
    return copy.rows;
  }

  /** A snapshot is taken at the first read, not at BEGIN. */
  #takeSnapshot(): void {
    const { name, options, tables, tracking } = this.database;
    if (this.#snapshot) return;

    if (!options.get("ALLOW_SNAPSHOT_ISOLATION")) {
      raise(
        3952,
        `Snapshot isolation transaction failed accessing database '${name}' because snapshot isolation is not allowed in this database. Use ALTER DATABASE to allow snapshot isolation.`,
      );
    }
    if (this.#hasRead) {
      raise(
        3951,
        `Transaction failed in database '${name}' because the statement was run under snapshot isolation but the transaction did not start in snapshot isolation.`,
      );
    }

    this.#snapshot = { tables: new Map(tables.map((table) => [table, { ...table }])), tracking };
  }

  write(write: Write): void {
    const { table, rows } = write;

    this.#log.push(write);
    this.#writes.set(table, {
      base: this.#writes.get(table)?.base ?? this.#snapshot?.tables.get(table)?.rows ?? table.rows,
      rows,
    });
  }

  truncate(table: Table): void {
    this.#log = this.#log.filter((write) => write.table !== table);
    this.#truncated.add(table);
    this.write({ table, rows: [], replaced: [], changed: [] });
  }

  commit(): void {
    for (const [table, { base }] of this.#writes) {
      if (table.rows !== base)
        raise(3960, `Transaction aborted due to update conflict in table '${table.name}'.`);
    }
    for (const [table, { rows }] of this.#writes) table.rows = rows;

    for (const table of this.#truncated) {
      table.truncations++;
      if (this.database.tracking.tables.has(table)) beginHistory(table, this.database);
    }
    recordCommit(this.#log, this.database);
  }
}
