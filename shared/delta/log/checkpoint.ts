import { parquetRows } from "../../duckdb/sql-text.js";
import { parseColumn } from "../../pipeline/delta-type.js";
import { structOf } from "../schema.js";
import { rowJson } from "../sql/json-text.js";
import { reshapeColumns, wantedFields } from "../sql/reshape.js";
import { storePath, type Table, withLocalFiles } from "../table.js";
import { type Checkpoint, LOG_FOLDER, type LogEntry, readLogFile } from "./log-files.js";

const TEXTS = "map<string, string>";

const VECTOR =
  "deletionVector: struct<storageType: string, pathOrInlineDv: string, offset: int, sizeInBytes: int, cardinality: long>";

const ACTION_TYPES = {
  protocol:
    "minReaderVersion: int, minWriterVersion: int, readerFeatures: array<string>, writerFeatures: array<string>",
  metaData: `id: string, name: string, description: string, format: struct<provider: string, options: ${TEXTS}>,
    schemaString: string, partitionColumns: array<string>, configuration: ${TEXTS}, createdTime: long`,
  txn: "appId: string, version: long, lastUpdated: long",
  domainMetadata: "domain: string, configuration: string, removed: boolean",
  add: `path: string, partitionValues: ${TEXTS}, size: long, modificationTime: long, dataChange: boolean,
    stats: string, tags: ${TEXTS}, ${VECTOR}`,
  remove: `path: string, deletionTimestamp: long, dataChange: boolean, extendedFileMetadata: boolean,
    partitionValues: ${TEXTS}, size: long, ${VECTOR}`,
};

/** A checkpoint has a row for each action, and a column for each kind. */
export const CHECKPOINT_COLUMNS = Object.entries(ACTION_TYPES).map(([name, fields]) =>
  parseColumn(name, `struct<${fields}>`),
);

const WITH_SIDECARS = structOf([...CHECKPOINT_COLUMNS, parseColumn("sidecar", "struct<path: string>")]);

/** Gives every action of a checkpoint: classic, multi-part or v2. */
export async function readCheckpoint(
  table: Table,
  checkpoint: Checkpoint,
  signal: AbortSignal,
  take: (entry: LogEntry) => void,
): Promise<void> {
  const paths = [...checkpoint.paths];

  function takeOrFollow(entry: LogEntry): void {
    const { sidecar } = entry.action;

    if (sidecar) paths.push(`${LOG_FOLDER}/_sidecars/${storePath(table, sidecar.path.replace(/.*\//, ""))}`);
    else take(entry);
  }

  for (const path of paths) {
    if (path.endsWith(".json")) {
      for await (const entries of readLogFile(table, path, signal)) entries.forEach(takeOrFollow);
    } else {
      await withLocalFiles(table, [path], signal, ([file = ""]) =>
        readParquet(table, file, signal, takeOrFollow),
      );
    }
  }
}

async function readParquet(
  { database }: Table,
  file: string,
  signal: AbortSignal,
  take: (entry: LogEntry) => void,
): Promise<void> {
  const stored = `FROM ${parquetRows([file])}`;
  const columns = reshapeColumns(await database.describe(stored, signal), wantedFields(WITH_SIDECARS.fields));
  const query = `SELECT ${rowJson(WITH_SIDECARS, "omit")} FROM (SELECT ${columns} ${stored})`;

  for await (const [texts = []] of database.stream(query, signal)) {
    for (const text of texts) take({ action: JSON.parse(text), text });
  }
}
