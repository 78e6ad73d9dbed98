import type { Context } from "../../../shared/context.js";
import { Sql2CosmosError } from "../../../shared/errors.js";
import type { SqlSourceSettings } from "../../../shared/pipeline/sql-source.js";
import type { CountedRange, Reconcilable, SourceCount } from "../../../shared/reconcile/reconcilable.js";
import { SourceRetries } from "../source-retries.js";
import { type Database, withSession } from "../sql/database.js";
import type { Ask } from "../sql/dialect/counting.js";
import type { Dialect } from "../sql/dialect/dialect.js";
import { allRows, type Parameters, type Row, type Session } from "../sql/session.js";
import type { Table } from "../tables/catalog/table.js";

/** One session, whose statements are all given the user's parameters. */
export interface CountingSession {
  readonly ask: Ask;
  readonly describe: (text: string) => ReturnType<Session["describe"]>;
  stream(text: string, parameters?: Parameters): AsyncIterable<Row[]>;
}

/** The database as reconcile uses it: short sessions, each tried again after a transient failure. */
export class CountedDatabase {
  readonly dialect: Dialect;
  readonly settings: SqlSourceSettings;
  readonly #database: Database;
  readonly #context: Context;

  constructor(database: Database, settings: SqlSourceSettings, context: Context) {
    this.dialect = database.dialect;
    this.settings = settings;
    this.#database = database;
    this.#context = context;
  }

  retrying<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    return new SourceRetries(this.settings.retries, { ...this.#context, signal }).attempt(work);
  }

  read<T>(signal: AbortSignal, work: (session: CountingSession) => Promise<T>): Promise<T> {
    return this.retrying(signal, () =>
      withSession(this.#database, signal, (session) => work(this.#withParameters(session))),
    );
  }

  async *stream(text: string, signal: AbortSignal): AsyncIterable<Row[]> {
    const session = await this.retrying(signal, () => this.#database.openSession(signal));

    try {
      yield* this.#withParameters(session).stream(text);
    } finally {
      await session.close();
    }
  }

  count(
    name: string,
    work: (session: CountingSession, after: readonly string[] | undefined) => Promise<CountedRange>,
  ): SourceCount {
    return { name, countRange: (after, signal) => this.read(signal, (session) => work(session, after)) };
  }

  /** A login may lack the right to ask these, which must fail neither an extract nor a reconcile. */
  changesOf(tables: readonly Table[]): Pick<Reconcilable, "changeMarker" | "changeSince"> {
    const { counting } = this.dialect;

    const ifAnswered = <T>(signal: AbortSignal, work: (ask: Ask) => Promise<T>): Promise<T | undefined> =>
      withSession(this.#database, signal, (session) => work(this.#withParameters(session).ask)).catch(
        (error) => {
          signal.throwIfAborted();
          if (error instanceof Sql2CosmosError) return undefined;
          throw error;
        },
      );

    return {
      changeMarker: (signal) => ifAnswered(signal, (ask) => counting.changeMarker(ask, tables)),
      changeSince: async (marker, signal) =>
        (await ifAnswered(signal, (ask) => counting.changeSince(ask, tables, marker))) ?? "unknown",
    };
  }

  #withParameters(session: Session): CountingSession {
    const given = this.settings.parameters;

    return {
      ask: (text, parameters) => allRows(session, { text, parameters: { ...given, ...parameters } }),
      describe: (text) => session.describe({ text, parameters: given }),
      stream: (text, parameters) => session.rows({ text, parameters: { ...given, ...parameters } }),
    };
  }
}
