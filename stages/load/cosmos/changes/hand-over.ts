// Each pipeline keeps its own ledger, so in a shared container a key must be in the ledger of one pipeline only.
// Before anything is sent, a key that is now in another pipeline's run is handed over: the one that takes it notes that
// the document is its own and may hold anything, and then the one that gives it forgets it. So the giver neither deletes
// the document nor, when it comes back, takes it for unchanged. A crash in between leaves the key with both, and the
// next load hands it over again.

import { idOfKey, idOfLine } from "../../../../shared/cosmos/document-key.js";
import { formatKeyLine, type KeyLine } from "../../../../shared/cosmos/ledger/key-line.js";
import {
  afterFact,
  afterHandOver,
  isDoubtful,
  isOurs,
  type LedgerEntry,
} from "../../../../shared/cosmos/ledger/ledger-entry.js";
import { countOf } from "../../../../shared/run/format.js";
import { handOverPath, listHandOvers } from "../../../../shared/run/hand-overs.js";
import type { KeyScheme } from "../../../../shared/run/key-file.js";
import { loadsUpTo, type PastLoad } from "../../../../shared/run/load-history.js";
import { loadFolder } from "../../../../shared/run/load-record.js";
import type { Staging } from "../../../../shared/run/staging.js";
import { readTargetRun } from "../../../../shared/run/target-run.js";
import { type KeyedEntry, KeyedSpill, type KeySink } from "../../../../shared/spill/keyed-spill.js";
import { LineWriter } from "../../../../shared/storage/lines.js";
import { sumOf } from "../../../../shared/sum-of.js";
import type { HandOver, Holder } from "../../shared-target.js";
import { BY_REPAIR, isLostHistory, maxKeysIn, replay } from "./history.js";

/** In the spill, a holder's number is followed by a fact, or by this sign for a line of its run. */
const IN_RUN = "=";

export interface HandOverJob {
  readonly holders: readonly Holder[];
  readonly scheme: KeyScheme;
  /** False to count only. */
  readonly saves: boolean;
}

interface Party extends Holder {
  readonly taken: HandOverFile;
  readonly given: HandOverFile;
  rejected: number;
  /** Its own plan will meet the same damage, and delete nothing. */
  hasLostHistory: boolean;
}

interface KeyState {
  readonly entries: Map<Party, KeyLine>;
  inRunOf?: Party;
}

/** Joins the runs and the histories of all the pipelines in a container, in flat memory. */
export async function handOver(job: HandOverJob, signal: AbortSignal): Promise<HandOver> {
  const join = new Join(job);
  const spill = new KeyedSpill(await maxKeysOf(job.holders));

  try {
    await join.fill(spill, signal);
    for await (const bucket of spill.buckets(signal)) await join.settle(bucket);

    for (const { taken } of join.parties) await taken.commit();
    for (const { given } of join.parties) await given.commit();

    return join.result;
  } finally {
    await spill.dispose();
    for (const { taken, given } of join.parties) await Promise.all([taken.discard(), given.discard()]);
  }
}

/** Gives the sink every fact of the history that ends with this load. */
export async function listKnownKeys(
  { staging, past }: { readonly staging: Staging; readonly past: PastLoad },
  scheme: KeyScheme,
  sink: KeySink,
  signal: AbortSignal,
): Promise<void> {
  for (const load of await loadsUpTo(staging, past)) await replay(load, scheme, sink, signal);
}

async function maxKeysOf(holders: readonly Holder[]): Promise<number> {
  let keys = 0;

  for (const { staging, latest, runs } of holders) {
    keys += sumOf(runs, ({ run }) => run.manifest.documents);
    keys += await maxKeysIn(await loadsUpTo(staging, latest[0]));
  }

  return keys;
}

class Join {
  readonly parties: readonly Party[];
  readonly result = {
    passed: 0,
    ours: 0,
    oursMissing: 0,
    deletes: 0,
    withoutId: 0,
    deletesOf: new Map<string, number>(),
  };
  readonly #scheme: KeyScheme;
  /** A document with such an id may be the old version of the rejected record, under another partition key. */
  readonly #rejectedIds = new Map<string, Set<Party>>();

  constructor({ holders, scheme, saves }: HandOverJob) {
    this.#scheme = scheme;
    this.parties = holders.map((holder) => ({
      ...holder,
      taken: new HandOverFile(saves ? holder.latest : [], 0),
      given: new HandOverFile(saves ? holder.latest : [], 1),
      rejected: 0,
      hasLostHistory: false,
    }));
  }

  async fill(spill: KeyedSpill, signal: AbortSignal): Promise<void> {
    for (const [index, party] of this.parties.entries()) {
      const sink: KeySink = {
        add: (key, value) => spill.add(key, `${index} ${value}`),
        spillIfFull: () => spill.spillIfFull(),
      };

      await this.#addHistory(party, sink, signal);
      await this.#addRuns(party, sink, signal);
    }
  }

  async settle(bucket: AsyncIterable<KeyedEntry[]>): Promise<void> {
    const states = new Map<string, KeyState>();

    for await (const entries of bucket) {
      for (const [key, value] of entries) {
        const space = value.indexOf(" ");
        const state: KeyState = states.get(key) ?? { entries: new Map() };

        states.set(key, state);
        apply(key, state, this.parties[Number(value.slice(0, space))] as Party, value.slice(space + 1));
      }
    }

    for (const [key, state] of states) this.#settleKey(key, state);
    for (const { taken, given } of this.parties) await Promise.all([taken.flush(), given.flush()]);
  }

  async #addHistory(party: Party, sink: KeySink, signal: AbortSignal): Promise<void> {
    try {
      for (const past of party.latest) await listKnownKeys({ ...party, past }, this.#scheme, sink, signal);
    } catch (error) {
      if (!isLostHistory(error)) throw error;
      party.hasLostHistory = true;
    }
  }

  async #addRuns(party: Party, sink: KeySink, signal: AbortSignal): Promise<void> {
    for (const targetRun of party.runs) {
      const withoutId = countOf(targetRun.run.manifest.setAside);

      party.rejected += withoutId;
      if (party.isSelected) this.result.withoutId += withoutId;

      for await (const lines of readTargetRun(targetRun, signal)) {
        for (const { text, isFlagged } of lines) {
          const key = isFlagged ? undefined : this.#scheme.keyOf(text);

          if (isFlagged) this.#addRejected(party, idOfLine(text));
          else if (key !== undefined) sink.add(key, IN_RUN);
        }

        await sink.spillIfFull();
      }
    }
  }

  #addRejected(party: Party, id: string | undefined): void {
    party.rejected++;

    if (id === undefined) {
      if (party.isSelected) this.result.withoutId++;
      return;
    }

    this.#rejectedIds.set(id, (this.#rejectedIds.get(id) ?? new Set<Party>()).add(party));
  }

  #settleKey(key: string, { entries, inRunOf }: KeyState): void {
    if (entries.size === 0) return;

    const known = [...entries.values()].map(({ entry }) => entry as LedgerEntry);
    if (known.some(isOurs)) this.result.ours++;

    const owner = inRunOf ?? this.#sparedBy(key, entries);

    if (!owner) {
      this.#countDeletes(entries);
      return;
    }

    const givers = [...entries.keys()].filter((party) => party !== owner);
    if (givers.length === 0) return;

    this.result.passed++;
    owner.taken.add({ key, entry: afterHandOver(known) });
    for (const { given } of givers) given.add({ key });
  }

  #sparedBy(key: string, entries: KeyState["entries"]): Party | undefined {
    const parties = [...(this.#rejectedIds.get(idOfKey(key)) ?? [])];

    return parties.find((party) => entries.has(party)) ?? parties[0];
  }

  #countDeletes(entries: KeyState["entries"]): void {
    const { result } = this;
    let isMissing = false;

    for (const [party, { entry, isFromRepair }] of entries) {
      const isKept = !party.deletesMissing || party.hasLostHistory || (isFromRepair && party.rejected > 0);
      if (isKept || !(isOurs(entry) || isDoubtful(entry))) continue;

      isMissing ||= isOurs(entry);
      result.deletes++;
      result.deletesOf.set(party.name, (result.deletesOf.get(party.name) ?? 0) + 1);
    }

    if (isMissing) result.oursMissing++;
  }
}

function apply(key: string, state: KeyState, party: Party, value: string): void {
  if (value === IN_RUN) {
    if (!state.inRunOf?.isSelected) state.inRunOf = party;
    return;
  }

  const before = state.entries.get(party);
  const isByRepair = value.startsWith(BY_REPAIR);
  const entry = afterFact(before?.entry, isByRepair ? value.slice(1) : value);
  const isFromRepair = before?.isFromRepair || (isByRepair && !isOurs(before?.entry));

  if (entry === undefined) state.entries.delete(party);
  else state.entries.set(party, { key, entry, isFromRepair });
}

/** A file for each of a pipeline's last loads, which is opened only if there is a line for it. */
class HandOverFile {
  readonly #loads: readonly PastLoad[];
  /** Keeps apart the names of two files that are written at the same time. */
  readonly #offset: number;
  readonly #writers: LineWriter[] = [];
  readonly #lines: KeyLine[] = [];

  constructor(loads: readonly PastLoad[], offset: number) {
    this.#loads = loads;
    this.#offset = offset;
  }

  add(line: KeyLine): void {
    this.#lines.push(line);
  }

  async flush(): Promise<void> {
    const lines = this.#lines.splice(0);
    if (lines.length === 0) return;

    for (const { run, load } of this.#loads.slice(this.#writers.length)) {
      const path = handOverPath(2 * (await listHandOvers(run, load)).length + this.#offset);

      this.#writers.push(new LineWriter(loadFolder(run, load).store.openWriter(path)));
    }

    for (const writer of this.#writers) {
      for (const line of lines) writer.add(formatKeyLine(line));
      await writer.flush();
    }
  }

  async commit(): Promise<void> {
    for (const writer of this.#writers) await writer.commit();
  }

  async discard(): Promise<void> {
    for (const writer of this.#writers) await writer.discard();
  }
}
