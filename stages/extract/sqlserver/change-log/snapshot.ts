import type { ConsistentReads } from "../../sql/change-logs.js";
import { type Database, withSession } from "../../sql/database.js";
import { allRows } from "../../sql/session.js";

const ISOLATION =
  "SELECT snapshot_isolation_state, is_read_committed_snapshot_on FROM sys.databases WHERE name = DB_NAME()";

export function underSnapshot(database: Database): Database {
  return { ...database, openSession: (signal) => database.openSession(signal, "snapshot") };
}

export async function consistentReads(database: Database, signal: AbortSignal): Promise<ConsistentReads> {
  const [[snapshotState, readsCommittedSnapshot] = []] = await withSession(database, signal, (session) =>
    allRows(session, { text: ISOLATION }),
  );

  if (snapshotState === "1") return { database: underSnapshot(database) };
  if (readsCommittedSnapshot === "1") return { database };

  return {
    database,
    problem: {
      message:
        "The database allows no snapshot, so sync could lose track of an embedded row that moves while it is read.",
      advice: "To allow it: ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION ON;",
    },
  };
}
