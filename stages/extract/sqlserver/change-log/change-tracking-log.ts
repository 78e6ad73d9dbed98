import { command } from "../../../../shared/caller.js";
import { UsageError } from "../../../../shared/errors.js";
import type {
  ChangeLog,
  ChangeSink,
  Changes,
  Doubt,
  LogStatus,
  Position,
  SetupProblem,
  WatchedTable,
} from "../../../../shared/sync/change-log.js";
import type { Database } from "../../sql/database.js";
import type { KeyColumn } from "../../sql/dialect/types.js";
import { Catalog } from "../../tables/catalog/catalog.js";
import { changedRows, findChangedTables } from "./changed-rows.js";
import {
  advanced,
  findDoubt,
  markOf,
  resetDoubt,
  type TableMark,
  type TrackingPosition,
} from "./position.js";
import { readPrimaryKey } from "./primary-key.js";
import { describeRetention, nextCommitAge } from "./retention.js";
import { findTruncated, pickSentinel, type Sentinel } from "./sentinel-rows.js";
import { findProblems, READ_ONLY_PROBLEM, readSettings, setupScript } from "./setup.js";
import { underSnapshot } from "./snapshot.js";
import {
  knowsRecoveryFork,
  readColumnFingerprints,
  readTrackingState,
  type TrackingState,
} from "./tracking-state.js";

/** Reads SQL Server's Change Tracking. The server holds nothing for one reader: the position is all there is. */
export class ChangeTrackingLog implements ChangeLog {
  readonly #database: Database;
  readonly #tables: readonly WatchedTable[];
  readonly #keys = new Map<WatchedTable, KeyColumn[]>();
  #hasRecoveryFork: boolean | undefined;

  constructor(database: Database, tables: readonly WatchedTable[]) {
    this.#database = database;
    this.#tables = tables;
  }

  async setupSql(signal: AbortSignal): Promise<string> {
    const catalog = new Catalog(this.#database, signal);
    const settings = await readSettings(catalog);
    if (settings.isReadOnly) refuse([READ_ONLY_PROBLEM]);

    return setupScript(settings, await this.#state(catalog));
  }

  async findSetupProblems(signal: AbortSignal): Promise<SetupProblem[]> {
    const catalog = new Catalog(this.#database, signal);
    const settings = await readSettings(catalog);

    return settings.isReadOnly ? [READ_ONLY_PROBLEM] : findProblems(settings, await this.#state(catalog));
  }

  async start(signal: AbortSignal): Promise<Position> {
    const catalog = new Catalog(this.#database, signal);
    refuse(await this.findSetupProblems(signal));
    this.#keys.clear();

    const state = await this.#state(catalog);
    const { version, recoveryFork } = state;
    if (version === undefined) return this.start(signal);

    const fingerprints = await readColumnFingerprints(catalog, state.tables);
    const reading = new Catalog(this.#reader(state), signal);
    const tables: TableMark[] = [];

    for (const { table, id, beginVersion = "", modifiedAt } of state.tables) {
      const sentinel =
        beginVersion === version && (await pickSentinel(reading, table, await this.#keyOf(catalog, table)));

      // The id is the one that the mapping knows, so a table that was replaced since then is doubted at the first read.
      const mark = { label: table.label, id: table.id, beginVersion, modifiedAt };
      tables.push({ ...mark, columns: fingerprints.get(id) ?? "", ...(sentinel && { sentinel }) });
    }

    // A sentinel must not be newer than the position. Once the version has moved on, none is needed.
    const hasSentinel = tables.some(({ sentinel }) => sentinel);
    if (hasSentinel && (await this.#state(catalog)).version !== version) return this.start(signal);

    return { version, ...(recoveryFork && { recoveryFork }), tables };
  }

  async read(position: Position, sink: ChangeSink, signal: AbortSignal): Promise<Changes | Doubt> {
    const after = position as TrackingPosition;
    const catalog = new Catalog(this.#database, signal);

    // The version comes first. What commits later may be given now, and is given again by the next read.
    const state = await this.#state(catalog);
    const doubt = await this.#findDoubt(catalog, after, state);
    if (doubt) return { doubt };

    const doubtNow = async (): Promise<string | undefined> =>
      this.#findDoubt(catalog, after, await this.#state(catalog));

    try {
      const reader = this.#reader(state);
      const sentinels = await this.#sentinels(catalog, after);

      const truncated = await findTruncated(new Catalog(reader, signal), sentinels, after.version);
      if (truncated) return { doubt: resetDoubt(truncated.label) };

      const next = { position: advanced(after, state), hasMore: false, ageSeconds: undefined };
      if (state.version === after.version) return next;

      const changed = await findChangedTables(reader, this.#tables, after.version, signal);

      for (const table of changed) {
        const key = await this.#keyOf(catalog, table);
        for await (const rows of changedRows(reader, table, key, after.version, signal))
          await sink(table.label, rows);
      }

      // Cleanup may have removed changes before they were read, and no snapshot keeps a truncate out.
      const lateDoubt = await doubtNow();
      if (lateDoubt) return { doubt: lateDoubt };

      return changed.length === 0
        ? next
        : { ...next, ageSeconds: await nextCommitAge(catalog, after.version) };
    } catch (error) {
      // A statement fails when its table is dropped or altered under it, or loses its tracking.
      const cause = await doubtNow().catch(() => undefined);
      if (cause) return { doubt: cause };
      throw error;
    }
  }

  /** Changes expire by the database's retention, whoever has read them. */
  async release(): Promise<void> {}

  async status(position: Position, signal: AbortSignal): Promise<LogStatus> {
    const after = position as TrackingPosition;
    const catalog = new Catalog(this.#database, signal);
    const settings = await readSettings(catalog);
    const name = `version ${after.version}`;

    const state = await this.#state(catalog);
    const doubt = await this.#findDoubt(catalog, after, state);

    if (doubt) {
      const { held, warnings } = describeRetention(settings);
      const warning = `A full pass is needed, because ${doubt}.`;
      return { position: name, lagSeconds: undefined, held, warnings: [warning, ...warnings] };
    }

    if (state.version === after.version)
      return { position: name, lagSeconds: 0, ...describeRetention(settings) };

    const age = await nextCommitAge(catalog, after.version);
    const reader = this.#reader(state);
    const isBehind = (await findChangedTables(reader, this.#tables, after.version, signal)).length > 0;

    return { position: name, lagSeconds: isBehind ? age : 0, ...describeRetention(settings, age) };
  }

  async drop(): Promise<string> {
    return (
      "SQL Server holds nothing for this sync alone. If nothing else uses Change Tracking, the database's owner can " +
      "switch it off for each table with ALTER TABLE ... DISABLE CHANGE_TRACKING, " +
      "and then with ALTER DATABASE CURRENT SET CHANGE_TRACKING = OFF."
    );
  }

  async #state(catalog: Catalog): Promise<TrackingState> {
    this.#hasRecoveryFork ??= await knowsRecoveryFork(catalog);
    return readTrackingState(catalog, this.#tables, this.#hasRecoveryFork);
  }

  /** Under a snapshot, reading the changes does not wait for a writer's open transaction. */
  #reader({ allowsSnapshot }: TrackingState): Database {
    return allowsSnapshot ? underSnapshot(this.#database) : this.#database;
  }

  async #keyOf(catalog: Catalog, table: WatchedTable): Promise<KeyColumn[]> {
    const key = this.#keys.get(table) ?? (await readPrimaryKey(catalog, table));

    this.#keys.set(table, key);
    return key;
  }

  /** Throws for a permission that was taken away, which no full pass would mend. */
  async #findDoubt(
    catalog: Catalog,
    after: TrackingPosition,
    state: TrackingState,
  ): Promise<string | undefined> {
    const denied = state.tables.filter(({ beginVersion, mayViewChanges }) => beginVersion && !mayViewChanges);
    if (denied.length > 0) refuse(findProblems(await readSettings(catalog), { ...state, tables: denied }));

    const doubt = findDoubt(after, state);
    if (doubt) return doubt;

    // Index maintenance moves the date too, and must not cost a full pass.
    const modified = state.tables.filter(
      ({ table, modifiedAt }) => modifiedAt !== markOf(after, table.label)?.modifiedAt,
    );
    const fingerprints = await readColumnFingerprints(catalog, modified);
    const altered = modified.find(
      ({ table, id }) => fingerprints.get(id) !== markOf(after, table.label)?.columns,
    );

    return altered && `the columns of ${altered.table.label} have changed`;
  }

  async #sentinels(catalog: Catalog, after: TrackingPosition): Promise<Sentinel[]> {
    const sentinels: Sentinel[] = [];

    for (const table of this.#tables) {
      const texts = markOf(after, table.label)?.sentinel;
      if (texts) sentinels.push({ table, texts, key: await this.#keyOf(catalog, table) });
    }

    return sentinels;
  }
}

function refuse(problems: readonly SetupProblem[]): void {
  const [first, ...others] = problems;
  if (!first) return;

  const more =
    others.length > 0 ? ` For the rest of the set-up, run ${command("sync", { setup: true })}.` : "";
  throw new UsageError(first.message, { hint: first.advice + more });
}
