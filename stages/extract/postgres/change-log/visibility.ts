// A commit is in the log before other sessions see it, and for long when it waits for a synchronous standby. A document
// that was rebuilt in between would stay old for ever, since the log does not name its rows again.

import { TransientError } from "../../../../shared/errors.js";
import { sleep } from "../../../../shared/retry.js";
import { TREE } from "../table-tree.js";
import { ask, type Server } from "./server.js";

const FIRST_PAUSE_MILLIS = 2;
const MAX_PAUSE_MILLIS = 500;
const MAX_WAIT_SECONDS = 120;

/** A transaction keeps its locks until its commit is visible. The modes left out are those of reads and of VACUUM. */
const WRITERS = `
  WITH RECURSIVE ${TREE}
  SELECT DISTINCT virtualtransaction, pid FROM pg_catalog.pg_locks
  WHERE granted AND relation IN (SELECT id FROM tree)
    AND database = (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database())
    AND mode IN ('RowExclusiveLock', 'AccessExclusiveLock')`;

/**
 * Those of the committed transactions that a snapshot, such as "10:20:10,14", does not see. The log's xids lack the
 * snapshot's epoch, so they are compared on a circle of 32 bits, as the server itself does.
 */
export function hiddenFrom(snapshot: string, xids: Iterable<number>): number[] {
  const [, xmax = "", inProgress = ""] = snapshot.split(":");
  const withoutEpoch = (xid: string): number => Number(BigInt.asUintN(32, BigInt(xid)));

  const firstUnseen = withoutEpoch(xmax);
  const running = new Set(inProgress.split(",").filter(Boolean).map(withoutEpoch));

  return [...xids].filter((xid) => running.has(xid) || ((xid - firstUnseen) | 0) >= 0);
}

/** `snapshot` is an earlier one. It sees nearly every commit, which saves asking. */
export async function waitUntilVisible(
  server: Server,
  snapshot: string,
  xids: Iterable<number>,
): Promise<void> {
  let hidden = hiddenFrom(snapshot, xids);
  if (hidden.length === 0) return;

  const areVisible = await poll(server.signal, async () => {
    const [row] = await ask(server, "SELECT pg_catalog.pg_current_snapshot()");

    hidden = hiddenFrom(row?.[0] ?? snapshot, hidden);
    return hidden.length === 0;
  });
  if (areVisible) return;

  throw new TransientError(
    `Transaction ${hidden[0]} is committed, but not visible after ${MAX_WAIT_SECONDS} s.`,
    {
      hint: "It is probably waiting for a synchronous standby. See pg_stat_replication.",
    },
  );
}

/** Waits for the transactions that have written to a watched table, since any of them may be in the log already. */
export async function waitForWriters(server: Server): Promise<void> {
  let writers = await ask(server, WRITERS);
  if (writers.length === 0) return;

  const haveEnded = await poll(server.signal, async () => {
    const open = new Set((await ask(server, WRITERS)).map(([transaction]) => transaction));

    writers = writers.filter(([transaction]) => open.has(transaction));
    return writers.length === 0;
  });
  if (haveEnded) return;

  const pid = writers[0]?.[1];
  throw new TransientError(
    `A full pass is waiting for ${pid ? `the transaction of process ${pid}` : "a prepared transaction"} to end.`,
    { hint: "It has written to a table that sync follows. See pg_stat_activity and pg_prepared_xacts." },
  );
}

/** False when the time is up. */
async function poll(signal: AbortSignal, isDone: () => Promise<boolean>): Promise<boolean> {
  const deadline = performance.now() + 1000 * MAX_WAIT_SECONDS;

  for (let pause = FIRST_PAUSE_MILLIS; !(await isDone()); pause = Math.min(2 * pause, MAX_PAUSE_MILLIS)) {
    if (performance.now() > deadline) return false;

    await sleep(pause, signal);
  }

  return true;
}
