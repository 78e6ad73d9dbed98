// TRUNCATE and an ALTER TABLE that rewrites are not safe under MVCC: a snapshot that was taken before them sees the
// table as empty, without an error. Both give the table a new file, and so does replacing it by another of its name.
// So the file of each table that a session has locked is compared with the one in its snapshot, and with the one
// that earlier sessions read.

import { StoppedError, TransientError } from "../../../shared/errors.js";
import { allRows, type Session, type Statement } from "../sql/session.js";

type Rows = Session["rows"];

/** The functions see the catalog as it is now, and pg_class as of the snapshot. Users' objects begin at 16384. */
const LOCKED_TABLES = `
  SELECT o.identity, coalesce(pg_catalog.pg_relation_filenode(l.relation), 0), c.relfilenode
  FROM pg_catalog.pg_locks AS l
  CROSS JOIN pg_catalog.pg_identify_object('pg_catalog.pg_class'::regclass, l.relation, 0) AS o
  LEFT JOIN pg_catalog.pg_class AS c ON c.oid = l.relation
  WHERE l.pid = pg_catalog.pg_backend_pid() AND l.locktype = 'relation' AND l.relation >= 16384 AND o.type = 'table'`;

/** Watches the tables that the sessions of one database read. */
export class RewriteGuard {
  readonly #fileByTable = new Map<string, string>();

  /** Runs a statement through `rows`, and throws if a table that it reads was truncated or rewritten. */
  async *read(rows: Rows, statement: Statement, onColumns?: Parameters<Rows>[1]): ReturnType<Rows> {
    // Planning locks the tables until the transaction ends, so they can be checked before any row is handed on.
    await allRows({ rows }, { ...statement, text: `EXPLAIN ${statement.text}` });

    const newer = await this.#tableNewerThanSnapshot(rows);
    if (newer) throw new TransientError(`${newer} was created or rewritten as its reading began.`);

    yield* rows(statement, onColumns);

    // A function locks the tables that it reads only when it runs.
    const readByFunction = await this.#tableNewerThanSnapshot(rows);
    if (readByFunction) throw rewrittenError(readByFunction);
  }

  /** Throws for a table that was read before from another file, since a new snapshot does not cure that. */
  async #tableNewerThanSnapshot(rows: Rows): Promise<string | undefined> {
    let newer: string | undefined;

    for (const [table, file, fileInSnapshot] of await allRows({ rows }, { text: LOCKED_TABLES })) {
      if (!table || !file) continue;
      if ((this.#fileByTable.get(table) ?? file) !== file) throw rewrittenError(table);

      if (file === fileInSnapshot) this.#fileByTable.set(table, file);
      else newer = table;
    }

    return newer;
  }
}

function rewrittenError(table: string): StoppedError {
  return new StoppedError(`${table} was truncated, rewritten or replaced while it was being read.`, {
    hint: "Start a new run once that work is over. Resume this one only if it was VACUUM FULL, CLUSTER or pg_repack, which change no row.",
  });
}
