import { TransientError } from "../../../shared/errors.js";
import type { ConnectionSettings } from "../../../shared/pipeline/sql-source.js";
import type { Row } from "./session.js";
import { MAX_ROW_CHARACTERS, rowTooLargeError } from "./unreadable-row.js";

/** Where a driver's events go. Whatever follows the first `end` or `fail` is ignored. */
export interface RowSink {
  row(row: Row): void;
  end(): void;
  fail(error: unknown): void;
}

/** A statement that is running. */
export interface RunningStatement {
  pause(): void;
  resume(): void;
  /** Stops it if it has not ended. Never throws. */
  stop(): Promise<void>;
}

/** A small batch is dropped before the next garbage collection, which therefore never has to copy it. */
const BATCH_CHARACTERS = 32 * 1024;
const VALUE_OVERHEAD_CHARACTERS = 8;

/** Turns a driver's events into batches, with backpressure and the timeouts that the drivers lack. */
export async function* streamRows(
  start: (sink: RowSink) => RunningStatement,
  timeouts: ConnectionSettings["timeouts"],
  signal: AbortSignal,
): AsyncGenerator<Row[]> {
  signal.throwIfAborted();

  let rows: Row[] = [];
  let characters = 0;
  let hasBegun = false;
  let outcome: { error?: unknown } | undefined;
  let wake = (): void => {};

  function settle(result: { error?: unknown }): void {
    outcome ??= result;
    wake();
  }

  const running = start({
    row(row) {
      if (outcome) return;

      let size = 0;
      for (const value of row) size += VALUE_OVERHEAD_CHARACTERS + (value?.length ?? 0);
      if (size > MAX_ROW_CHARACTERS) return settle({ error: rowTooLargeError() });

      // Waking on the next turn lets all that the socket holds join the batch.
      if (rows.push(row) === 1) setImmediate(() => wake());

      const hadRoom = characters < BATCH_CHARACTERS;
      characters += size;

      // A full batch does not wait for that turn, or the rows of every slice would be in memory at once.
      if (hadRoom && characters >= BATCH_CHARACTERS) {
        running.pause();
        wake();
      }
    },
    end: () => settle({}),
    fail: (error) => settle({ error }),
  });

  /** The clock runs only here, so time spent waiting for a slow reader is never taken for a stall. */
  async function waitForRows(): Promise<void> {
    const seconds = hasBegun ? timeouts.stallSeconds : timeouts.firstRowSeconds;
    const giveUp = (): void => settle({ error: timeoutError(hasBegun, seconds) });
    const timer = seconds > 0 ? setTimeout(giveUp, seconds * 1000) : undefined;

    await new Promise<void>((resolve) => {
      wake = resolve;
    });
    clearTimeout(timer);
  }

  const onAbort = (): void => wake();
  signal.addEventListener("abort", onAbort);

  try {
    while (rows.length > 0 || !outcome) {
      signal.throwIfAborted();

      if (rows.length === 0) {
        await waitForRows();
        continue;
      }

      const batch = rows;
      rows = [];
      characters = 0;
      hasBegun = true;

      running.resume();
      yield batch;
    }

    signal.throwIfAborted();
    if ("error" in outcome) throw outcome.error;
  } finally {
    signal.removeEventListener("abort", onAbort);
    settle({});
    await running.stop();
  }
}

function timeoutError(hasBegun: boolean, seconds: number): TransientError {
  const [what, setting] = hasBegun
    ? [`stalled: it sent no row for ${seconds} s`, "stallSeconds"]
    : [`sent no first row within ${seconds} s`, "firstRowSeconds"];

  return new TransientError(`The database ${what}.`, {
    hint: `If the query is only slow, raise source.timeouts.${setting}; 0 waits for ever.`,
  });
}

/** For a driver's calls that take no signal. `abandon` is given what arrives too late. */
export function untilAborted<T>(
  work: Promise<T>,
  signal: AbortSignal,
  abandon: (late: T) => unknown,
): Promise<T> {
  return new Promise((resolve, reject) => {
    function onAbort(): void {
      reject(signal.reason);
      work.then(abandon).catch(() => {});
    }

    if (signal.aborted) return onAbort();

    signal.addEventListener("abort", onAbort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", onAbort));
  });
}
