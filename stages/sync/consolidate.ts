// Makes an ordinary full run, with a finished load, of the base run and all that sync has changed since. Every other
// command then works on the state that sync has reached, and needs to know nothing of the index.

import { type Context, notify } from "../../shared/context.js";
import { formatKeyLine, LEDGER_FILE } from "../../shared/cosmos/ledger/key-line.js";
import { DataError, messageOf } from "../../shared/errors.js";
import type { StagingSettings } from "../../shared/pipeline/staging.js";
import { countOf } from "../../shared/run/format.js";
import type { PastLoad } from "../../shared/run/load-history.js";
import { type LoadRecord, loadFolder, newLoadId, saveLoad } from "../../shared/run/load-record.js";
import { supersede } from "../../shared/run/marks.js";
import { readWithOrigins } from "../../shared/run/origins.js";
import { rejectedLinesOf } from "../../shared/run/rejected-records.js";
import { type CompleteRun, requireComplete } from "../../shared/run/run.js";
import { newRunId } from "../../shared/run/staging.js";
import { LineWriter } from "../../shared/storage/lines.js";
import type { Origin, RootKey } from "../../shared/sync/syncable.js";
import { recoverSending } from "./changes-runs.js";
import { keyOf, recordKeys } from "./index-keys.js";
import { groupKey } from "./rebuild.js";
import { derivedHeader, RunWriter } from "./run-writer.js";
import type { SyncArea } from "./sync-area.js";
import { SyncIndex } from "./sync-index.js";
import type { MemberState, MemberTarget, SyncState } from "./sync-state.js";

/** Leaves a state that is not ahead of its base run. The area must be locked. */
export async function consolidate(
  area: SyncArea,
  state: SyncState,
  staging: StagingSettings,
  context: Context,
): Promise<SyncState> {
  if (!state.isAhead) return state;

  const index = await SyncIndex.open(area, state, context.signal);

  try {
    await dropUnfinished(index);
    await recoverSending(index, context.signal);
    await writeRuns(index, staging, context);

    return index.state;
  } catch (error) {
    if (!(error instanceof DataError)) throw error;

    notify(
      context,
      `${messageOf(error)} What sync has sent is no longer on record, so the next load sends everything and deletes nothing.`,
    );
    await forgetHistory(area, state.members);

    return area.save({ ...index.state, baseRunId: undefined, isAhead: false, sending: [], tables: {} });
  }
}

export async function dropUnfinished(index: SyncIndex): Promise<void> {
  const { consolidating, members } = index.state;
  if (consolidating === undefined) return;

  for (const member of members)
    await index.area.stagingOf(member).folderOf(consolidating).store.removeFolder("");
  await index.note({ consolidating: undefined });
}

/** The loads on record would otherwise pass for what the target holds. */
export async function forgetHistory(area: SyncArea, members: readonly MemberTarget[]): Promise<void> {
  for (const { run, load } of await area.listCurrentLoads(members)) await supersede(run, load, undefined);
}

async function writeRuns(index: SyncIndex, staging: StagingSettings, context: Context): Promise<void> {
  const { area, state } = index;
  const runId = newRunId();
  const bases: PastLoad[] = [];

  for (const member of state.members) {
    const base = await area.findCurrentLoad(member, state.baseRunId);
    if (!base)
      throw new DataError(`Run ${state.baseRunId}, which sync builds on, is gone or has been loaded over.`, {
        hint: "Start sync again, which then begins with a full pass.",
      });

    bases.push(base);
  }

  notify(context, `Run ${state.baseRunId} and what sync has changed since are staged as run ${runId}.`);
  await index.note({ consolidating: runId });

  const loads: PastLoad[] = [];

  for (const [member, base] of bases.entries()) {
    const run = await writeRun(index, member, base, { runId, staging }, context.signal);
    loads.push({ run, load: loadOf(run, base.load, index.member(member)) });
  }

  await writeLedgers(index, loads);
  for (const { run, load } of loads) await saveLoad(run, load);

  index.changed.clear();
  await index.commit({ baseRunId: runId, isAhead: false, consolidating: undefined });

  // Until this mark, the new load counts as the last because it names the old one as its predecessor.
  for (const { run, load } of bases) await supersede(run, load, runId);
}

async function writeRun(
  index: SyncIndex,
  member: number,
  base: PastLoad,
  { runId, staging }: { runId: string; staging: StagingSettings },
  signal: AbortSignal,
): Promise<CompleteRun> {
  const own = { runId, scope: "full", positions: { through: index.state.position } } as const;
  const run = await index.area.stagingOf(index.member(member)).create(derivedHeader(base.run.header, own));
  const writer = new RunWriter(run, staging);

  try {
    for await (const lines of unchangedLines(index, member, base, signal)) {
      for (const [root, line] of lines) writer.add(root, line);
      await writer.flush();
    }

    for await (const rows of index.changed.scan([keyOf(member, "")])) {
      for (const [root, line] of rows.flatMap(([, lines]): RootLine[] => JSON.parse(lines)))
        writer.add(root, line);
      await writer.flush();
    }

    for await (const rows of index.rejected.scan([recordKeys.prefix(member, "")])) {
      for (const [, record] of rows) writer.reject(JSON.parse(record));
      await writer.flush();
    }

    return await writer.seal();
  } finally {
    await writer.discard();
  }
}

type RootLine = readonly [root: RootKey, line: string];

async function* unchangedLines(
  index: SyncIndex,
  member: number,
  base: PastLoad,
  signal: AbortSignal,
): AsyncIterable<RootLine[]> {
  const run = await requireComplete(base.run);
  const rejectedIn = await rejectedLinesOf(run, undefined, base.load);

  for (const part of run.manifest.parts) {
    const rejected = await rejectedIn(part);

    for await (const { firstLine, lines, origins } of readWithOrigins(run, part, signal)) {
      const keys = origins.map(({ root }) => groupKey({ member, root }));
      const changed = new Set((await index.changed.find(keys)).map(([key]) => key));

      yield lines.flatMap((line, offset): RootLine[] =>
        rejected.has(firstLine + offset) || changed.has(keys[offset] as string)
          ? []
          : [[(origins[offset] as Origin).root, line]],
      );
    }
  }
}

/** The record of a load that sent nothing. Its ledger lists all that the container holds. */
function loadOf({ id, manifest }: CompleteRun, base: LoadRecord, { documents }: MemberState): LoadRecord {
  const now = new Date().toISOString();

  return {
    ...base,
    runId: id,
    loadId: newLoadId(),
    startedAt: now,
    finishedAt: now,
    previous: { runId: base.runId, loadId: base.loadId },
    changes: { known: documents, unchanged: 0, deletes: 0 },
    // The next load that asks takes it from an audit, if there is one by then.
    size: undefined,
    result: {
      written: 0,
      unchanged: manifest.documents,
      deleted: 0,
      rejected: countOf(manifest.setAside),
      requestCharge: 0,
    },
  };
}

async function writeLedgers(index: SyncIndex, loads: readonly PastLoad[]): Promise<void> {
  const writers = loads.map(
    ({ run, load }) => new LineWriter(loadFolder(run, load).store.openWriter(LEDGER_FILE)),
  );

  try {
    for await (const documents of index.allDocuments()) {
      const used = new Set<LineWriter>();

      for (const { key, held } of documents) {
        const writer = held && writers[held.member];
        if (!writer) continue;

        writer.add(formatKeyLine({ key, entry: held.entry }));
        used.add(writer);
      }

      for (const writer of used) await writer.flush();
    }

    for (const writer of writers) await writer.commit();
  } finally {
    await Promise.all(writers.map((writer) => writer.discard()));
  }
}
