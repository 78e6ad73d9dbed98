// Logical decoding with pgoutput, through plain SQL, so it needs no replication connection and no extension.

import { messageOf, TransientError, UsageError } from "../../../../shared/errors.js";
import type {
  ChangeLog,
  ChangeSink,
  Changes,
  Doubt,
  LogOptions,
  LogStatus,
  Position,
  SetupProblem,
} from "../../../../shared/sync/change-log.js";
import { type Database, withSession } from "../../sql/database.js";
import { allRows } from "../../sql/session.js";
import { UnreadableRowError } from "../../sql/unreadable-row.js";
import { catalogQueries } from "../catalog-queries.js";
import { sqlStateOf } from "../errors.js";
import { tablesParameter } from "../table-tree.js";
import { type Batch, ChangedRows } from "./changed-rows.js";
import { checkPosition, type LogPosition, readLogState } from "./log-state.js";
import { bytesBetween, stepTowards } from "./lsn.js";
import { publicationName, slotName } from "./names.js";
import type { Server } from "./server.js";
import { readSetup, setupProblems } from "./setup.js";
import { setupScript } from "./setup-script.js";
import { advanceSlot, createSlot, dropSlot, flushLog, peekSlot, slotError } from "./slot.js";
import { readStatus } from "./status.js";
import { waitForWriters, waitUntilVisible } from "./visibility.js";

const READ_BYTES = 32 * 1024 * 1024;

/** An invalidated slot, a slot or publication that does not exist, a file of the log that was removed. */
const UNDECODABLE_STATES = ["55000", "42704", "58P01"];

export class PostgresChangeLog implements ChangeLog {
  readonly #database: Database;
  readonly #options: LogOptions;
  #databaseName: string | undefined;

  constructor(database: Database, options: LogOptions) {
    this.#database = database;
    this.#options = options;
  }

  async setupSql(signal: AbortSignal): Promise<string> {
    return setupScript(await readSetup(await this.#server(signal), this.#options.tables));
  }

  async findSetupProblems(signal: AbortSignal): Promise<SetupProblem[]> {
    return setupProblems(await readSetup(await this.#server(signal), this.#options.tables));
  }

  async start(signal: AbortSignal): Promise<Position> {
    const server = await this.#server(signal);
    await this.#requireSetup(signal);

    const { slot } = await readLogState(server);
    if (slot?.isLost) await dropSlot(server);
    if (!slot || slot.isLost) await createSlot(server);

    const { end, isFlushed } = await readLogState(server);
    if (!end) throw new TransientError("The server became a standby as sync began.");

    // Creating a slot can take long. Later reads vouch only for the set-up that the position's fingerprint was taken of.
    await this.#requireSetup(signal);

    if (!isFlushed) await flushLog(server);
    await waitForWriters(server);
    await advanceSlot(server, end.lsn);

    return end;
  }

  async read(after: Position, sink: ChangeSink, signal: AbortSignal): Promise<Changes | Doubt> {
    const server = await this.#server(signal);
    const position = after as LogPosition;

    const state = await readLogState(server);
    const stateAt = performance.now();

    const checked = checkPosition(position, state, this.#options.tables);
    if ("doubt" in checked) return checked;

    const { end, slot } = checked;
    if (end.lsn === position.lsn) return { position: end, hasMore: false, ageSeconds: undefined };
    if (!state.isFlushed) await flushLog(server);

    // Each peek decodes again from where the oldest open transaction began. Going at least that far ahead keeps the
    // work on a huge transaction linear.
    const bytes = Math.max(READ_BYTES, bytesBetween(slot.restartLsn, position.lsn));
    const lsn = stepTowards(position.lsn, end.lsn, bytes);

    const changes = new ChangedRows(this.#options.tables, state, position.lsn);

    for await (const { rowsByTable, xids } of readBatches(server, lsn, changes)) {
      // The sink may look for the owners of these rows at once.
      await waitUntilVisible(server, state.snapshot, xids);
      for (const [table, rows] of rowsByTable) await sink(table, rows);
    }

    if (changes.doubt !== undefined) return { doubt: changes.doubt };

    const { oldestCommitMillis: oldest } = changes;
    const nowMillis = state.nowMillis + performance.now() - stateAt;

    return {
      position: { ...end, lsn },
      hasMore: lsn !== end.lsn,
      ageSeconds: oldest === undefined ? undefined : Math.max(0, nowMillis - oldest) / 1000,
    };
  }

  async release(position: Position, signal: AbortSignal): Promise<void> {
    await advanceSlot(await this.#server(signal), (position as LogPosition).lsn);
  }

  async status(position: Position, signal: AbortSignal): Promise<LogStatus> {
    return readStatus(await this.#server(signal), this.#options.tables, position as LogPosition);
  }

  async drop(signal: AbortSignal): Promise<string> {
    const server = await this.#server(signal);
    const { slot, publication } = server.parameters;

    return (await dropSlot(server))
      ? `Dropped the replication slot ${slot}. The publication ${publication} holds no WAL, and its owner may drop it.`
      : `The server has no replication slot ${slot}.`;
  }

  async #requireSetup(signal: AbortSignal): Promise<void> {
    const problems = await this.findSetupProblems(signal);
    if (problems.length === 0) return;

    throw new UsageError(problems.map(({ message }) => message).join("\n"), {
      hint: [...new Set(problems.map(({ advice }) => advice))].join("\n"),
    });
  }

  async #server(signal: AbortSignal): Promise<Server> {
    const { name, syncId, tables } = this.#options;

    this.#databaseName ??= await withSession(this.#database, signal, async (session) => {
      const [row] = await allRows(session, { text: catalogQueries.databaseName });
      return row?.[0] ?? "";
    });

    const publication = publicationName(name);
    const slot = slotName(publication, syncId, this.#databaseName);

    return {
      database: this.#database,
      signal,
      parameters: { slot, publication, tables: tablesParameter(tables) },
    };
  }
}

/** Ends early once `changes` has a doubt. */
async function* readBatches(server: Server, lsn: string, changes: ChangedRows): AsyncGenerator<Batch> {
  const session = await server.database.openSession(server.signal);

  try {
    for await (const messages of peekSlot(session, server, lsn)) {
      changes.add(messages);

      if (changes.doubt !== undefined) return;
      if (changes.isFull) yield changes.take();
    }
  } catch (error) {
    const isUndecodable =
      error instanceof UnreadableRowError || UNDECODABLE_STATES.includes(sqlStateOf(error) ?? "");
    if (!isUndecodable) throw slotError(error);

    // Trying again would fail at the same place for ever, and a full pass begins after it.
    changes.doubt = `the log could not be decoded (${messageOf(error)})`;
    return;
  } finally {
    await session.close();
  }

  yield changes.take();
}
