// The one place that opens DuckDB. Import this file dynamically: it loads a large native library.

import { mkdtemp, rm } from "node:fs/promises";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import {
  type DuckDBConnection,
  DuckDBInstance,
  type DuckDBResult,
  type DuckDBType,
  DuckDBTypeId,
  ResultReturnType,
} from "@duckdb/node-api";
import { messageOf, StoppedError } from "../errors.js";
import type { Json } from "../json/value.js";
import { temporaryFilesError } from "../storage/disk-error.js";
import type { SqlField, SqlType } from "./sql-types.js";

/** With half of this, DuckDB runs out of memory on a few very large rows among small ones. */
const MEMORY_LIMIT_BYTES = 512_000_000;

/** Each thread buffers its own rows, so more of them would not fit the memory limit. */
const THREADS = Math.min(4, availableParallelism());

/**
 * By default DuckDB holds on to hundreds of megabytes that it has freed, and its memory limit does not count them.
 */
const MAX_FREED_MEMORY = "8MB";

/** Each thread works on 2,048 rows at once, in several copies, and none of that can spill. */
const ROWS_IN_MEMORY = THREADS * 2048 * 8;

/** The Parquet writer's buffers for a column, however few its values. */
const BYTES_PER_FIELD = THREADS * 1_000_000;
const FIELDS_WITHIN_THE_LIMIT = 100;

const INTERRUPT_MILLIS = 20;

/** DuckDB refused or could not finish a statement. The message is its own. */
export class QueryError extends StoppedError {
  /** The message without the piece of the statement that DuckDB quotes at its end, which the user did not write. */
  get reason(): string {
    return this.message.replace(/\s*\nLINE \d+:.*/s, "");
  }
}

export type Row = Record<string, Json>;

/** An in-memory database that downloads nothing, and spills to a temporary folder past its memory limit. */
export class DuckDb {
  readonly #instance: DuckDBInstance;
  readonly #folder: string;
  #files = 0;

  private constructor(instance: DuckDBInstance, folder: string) {
    this.#instance = instance;
    this.#folder = folder;
  }

  static async open(): Promise<DuckDb> {
    const folder = await mkdtemp(join(tmpdir(), "sql2cosmos-")).catch((error) => {
      throw temporaryFilesError(error);
    });

    const instance = await DuckDBInstance.create(":memory:", {
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      memory_limit: `${MEMORY_LIMIT_BYTES} bytes`,
      threads: String(THREADS),
      allocator_flush_threshold: MAX_FREED_MEMORY,
      allocator_bulk_deallocation_flush_threshold: MAX_FREED_MEMORY,
      enable_external_file_cache: "false",
      temp_directory: join(folder, "spill"),
    });

    const database = new DuckDb(instance, folder);
    await database.run("SET GLOBAL TimeZone = 'UTC'");

    return database;
  }

  /** Raises the memory limit by what rows of this size need. It is a ceiling, not a reservation. */
  async allowRowsOf(bytes: number, fields = 0): Promise<void> {
    const forFields = Math.max(0, fields - FIELDS_WITHIN_THE_LIMIT) * BYTES_PER_FIELD;

    await this.run(
      `SET GLOBAL memory_limit = '${MEMORY_LIMIT_BYTES + Math.round(bytes) * ROWS_IN_MEMORY + forFields} bytes'`,
    );
  }

  /** A new path in the temporary folder, which `close` deletes. */
  tempPath(ending = ""): string {
    return join(this.#folder, `${++this.#files}${ending}`);
  }

  /** Runs the statements to their end, and gives the last one's rows. 64-bit numbers come as text. */
  async run<T = Row>(sql: string, signal?: AbortSignal): Promise<T[]> {
    const connection = await this.#instance.connect();

    try {
      const result = await interruptibly(connection, signal, () => connection.runAndReadAll(sql));
      return result.getRowObjectsJson() as T[];
    } finally {
      connection.closeSync();
    }
  }

  /** The rows of one query, a batch of columns at a time, made no faster than they are taken. */
  async *stream<Columns = string[][]>(sql: string, signal?: AbortSignal): AsyncIterable<Columns> {
    const connection = await this.#instance.connect();

    try {
      const result = await interruptibly(connection, signal, () => connection.stream(sql));

      for (;;) {
        const chunk = await interruptibly(connection, signal, () => result.fetchChunk());
        if (!chunk || chunk.rowCount === 0) break;

        const columns = chunk.getColumns();

        // The garbage collector cannot see a chunk's native memory, and would free it far too late.
        chunk.reset();
        yield columns as Columns;
      }

      await this.#requireComplete(result, sql, signal);
    } finally {
      connection.closeSync();
    }
  }

  /** The columns that a query would give. It is not run. */
  async describe(sql: string, signal?: AbortSignal): Promise<SqlField[]> {
    const connection = await this.#instance.connect();

    try {
      const statement = await interruptibly(connection, signal, () => connection.prepare(sql));

      return Array.from({ length: statement.columnCount }, (_, index) => ({
        name: statement.columnName(index),
        type: sqlTypeOf(statement.columnType(index)),
      }));
    } finally {
      connection.closeSync();
    }
  }

  async close(): Promise<void> {
    this.#instance.closeSync();
    await rm(this.#folder, { recursive: true, force: true, maxRetries: 3 });
  }

  /**
   * When a streamed query fails partway, the driver just ends the stream. Running the query again without
   * streaming gets the error message.
   */
  async #requireComplete(result: DuckDBResult, sql: string, signal: AbortSignal | undefined): Promise<void> {
    if (result.returnType !== ResultReturnType.INVALID) return;

    await this.run(`SELECT max(hash(COLUMNS(*))) FROM (\n${sql}\n)`, signal);
    throw new QueryError("The query broke off before its last row.");
  }
}

function sqlTypeOf(type: DuckDBType): SqlType {
  switch (type.typeId) {
    case DuckDBTypeId.LIST:
      return { kind: "list", element: sqlTypeOf(type.valueType) };
    case DuckDBTypeId.MAP:
      return { kind: "map", key: sqlTypeOf(type.keyType), value: sqlTypeOf(type.valueType) };
    case DuckDBTypeId.STRUCT:
      return {
        kind: "struct",
        fields: type.entryNames.map((name) => ({ name, type: sqlTypeOf(type.typeForEntry(name)) })),
      };
    default:
      return type.alias ?? type.toString();
  }
}

async function interruptibly<T>(
  connection: DuckDBConnection,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted();

  // An interrupt that arrives before the statement has begun is forgotten, so it is repeated.
  let timer: NodeJS.Timeout | undefined;
  const interrupt = (): void => {
    timer = setInterval(() => connection.interrupt(), INTERRUPT_MILLIS);
  };
  signal?.addEventListener("abort", interrupt);

  try {
    const result = await work();
    signal?.throwIfAborted();

    return result;
  } catch (error) {
    signal?.throwIfAborted();
    throw new QueryError(messageOf(error), {
      hint: "This comes from DuckDB, which reads and writes Parquet. If it is short of room, set TMPDIR to a larger disk.",
    });
  } finally {
    clearInterval(timer);
    signal?.removeEventListener("abort", interrupt);
  }
}
