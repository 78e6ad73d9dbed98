import { type Context, notify } from "../../../shared/context.js";
import { vectorUri } from "../../../shared/delta/deletion-vectors.js";
import { type DataFile, rowCountOf } from "../../../shared/delta/log/actions.js";
import { type LogFiles, listLog } from "../../../shared/delta/log/log-files.js";
import { readSnapshot, type Snapshot } from "../../../shared/delta/log/snapshot.js";
import { findField, type StructType, structOf } from "../../../shared/delta/schema.js";
import { Condition } from "../../../shared/delta/sql/conditions.js";
import { filesWhere } from "../../../shared/delta/sql/partitions.js";
import { openTable, storePath, type Table } from "../../../shared/delta/table.js";
import { UsageError } from "../../../shared/errors.js";
import type { Json } from "../../../shared/json/value.js";
import type { DeltaSourceSettings } from "../../../shared/pipeline/delta.js";
import { listFiles, MissingFileError } from "../../../shared/storage/files.js";
import { sumOf } from "../../../shared/sum-of.js";
import { didYouMean } from "../../../shared/wording.js";
import type { Source, SourceRecord } from "../source.js";
import { requireIdColumns } from "./id-columns.js";
import { type Cursor, type Reading, readFile } from "./read-file.js";
import { MAX_ROW_BYTES } from "./read-rows.js";
import { PARALLEL_SLICES, type Slice, sliceFiles } from "./slices.js";
import { versionAt } from "./time-travel.js";

/** One version of the table, with the files that `where` leaves of it. */
interface View extends Reading {
  readonly snapshot: Snapshot;
  readonly files: readonly DataFile[];
}

export async function openDeltaSource(settings: DeltaSourceSettings, context: Context): Promise<Source> {
  const table = await openTable(settings, context, "source");

  try {
    await table.database.allowRowsOf(MAX_ROW_BYTES);

    return new DeltaSource(table, settings, await firstView(table, settings, context));
  } catch (error) {
    await table.database.close();
    throw error;
  }
}

async function firstView(
  table: Table,
  settings: DeltaSourceSettings,
  context: Context,
): Promise<View | undefined> {
  const { version, timestamp, allowMissing } = settings;
  const log = await listLog(table);

  if (!log) {
    const message = `There is no Delta table at ${table.address}`;
    if (!allowMissing) {
      throw new UsageError(`${message}.`, {
        hint: "path is the folder that holds _delta_log. With allowMissing: true, a missing table is an empty one.",
      });
    }

    notify(context, `${message}, so there is nothing to read.`);
    return undefined;
  }

  const chosen = timestamp === undefined ? version : await versionAt(table, log, timestamp, context.signal);
  return viewOf(table, settings, log, chosen ?? log.latest, context.signal);
}

async function viewOf(
  table: Table,
  settings: DeltaSourceSettings,
  log: LogFiles,
  version: number,
  signal: AbortSignal,
): Promise<View> {
  const snapshot = await readSnapshot(table, log, version, signal);
  const { layout } = snapshot;
  const selected = selectedColumns(settings, layout.schema);
  const whole = {
    table,
    snapshot,
    layout,
    selected,
    nulls: settings.nulls,
    where: "true",
    files: snapshot.files,
  };

  requireIdColumns(settings, selected, settings.columns ? "source.columns" : "The table");
  if (settings.where === undefined) return whole;

  const condition = await Condition.parse(table.database, "source.where", settings.where);
  await condition.check(layout.schema);

  const onPartitions = await condition.limitedTo(layout.partitionColumns.map((field) => field.name));
  const files = await filesWhere(table.database, layout, snapshot.files, onPartitions);

  return { ...whole, where: condition.sql, files };
}

function selectedColumns({ columns }: DeltaSourceSettings, schema: StructType): StructType {
  if (!columns) return schema;

  const names = schema.fields.map((field) => field.name);

  const fields = [...new Set(columns)].map((name) => {
    const field = findField(schema, name);
    if (field) return field;

    throw new UsageError(`source.columns names ${name}, which is no column.${didYouMean(name, names)}`);
  });

  return structOf(fields);
}

/** Each slice names its version, so a run reads that one to the end, whatever has been committed since. */
class DeltaSource implements Source {
  readonly definition: Json;
  readonly key: readonly string[];
  readonly resumable = true;
  readonly parallel = PARALLEL_SLICES;
  /** The store already retries transient failures. */
  readonly retries = 0;

  readonly #table: Table;
  readonly #settings: DeltaSourceSettings;
  readonly #first: View | undefined;
  #pinned: Promise<View> | undefined;

  constructor(table: Table, settings: DeltaSourceSettings, first: View | undefined) {
    this.#table = table;
    this.#settings = settings;
    this.#first = first;

    // The table's id is used instead of its address. Workers may mount it at different paths, and a recreated table
    // has the same address but other data.
    this.definition = { table: first?.snapshot.metadata.id ?? null };
    this.key = settings.key ?? [];
  }

  async plan(shards: number | undefined): Promise<Json[]> {
    if (!this.#first) return sliceFiles({ version: 0, files: [] }, [], shards);

    const { snapshot, files } = this.#first;
    if (snapshot.version < snapshot.log.latest) await this.#requireFiles(this.#first);

    return sliceFiles(snapshot, files, shards);
  }

  async estimateSlice(slice: Json, signal: AbortSignal): Promise<number | undefined> {
    const { version, from, to } = slice as Slice;
    if (from === to) return 0;

    // The statistics say nothing of what a condition leaves.
    if (this.#settings.where !== undefined) return undefined;

    const { snapshot } = await this.#viewAt(version, signal);
    const rows = sumOf(snapshot.files.slice(from, to), rowCountOf);

    return Number.isNaN(rows) ? undefined : rows;
  }

  async *read(slice: Json, after: Json | undefined, signal: AbortSignal): AsyncIterable<SourceRecord[]> {
    const { version, from, to } = slice as Slice;
    if (from === to) return;

    const view = await this.#viewAt(version, signal);
    const [first, row] = (after ?? [from, -1]) as Cursor;

    const wanted = new Set(view.files);

    try {
      for (const [offset, file] of view.snapshot.files.slice(first, to).entries()) {
        if (wanted.has(file)) yield* readFile(view, file, [first + offset, offset === 0 ? row : -1], signal);
      }
    } catch (error) {
      throw error instanceof MissingFileError ? this.#vacuumed(version, error.message) : error;
    }
  }

  close(): Promise<void> {
    return this.#table.database.close();
  }

  async #viewAt(version: number, signal: AbortSignal): Promise<View> {
    if (!this.#first)
      throw new UsageError(`There is no longer a Delta table at ${this.#table.address}.`, {
        hint: "Put it back, or correct source.path and start a new run.",
      });
    if (this.#first.snapshot.version === version) return this.#first;

    this.#pinned ??= viewOf(this.#table, this.#settings, this.#first.snapshot.log, version, signal);
    return this.#pinned;
  }

  /** Refuses a version whose files were vacuumed, before any of it is staged. */
  async #requireFiles({ snapshot, files }: View): Promise<void> {
    const { store } = this.#table;
    const present = new Set((await listFiles(store, "")).map((file) => file.path));

    const missing = files
      .flatMap(({ path, deletionVector }) => [path, (deletionVector && vectorUri(deletionVector)) ?? path])
      .map((uri) => storePath(this.#table, uri))
      .find((path) => !present.has(path) && !path.startsWith(".."));

    if (missing) throw this.#vacuumed(snapshot.version, `${store.describe(missing)} does not exist.`);
  }

  #vacuumed(version: number, detail: string): UsageError {
    return new UsageError(
      `Version ${version} of the Delta table at ${this.#table.address} has been vacuumed away: ${detail}`,
      { hint: "Start a new run, of a later version." },
    );
  }
}
