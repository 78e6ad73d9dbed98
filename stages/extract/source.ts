import type { Json } from "../../shared/json/value.js";
import type { Reconcilable } from "../../shared/reconcile/reconcilable.js";
import type { SourceDescription } from "../../shared/run/header.js";
import type { Origin, Syncable } from "../../shared/sync/syncable.js";

export interface SourceRecord {
  /** The document as JSON text. It may still lack its id, or span lines. */
  readonly text: string;
  /** Where to read on from, after this record. Left out where stopping here could skip or repeat a record. */
  readonly cursor?: Json;
  /** JSON text by column name, for columns that the id needs and the document may lack. */
  readonly idValues?: Readonly<Record<string, string | undefined>>;
  /** Only from a source that was opened for sync. */
  readonly origin?: Origin;
  /** Why the record is no document. It is rejected, and `text` is what the source held. */
  readonly broken?: {
    readonly kind?: "not-convertible";
    readonly reason: string;
    readonly position: string;
    readonly encoding?: "base64";
  };
}

/** The request units of a source that charges for reading. */
export interface Meter {
  /** The budget of all who read for one run. */
  readonly ruPerSecond: number | undefined;
  /** This process's part of the budget, set while it reads one shard. */
  share?: () => number;
  /** Spent since the source was opened. */
  requestCharge: number;
}

/** What a source that cannot estimate its records knows of their size. */
export interface SliceBytes {
  total(slice: Json): number;
  /** Those up to the end of the last batch. Undefined until this process has read from the slice. */
  read(slice: Json): number | undefined;
}

/** Somewhere documents come from. Opening one checks its settings against the real thing. */
export interface Source {
  /** All that decides which documents are read, and no secret. A run cannot be resumed once it changes. */
  readonly definition: Json;
  /** What is read, as far as only the open source knows it. */
  readonly description?: Pick<
    SourceDescription,
    "tables" | "query" | "restrictions" | "blindSpot" | "container" | "partitionKey"
  >;
  /** Only a source that can count its own rows has it. */
  readonly reconcilable?: Reconcilable;
  /** Only a mapping that was opened for sync has it. */
  readonly syncable?: Syncable<SourceRecord>;
  /** The fields that make the id when a document has none. */
  readonly key: readonly string[];
  /** Whether records carry cursors. A slice without them starts again after any interruption. */
  readonly resumable: boolean;
  /** How many slices one process reads at once. */
  readonly parallel: number;
  /** How often in a row a `TransientError` is retried. */
  readonly retries: number;
  readonly meter?: Meter;
  readonly bytes?: SliceBytes;

  /**
   * Cuts the work into balanced slices that together hold every record once: at least one, and as near to
   * `shards` as the data allows. Without `shards` the source picks the number. The slices are stored with the run.
   */
  plan(shards: number | undefined, signal: AbortSignal): Promise<Json[]>;

  /**
   * The slice's records after the cursor, in batches of about a megabyte at most, read no faster than they are
   * taken. A batch ends on a cursor whenever it can. Ending without an error means that the slice is whole.
   */
  read(slice: Json, after: Json | undefined, signal: AbortSignal): AsyncIterable<SourceRecord[]>;

  /** About how many records the whole source holds, if that costs next to nothing to learn. It needs no plan. */
  estimateRecords?(signal: AbortSignal): Promise<number | undefined>;

  /** The same for one slice, from its start. Where every slice has one, their sum is preferred. */
  estimateSlice?(slice: Json, signal: AbortSignal): Promise<number | undefined>;

  /** The statements that `read` sends, for people. Only a database has them. */
  sql?(): string;

  close(): Promise<void>;
}
