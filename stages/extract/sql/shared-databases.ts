import type { Context } from "../../../shared/context.js";
import { TransientError } from "../../../shared/errors.js";
import type { ConnectionSettings } from "../../../shared/pipeline/sql-source.js";
import { withSession } from "./database.js";
import { openDatabase } from "./open-database.js";
import type { SourceDatabase } from "./source-database.js";

interface Opened {
  readonly database: SourceDatabase;
  /** What the sources get. Closing it does nothing. */
  readonly borrowed: SourceDatabase;
}

/** Lets many sources use the same few connections. There are never more than the sessions that were open at once. */
export class SharedDatabases {
  readonly #context: Context;
  readonly #opened = new Map<string, Promise<Opened>>();

  constructor(context: Context) {
    this.#context = context;
  }

  /** A lasting failure is kept, so that a wrong password is tried once and cannot lock the login out. */
  async open(settings: ConnectionSettings): Promise<SourceDatabase> {
    const key = JSON.stringify([settings.type, settings.connection, settings.timeouts, settings.isolation]);
    const opening = this.#opened.get(key) ?? this.#signIn(settings);
    this.#opened.set(key, opening);

    try {
      return (await opening).borrowed;
    } catch (error) {
      if (error instanceof TransientError && this.#opened.get(key) === opening) this.#opened.delete(key);
      throw error;
    }
  }

  async close(): Promise<void> {
    const all = [...this.#opened.values()];
    this.#opened.clear();

    await Promise.allSettled(all.map(async (opening) => (await opening).database.close()));
  }

  async #signIn(settings: ConnectionSettings): Promise<Opened> {
    const database = await openDatabase(settings, this.#context);

    try {
      await withSession(database, this.#context.signal, async () => {});
      return { database, borrowed: { ...database, close: async () => {} } };
    } catch (error) {
      await database.close();
      throw error;
    }
  }
}
