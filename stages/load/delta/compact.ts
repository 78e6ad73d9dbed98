import { type DataFile, fileKey } from "../../../shared/delta/log/actions.js";
import { readLatest, type Snapshot } from "../../../shared/delta/log/snapshot.js";
import { partitionOf } from "../../../shared/delta/sql/partitions.js";
import { batchesOf, withScans } from "../../../shared/delta/sql/scan.js";
import type { Table } from "../../../shared/delta/table.js";
import { groupBy } from "../../../shared/group-by.js";
import type { DeltaTargetSettings } from "../../../shared/pipeline/delta.js";
import { hasSameRules, tryCommit } from "./commit.js";
import { DataWriter, FILE_BYTES } from "./data-writer.js";

const MIN_SMALL_FILES = 50;
const SMALL_BYTES = FILE_BYTES / 2;
const MAX_FILES_JOINED = 200;
const MAX_COMPACTION_ATTEMPTS = 5;

/** Joins the small files of each partition that has enough of them, in a commit of its own. Says how many. */
export async function compact(
  table: Table,
  snapshot: Snapshot,
  settings: DeltaTargetSettings,
  signal: AbortSignal,
): Promise<number> {
  const { layout } = snapshot;
  const writer = new DataWriter(table, layout, settings);
  const removed: DataFile[] = [];

  for (const [partition, files] of smallFiles(snapshot)) {
    if (files.length < MIN_SMALL_FILES) continue;

    for (const batch of batchesOf(files, FILE_BYTES, MAX_FILES_JOINED)) {
      if (batch.length === 1) continue;

      await withScans(table, layout, batch, signal, (scans) =>
        writer.writePartition(
          scans.map(({ rows }) => rows).join(" UNION ALL "),
          JSON.parse(partition),
          signal,
        ),
      );
      removed.push(...batch);
    }
  }

  if (removed.length === 0) return 0;

  const info = {
    operation: "OPTIMIZE",
    operationParameters: { auto: "true" },
    readVersion: snapshot.version,
  };
  const commit = { info, actions: [], added: writer.files, removed, dataChange: false };
  let latest: Snapshot | undefined = snapshot;

  for (let attempt = 1; attempt <= MAX_COMPACTION_ATTEMPTS; attempt++) {
    if (!hasSameRules(snapshot, latest) || !hasAll(latest, removed)) break;
    if (await tryCommit(table, latest, commit, signal)) return removed.length;
    latest = await readLatest(table, signal);
  }

  // Another writer has changed these rows. The next load can try again.
  await writer.discard();
  return 0;
}

function smallFiles({ layout, files }: Snapshot): Map<string, DataFile[]> {
  const small = files.filter(({ size }) => size < SMALL_BYTES);

  return groupBy(small, (file) => JSON.stringify(partitionOf(layout, file)));
}

function hasAll(snapshot: Snapshot | undefined, files: readonly DataFile[]): boolean {
  const live = new Set(snapshot?.files.map(fileKey));

  return files.every((file) => live.has(fileKey(file)));
}
