import { createReadStream } from "node:fs";
import { writeFile as writeLocalFile } from "node:fs/promises";
import type { Action } from "../../../shared/delta/log/actions.js";
import { CHECKPOINT_COLUMNS } from "../../../shared/delta/log/checkpoint.js";
import { LOG_FOLDER, logPath } from "../../../shared/delta/log/log-files.js";
import { isEnabled, type Snapshot } from "../../../shared/delta/log/snapshot.js";
import { sqlTypeOf } from "../../../shared/delta/sql/reshape.js";
import type { Table } from "../../../shared/delta/table.js";
import { fileLiteral, literal } from "../../../shared/duckdb/sql-text.js";
import { typeSql } from "../../../shared/duckdb/sql-types.js";
import { writeFile } from "../../../shared/storage/files.js";
import { HOUR_MILLIS, retentionHours } from "./vacuum.js";

const DEFAULT_INTERVAL = 10;

export function isCheckpointDue(snapshot: Snapshot): boolean {
  const { configuration = {} } = snapshot.metadata;

  // A table that wants its statistics in another form is left to the writers that make it. None has to checkpoint.
  if (isEnabled(snapshot, "delta.checkpoint.writeStatsAsStruct")) return false;
  if (configuration["delta.checkpoint.writeStatsAsJson"]?.toLowerCase() === "false") return false;

  const interval = Number(configuration["delta.checkpointInterval"]) || DEFAULT_INTERVAL;
  return snapshot.version - (snapshot.log.checkpoints.at(-1)?.version ?? 0) >= interval;
}

/** A classic checkpoint, which every reader knows and every table allows. */
export async function writeCheckpoint(
  { store, database }: Table,
  snapshot: Snapshot,
  signal: AbortSignal,
): Promise<void> {
  const [lines, parquet] = [database.tempPath(".jsonl"), database.tempPath(".parquet")];
  const types = CHECKPOINT_COLUMNS.map(({ name, type }) => `${name}: ${literal(typeSql(sqlTypeOf(type)))}`);

  await writeLocalFile(lines, actionLines(snapshot));

  const [written] = await database.run(
    `COPY (FROM read_json(${fileLiteral(lines)}, format = 'newline_delimited', records = true,
      hive_partitioning = false, columns = {${types.join(", ")}})) TO ${literal(parquet)} (FORMAT parquet)`,
    signal,
  );

  const { version } = snapshot;
  await writeFile(store, logPath(version, "checkpoint.parquet"), createReadStream(parquet));
  await writeFile(
    store,
    `${LOG_FOLDER}/_last_checkpoint`,
    JSON.stringify({ version, size: Number(written?.Count) }),
  );
}

function* actionLines(snapshot: Snapshot): Iterable<string> {
  const line = (action: Action): string => `${JSON.stringify(action)}\n`;
  const oldest = Date.now() - retentionHours(snapshot) * HOUR_MILLIS;

  yield line({ protocol: snapshot.protocol });
  yield line({ metaData: snapshot.metadata });

  for (const { text } of [...snapshot.transactions.values(), ...snapshot.domains.values()]) yield `${text}\n`;
  for (const add of snapshot.files) yield line({ add: { ...add, dataChange: false } });

  for (const remove of snapshot.removed) {
    if ((remove.deletionTimestamp ?? 0) >= oldest) yield line({ remove: { ...remove, dataChange: false } });
  }
}
