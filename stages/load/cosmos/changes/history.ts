// What earlier loads left in a container, replayed as facts about document keys, oldest first.
// A planned load keeps a ledger of all that was known before it, so the replay never reaches further back.
// Wherever history is lost, documents count as unknown: they are sent again, and never deleted.

import { type KeyLine, LEDGER_FILE } from "../../../../shared/cosmos/ledger/key-line.js";
import { type Fact, facts } from "../../../../shared/cosmos/ledger/ledger-entry.js";
import { DataError } from "../../../../shared/errors.js";
import { readAudit, readFlagged } from "../../../../shared/run/audit-record.js";
import { listHandOvers } from "../../../../shared/run/hand-overs.js";
import { readHashedKeys } from "../../../../shared/run/hashed-keys.js";
import type { KeyScheme } from "../../../../shared/run/key-file.js";
import { LineSet } from "../../../../shared/run/line-set.js";
import type { PastLoad } from "../../../../shared/run/load-history.js";
import { readProgress, readRejectedLines } from "../../../../shared/run/load-progress.js";
import { type LoadRecord, loadFolder } from "../../../../shared/run/load-record.js";
import { readPart } from "../../../../shared/run/parts.js";
import { type CompleteRun, readManifest, requireComplete } from "../../../../shared/run/run.js";
import type { KeySink } from "../../../../shared/spill/keyed-spill.js";
import { listFiles, MissingFileError } from "../../../../shared/storage/files.js";
import { readFound } from "../part-tally.js";
import { FIXED_FOLDER, readDeletes, readKeyLines, readUnchanged } from "./plan-files.js";
import { Spared } from "./spared.js";

/** Comes before the fact of a write that a repair made. */
export const BY_REPAIR = "+";

/** Whether `replay` failed because a file of an earlier load is damaged or gone. */
export function isLostHistory(error: unknown): error is Error {
  return error instanceof DataError || error instanceof MissingFileError;
}

/** An upper bound on the keys that a replay of these loads gives, for sizing a spill. */
export async function maxKeysIn(history: readonly PastLoad[]): Promise<number> {
  let keys = 0;

  for (const { run, load } of history)
    keys += (load.changes?.known ?? 0) + ((await readManifest(run))?.documents ?? 0);

  return keys;
}

export async function replay(
  past: PastLoad,
  scheme: KeyScheme,
  sink: KeySink,
  signal: AbortSignal,
): Promise<void> {
  const { load } = past;
  const run = await requireComplete(past.run);

  async function replayFile(
    file: AsyncIterable<KeyLine[]>,
    factOf: (line: KeyLine) => Fact | undefined,
  ): Promise<void> {
    for await (const lines of file) {
      for (const line of lines) {
        const fact = factOf(line);
        if (fact !== undefined) sink.add(line.key, fact);
      }

      await sink.spillIfFull();
    }
  }

  if (load.changes) {
    await replayFile(
      readKeyLines(run, load, { path: LEDGER_FILE, count: load.changes.known }, signal),
      ({ entry, isFromRepair }) => entry && (isFromRepair ? BY_REPAIR : "") + facts.known(entry),
    );
  }

  await replayWrites(run, load, scheme, sink, signal);

  if (load.changes?.deletes) {
    const spared = await Spared.ofLoad(run, load);
    const fact = load.finishedAt ? facts.deleted : facts.maybeDeleted;

    await replayFile(readDeletes(run, load, signal), (line) => (spared.has(line) ? undefined : fact));
  }

  for (const { path } of await listFiles(loadFolder(run, load).store, FIXED_FOLDER)) {
    if (!path.endsWith(".tmp"))
      await replayFile(readKeyLines(run, load, { path }, signal), () => facts.deleted);
  }

  for (const path of await listHandOvers(run, load)) {
    await replayFile(readKeyLines(run, load, { path }, signal), ({ entry }) =>
      entry === undefined ? facts.deleted : facts.known(entry),
    );
  }
}

/** Before there was `--repair`, a repair was a run from files that was loaded without `deleteMissing`. */
function isRepair({ header }: CompleteRun, load: LoadRecord): boolean {
  return header.scope === "repair" || (header.from !== undefined && !load.changes);
}

async function replayWrites(
  run: CompleteRun,
  load: LoadRecord,
  scheme: KeyScheme,
  sink: KeySink,
  signal: AbortSignal,
): Promise<void> {
  const [progress, audit] = await Promise.all([readProgress(run, load), readAudit(run, load.rules)]);
  const maybeSent = load.insertOnly ? facts.maybeInserted : facts.maybeUpserted;
  const origin = isRepair(run, load) ? BY_REPAIR : "";

  for (const part of run.manifest.parts) {
    const saved = progress.parts[part.name];
    if (!saved) continue;

    const flagged = audit && (await readFlagged(run, audit, part));
    const unchanged = await readUnchanged(run, load, part);
    const found = load.insertOnly ? await readFound(loadFolder(run, load), part) : undefined;
    const writtenAhead = LineSet.fromText(part, saved.writtenAhead);

    const rejected = await readRejectedLines(run, load, progress, part);

    const inDoubt = LineSet.empty(part);

    for await (const { firstLine, keys, hashAt } of readHashedKeys(run, part, scheme, signal)) {
      for (const [offset, { key }] of keys.entries()) {
        const line = firstLine + offset;
        if (key === undefined || unchanged.has(line) || flagged?.has(line)) continue;

        // A rejection may have followed an attempt that was applied, and whose answer was lost.
        const isWritten = writtenAhead.has(line) || (line <= saved.confirmed && !rejected.has(line));

        if (isWritten && !found?.has(line)) sink.add(key, origin + facts.known(hashAt(offset)));
        else inDoubt.add(line);
      }

      await sink.spillIfFull();
    }

    if (inDoubt.isEmpty) continue;

    // Only these facts need the line itself.
    for await (const { firstLine, lines } of readPart(run, part, signal)) {
      for (const [offset, text] of lines.entries()) {
        const line = firstLine + offset;
        const key = inDoubt.has(line) ? scheme.keyOf(text) : undefined;

        if (key !== undefined)
          sink.add(key, origin + (found?.has(line) ? facts.found(text) : maybeSent(text)));
      }

      await sink.spillIfFull();
    }
  }
}
