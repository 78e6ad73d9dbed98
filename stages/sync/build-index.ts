import { cosmosKeys } from "../../shared/cosmos/key-scheme.js";
import type { KeyLine } from "../../shared/cosmos/ledger/key-line.js";
import { afterFact, facts } from "../../shared/cosmos/ledger/ledger-entry.js";
import { type RejectedRecord, readRejectedFile, type StoredRejection } from "../../shared/run/format.js";
import { readKeys } from "../../shared/run/key-file.js";
import type { PastLoad } from "../../shared/run/load-history.js";
import { readProgress, readRejected } from "../../shared/run/load-progress.js";
import { readOrigins } from "../../shared/run/origins.js";
import { requireComplete } from "../../shared/run/run.js";
import { DamagedFileError } from "../../shared/run/stored-file.js";
import { zipBatches } from "../../shared/run/zip-batches.js";
import type { Origin } from "../../shared/sync/syncable.js";
import { placeKeys, recordKeys } from "./index-keys.js";
import type { SyncIndex } from "./sync-index.js";

/** A member's finished load of a full pass. */
export interface LoadedPass extends PastLoad {
  readonly ledger: AsyncIterable<KeyLine[]>;
}

/** Fills an empty index from the loads of a full pass, one for each member. It commits nothing. */
export async function buildIndex(
  index: SyncIndex,
  passes: readonly LoadedPass[],
  signal: AbortSignal,
): Promise<void> {
  for (const [member, pass] of passes.entries()) {
    await addRecords(index, member, pass, signal);

    for await (const lines of pass.ledger) {
      const container = index.containerOf(member);

      for (const { key, entry } of lines) index.hold({ container, key, claimants: [] }, member, entry);
      await index.rows.spillIfFull();
    }
  }

  await index.rows.compact();
  if (index.hasRejected) await noteSpared(index);
}

async function addRecords(
  index: SyncIndex,
  member: number,
  pass: PastLoad,
  signal: AbortSignal,
): Promise<void> {
  const run = await requireComplete(pass.run);
  const progress = await readProgress(run, pass.load);
  const scheme = cosmosKeys(index.member(member));
  let number = 0;

  function add({ root, children }: Origin, key: string | undefined, rejection?: StoredRejection): void {
    const keys = key === undefined ? [] : [key];
    const record = { member, root, number: number++, keys, children, isRejected: rejection !== undefined };

    for (const [rowKey, value] of index.rowsOf(record)) index.rows.put(rowKey, value);
    if (!rejection) return;

    const { part, line, origin: _, ...entry } = rejection;
    const position = entry.position ?? `${part} line ${line}`;

    index.rejected.put(recordKeys.of(record, record.number), JSON.stringify({ ...entry, position }));
    index.countRejected(member, 1);
  }

  async function spill(): Promise<void> {
    await index.rows.spillIfFull();
    await index.rejected.spillIfFull();
  }

  for (const file of run.manifest.setAside) {
    for await (const entries of readRejectedFile(run, file, signal)) {
      for (const entry of entries) {
        if (!entry.origin) throw new DamagedFileError(run, file.name, "it was staged without its origins");
        add(entry.origin, undefined, entry);
      }

      await spill();
    }
  }

  for (const part of run.manifest.parts) {
    const rejections = new Map<number | undefined, RejectedRecord>();

    for await (const entries of readRejected(run, pass.load, progress, part)) {
      for (const entry of entries) rejections.set(entry.line, entry);
    }

    const batches = zipBatches(
      readKeys(run, part, scheme, signal),
      (keys) => keys.length,
      readOrigins(run, part, signal),
    );
    let line = 0;

    for await (const [keys, origins] of batches) {
      for (const [offset, { key }] of keys.entries())
        add(origins[offset] as Origin, key, rejections.get(++line));
      await spill();
    }
  }
}

/** A pass leaves a document that no root gives only for the sake of a rejected record. */
async function noteSpared(index: SyncIndex): Promise<void> {
  for await (const documents of index.allDocuments()) {
    for (const document of documents) {
      const { held, claimants } = document;
      if (!held || claimants.length > 0) continue;

      index.spared.put(placeKeys.of(document), "");
      index.hold(document, held.member, afterFact(held.entry, facts.maybeDeleted));
    }

    await index.spared.spillIfFull();
    await index.rows.spillIfFull();
  }
}
