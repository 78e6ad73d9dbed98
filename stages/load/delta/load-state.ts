// What a load keeps in its run. The load's record is saved first, and its outcome just before the commit, which
// carries the load's id as a transaction. So after a crash at any step the table itself says whether the commit
// was made, and the outcome says what it did.

import { z } from "zod";
import type { Snapshot } from "../../../shared/delta/log/snapshot.js";
import { count } from "../../../shared/pipeline/rules.js";
import { type Flagged, loadableRecords, readFlagged } from "../../../shared/run/audit-record.js";
import type { Part, RejectedFile, RejectedRecord } from "../../../shared/run/format.js";
import { type PartProgress, saveShardProgress, writeRejected } from "../../../shared/run/load-progress.js";
import { type LoadRecord, type LoadResult, loadFolder } from "../../../shared/run/load-record.js";
import { readPart } from "../../../shared/run/parts.js";
import type { Run } from "../../../shared/run/run.js";
import { DamagedFileError, readState, writeState } from "../../../shared/run/stored-file.js";
import { sumOf } from "../../../shared/sum-of.js";
import type { Changes } from "./changes.js";
import type { DeltaLoadJob } from "./load-job.js";

const OUTCOME_FILE = "outcome.json";

const OUTCOME_FORMAT = {
  schema: z.object({ inserted: count, updated: count, deleted: count, writtenByPart: z.array(count) }),
};

export type Outcome = Omit<Changes, "removed">;

export function transactionId({ runId, loadId }: LoadRecord): string {
  return `sql2cosmos-${runId}-${loadId}`;
}

/** The version that holds the load, if it was committed. */
export function committedVersion(snapshot: Snapshot | undefined, load: LoadRecord): number | undefined {
  return snapshot?.transactions.get(transactionId(load))?.action.txn?.version;
}

export function saveOutcome(
  run: Run,
  load: LoadRecord,
  { inserted, updated, deleted, writtenByPart }: Outcome,
): Promise<void> {
  return writeState(loadFolder(run, load).store, OUTCOME_FILE, { inserted, updated, deleted, writtenByPart });
}

export async function readOutcome(run: Run, load: LoadRecord): Promise<Outcome> {
  const folder = loadFolder(run, load);
  const outcome = await readState(folder, OUTCOME_FILE, OUTCOME_FORMAT);
  if (!outcome)
    throw new DamagedFileError(folder, OUTCOME_FILE, "it is missing, although the run is in the table");

  return outcome;
}

export function resultOf(
  job: DeltaLoadJob,
  { inserted, updated, deleted, writtenByPart }: Outcome,
): LoadResult {
  const written = sumOf(writtenByPart, (count) => count);
  const unchanged = loadableRecords(job.run, job.audit) - written;

  return {
    written,
    unchanged,
    deleted,
    rejected: job.audit.result.rejected,
    requestCharge: 0,
    inserted,
    updated,
  };
}

/** Stores the counts and the rejected records of each part, as a load into any target has them. */
export async function saveProgress(
  job: DeltaLoadJob,
  load: LoadRecord,
  outcome: Outcome,
  signal: AbortSignal,
): Promise<void> {
  const { run, audit } = job;
  const parts: Record<string, PartProgress> = {};

  for (const [index, part] of run.manifest.parts.entries()) {
    const flagged = await readFlagged(run, audit, part);
    const written = outcome.writtenByPart[index] ?? 0;
    const setAside = flagged.size > 0 ? [await rejectedLines(job, load, part, flagged, signal)] : [];

    parts[part.name] = {
      confirmed: part.count,
      written,
      unchanged: part.count - flagged.size - written,
      setAside,
    };
  }

  // One process loads the whole run, however many extracted it.
  await saveShardProgress(run, load, 0, { parts, requestCharge: 0 });
}

async function rejectedLines(
  { run }: DeltaLoadJob,
  load: LoadRecord,
  part: Part,
  flagged: ReadonlyMap<number, Flagged>,
  signal: AbortSignal,
): Promise<RejectedFile> {
  async function* entries(): AsyncIterable<RejectedRecord> {
    for await (const { lines, firstLine } of readPart(run, part, signal)) {
      for (const [offset, record] of lines.entries()) {
        const finding = flagged.get(firstLine + offset);
        if (finding) yield { ...finding, record };
      }
    }
  }

  return writeRejected(loadFolder(run, load).store, `${part.name}.rejected`, entries());
}
