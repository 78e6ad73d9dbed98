// The entries of the transaction log, as the Delta protocol names them.

import { textAt } from "../../json/scan.js";
import type { JsonObject } from "../../json/value.js";

export interface Protocol {
  readonly minReaderVersion: number;
  readonly minWriterVersion: number;
  readonly readerFeatures?: readonly string[];
  readonly writerFeatures?: readonly string[];
}

export interface Metadata {
  readonly id: string;
  readonly format: { readonly provider: string; readonly options?: JsonObject };
  readonly schemaString: string;
  readonly partitionColumns: readonly string[];
  readonly configuration?: Readonly<Record<string, string | undefined>>;
  readonly createdTime?: number;
}

export interface DeletionVector {
  readonly storageType: string;
  readonly pathOrInlineDv: string;
  readonly offset?: number | null;
  readonly sizeInBytes: number;
  readonly cardinality: number;
}

export type PartitionValues = Readonly<Record<string, string | null>>;

export interface DataFile {
  readonly path: string;
  readonly partitionValues: PartitionValues;
  readonly size: number;
  readonly modificationTime: number;
  readonly dataChange: boolean;
  /** JSON text. */
  readonly stats?: string | null;
  readonly deletionVector?: DeletionVector | null;
}

export interface RemovedFile {
  readonly path: string;
  readonly deletionTimestamp?: number | null;
  readonly dataChange: boolean;
  readonly extendedFileMetadata?: boolean;
  readonly partitionValues?: PartitionValues;
  readonly size?: number;
  readonly deletionVector?: DeletionVector | null;
}

/** One line of the log. It has one of these keys, or one that may be ignored. */
export interface Action {
  readonly protocol?: Protocol;
  readonly metaData?: Metadata;
  readonly add?: DataFile;
  readonly remove?: RemovedFile;
  readonly txn?: { readonly appId: string; readonly version: number; readonly lastUpdated?: number };
  readonly domainMetadata?: { readonly domain: string; readonly removed?: boolean };
  readonly sidecar?: { readonly path: string };
  readonly commitInfo?: JsonObject;
}

/** The rows that are not deleted, from the file's statistics. NaN for a file that has none. */
export function rowCountOf({ stats, deletionVector }: DataFile): number {
  return Number(textAt(stats ?? "", ["numRecords"])) - (deletionVector?.cardinality ?? 0);
}

/** The log identifies a file by its path and its deletion vector together. `file:/a` and `/a` are one path. */
export function fileKey({ path, deletionVector: vector }: DataFile | RemovedFile): string {
  const plain = path.replace(/^file:(\/\/)?(?=\/)/i, "");

  return vector ? `${plain} ${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ""}` : plain;
}
