import type { Context } from "../../../../shared/context.js";
import type { CosmosContainer } from "../../../../shared/cosmos/container.js";
import { contentHash } from "../../../../shared/fingerprint.js";
import type { CosmosTargetSettings } from "../../../../shared/pipeline/cosmos-target.js";
import {
  countOf,
  type RejectedFile,
  type RejectedRecord,
  readRejectedFile,
} from "../../../../shared/run/format.js";
import {
  readRejectedOfLoad,
  readShardProgress,
  saveShardProgress,
  writeRejected,
} from "../../../../shared/run/load-progress.js";
import { type LoadRecord, loadFolder } from "../../../../shared/run/load-record.js";
import type { CompleteRun } from "../../../../shared/run/run.js";
import type { RunFolder } from "../../../../shared/run/stored-file.js";
import { sendDocuments } from "../send-documents.js";

/** A load whose lines have all been sent. */
export interface SentLoad {
  readonly run: CompleteRun;
  readonly load: LoadRecord;
  readonly container: CosmosContainer;
  readonly settings: CosmosTargetSettings;
}

type IsWritten = (entry: RejectedRecord) => boolean;

const isUniqueKeyRejection = ({ kind }: RejectedRecord): boolean => kind === "unique-key";

/**
 * Sends the records that were rejected for a unique key once more, and counts those that are taken now as written.
 * Returns the RU spent. Safe to repeat.
 */
export async function resendUniqueKeyRejections(
  { run, load, container, settings }: SentLoad,
  context: Context,
): Promise<number> {
  const rejectedAgain = new Set<string>();

  const { written, unchanged, requestCharge } = await sendDocuments(
    {
      container,
      settings,
      batches: rejectedRecords(run, load),
      maxRejects: Number.POSITIVE_INFINITY,
      onRejected: (text) => rejectedAgain.add(contentHash(text)),
    },
    // The load's progress has reached its total, so these writes are not reported as progress.
    { ...context, report: (event) => event.type === "progress" || context.report(event) },
  );

  if (written + unchanged === 0) return requestCharge;

  const isWritten: IsWritten = (entry) =>
    isUniqueKeyRejection(entry) && !rejectedAgain.has(contentHash(entry.record));
  for (let shard = 0; shard < run.header.shards; shard++) await countAsWritten(run, load, shard, isWritten);

  return requestCharge;
}

async function* rejectedRecords(run: CompleteRun, load: LoadRecord): AsyncIterable<string[]> {
  for await (const entries of readRejectedOfLoad(run, load)) {
    yield entries.filter(isUniqueKeyRejection).map(({ record }) => record);
  }
}

async function countAsWritten(
  run: CompleteRun,
  load: LoadRecord,
  shard: number,
  isWritten: IsWritten,
): Promise<void> {
  const folder = loadFolder(run, load);
  const progress = await readShardProgress(run, load, shard);
  const parts = { ...progress.parts };
  const outdated: RejectedFile[] = [];

  for (const [name, before] of Object.entries(progress.parts)) {
    const setAside: RejectedFile[] = [];
    for (const file of before.setAside) setAside.push(...(await without(folder, file, isWritten)));

    outdated.push(...before.setAside.filter((file) => !setAside.includes(file)));
    parts[name] = {
      ...before,
      setAside,
      written: before.written + countOf(before.setAside) - countOf(setAside),
    };
  }

  await saveShardProgress(run, load, shard, { ...progress, parts });
  for (const { name } of outdated) await folder.store.remove(name);
}

/** Gives the same file, a shorter copy or none. A copy has a new name, because the checkpoint still names the old file. */
async function without(folder: RunFolder, file: RejectedFile, isWritten: IsWritten): Promise<RejectedFile[]> {
  const kept: RejectedRecord[] = [];
  for await (const entries of readRejectedFile(folder, file))
    kept.push(...entries.filter((entry) => !isWritten(entry)));

  if (kept.length === file.count) return [file];
  if (kept.length === 0) return [];

  return [await writeRejected(folder.store, file.name.replace(/rejected$/, `${kept.length}.rejected`), kept)];
}
