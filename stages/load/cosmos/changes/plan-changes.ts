import { cosmosKeys } from "../../../../shared/cosmos/key-scheme.js";
import { formatKeyLine, type KeyLine, LEDGER_FILE } from "../../../../shared/cosmos/ledger/key-line.js";
import {
  afterFact,
  isDoubtful,
  isOurs,
  isSameAs,
  type LedgerEntry,
} from "../../../../shared/cosmos/ledger/ledger-entry.js";
import type { CosmosTargetSettings } from "../../../../shared/pipeline/cosmos-target.js";
import { type AuditRecord, readFlagged } from "../../../../shared/run/audit-record.js";
import { readHashedKeys } from "../../../../shared/run/hashed-keys.js";
import type { KeyScheme } from "../../../../shared/run/key-file.js";
import { LineSet } from "../../../../shared/run/line-set.js";
import type { PastLoad } from "../../../../shared/run/load-history.js";
import { readPart } from "../../../../shared/run/parts.js";
import type { CompleteRun } from "../../../../shared/run/run.js";
import { KeyTable } from "../../../../shared/spill/key-table.js";
import { forEachEntry, KeyedSpill } from "../../../../shared/spill/keyed-spill.js";
import { writeFile } from "../../../../shared/storage/files.js";
import { LineWriter } from "../../../../shared/storage/lines.js";
import type { Store } from "../../../../shared/storage/store.js";
import { BY_REPAIR, maxKeysIn, replay } from "./history.js";
import { DELETES_FILE, unchangedPath } from "./plan-files.js";
import { Spared } from "./spared.js";

/** The run's own lines come last in the spill: this sign, then the hash and place of a line that can be sent. */
const IN_RUN = "=";

export interface ChangePlan {
  /** How many keys the ledger has. */
  known: number;
  /** The documents that this pipeline is sure to have written, and how many of those the run lacks. */
  ours: number;
  oursMissing: number;
  unchanged: number;
  deletes: number;
  /** Documents that the run lacks, and that are kept for a rejected record. */
  spared: number;
  /** Rejected records that do not say which document they are, and so might be one that seems to have gone. */
  withoutId: number;
}

export interface PlanJob {
  readonly run: CompleteRun;
  readonly audit: AuditRecord;
  readonly settings: CosmosTargetSettings;
  readonly history: readonly PastLoad[];
  readonly skipUnchanged: boolean;
  /** Where the plan is kept; a dry run keeps none. */
  readonly store: Store | undefined;
}

/** Joins the run with what earlier loads left, in flat memory. */
export async function planChanges(job: PlanJob, signal: AbortSignal): Promise<ChangePlan> {
  const { run, history, store } = job;
  const scheme = cosmosKeys(job.settings);
  const spill = new KeyedSpill(run.manifest.documents + (await maxKeysIn(history)));
  const spared = new Spared(run);
  const planner = new Planner(job, spared);

  try {
    if (history.length > 0) {
      for (const past of history) await replay(past, scheme, spill, signal);
      await addRun(job, scheme, spill, spared, signal);

      for await (const bucket of spill.byteBuckets(signal)) await planner.compare(bucket);
    }

    if (store) await planner.save(run, store);
    return { ...planner.plan, withoutId: spared.withoutId };
  } finally {
    await Promise.all([spill.dispose(), planner.discard()]);
  }
}

async function addRun(
  { run, audit }: PlanJob,
  scheme: KeyScheme,
  spill: KeyedSpill,
  spared: Spared,
  signal: AbortSignal,
): Promise<void> {
  for (const [index, part] of run.manifest.parts.entries()) {
    const flagged = await readFlagged(run, audit, part);

    for await (const { firstLine, keys, hashAt } of readHashedKeys(run, part, scheme, signal)) {
      for (const [offset, { key }] of keys.entries()) {
        const line = firstLine + offset;

        // A flagged line is not sent, but its document has not vanished either.
        if (key !== undefined)
          spill.add(key, flagged.has(line) ? IN_RUN : `${IN_RUN}${hashAt(offset)} ${index} ${line}`);
      }

      await spill.spillIfFull();
    }

    if (flagged.size === 0) continue;

    for await (const { firstLine, lines } of readPart(run, part, signal)) {
      for (const [offset, text] of lines.entries())
        if (flagged.has(firstLine + offset)) spared.addRejected(text);
    }
  }
}

interface KnownKey {
  entry: LedgerEntry | undefined;
  isInRun: boolean;
  isFromRepair: boolean;
}

class Planner {
  readonly plan = { known: 0, ours: 0, oursMissing: 0, unchanged: 0, deletes: 0, spared: 0 };
  readonly #job: PlanJob;
  readonly #spared: Spared;
  readonly #unchanged: LineSet[];
  readonly #ledger: LineWriter | undefined;
  readonly #deletes: LineWriter | undefined;

  constructor(job: PlanJob, spared: Spared) {
    this.#job = job;
    this.#spared = spared;
    this.#unchanged = job.run.manifest.parts.map(LineSet.empty);
    this.#ledger = job.store && new LineWriter(job.store.openWriter(LEDGER_FILE));
    this.#deletes = job.store && new LineWriter(job.store.openWriter(DELETES_FILE));
  }

  async compare(bucket: AsyncIterable<Buffer>): Promise<void> {
    const keys = new KeyTable();
    const known: KnownKey[] = [];

    for await (const entries of bucket) {
      // Values are ASCII, so one decoding of the batch serves all of them.
      const text = entries.toString("latin1");

      forEachEntry(entries, (start, tab, end) => {
        const index = keys.add(entries, start, tab);
        known[index] ??= { entry: undefined, isInRun: false, isFromRepair: false };

        const state = known[index];

        if (text[tab + 1] === IN_RUN) {
          state.isInRun = true;
          state.isFromRepair = false;
          if (end > tab + 2) this.#compareLine(text.slice(tab + 2, end), state.entry);
        } else {
          const isByRepair = text[tab + 1] === BY_REPAIR;

          state.isFromRepair ||= isByRepair && !isOurs(state.entry);
          state.entry = afterFact(state.entry, text.slice(tab + (isByRepair ? 2 : 1), end));
        }
      });
    }

    for (const [index, { entry, isInRun, isFromRepair }] of known.entries()) {
      if (entry !== undefined) this.#note({ key: keys.keyAt(index), entry, isFromRepair }, isInRun);
    }

    await this.#ledger?.flush();
    await this.#deletes?.flush();
  }

  async save(run: CompleteRun, store: Store): Promise<void> {
    await this.#ledger?.commit();
    await this.#deletes?.commit();
    if (this.plan.unchanged === 0) return;

    for (const [index, part] of run.manifest.parts.entries()) {
      await writeFile(store, unchangedPath(part), [(this.#unchanged[index] ?? LineSet.empty(part)).bits]);
    }
  }

  async discard(): Promise<void> {
    await Promise.all([this.#ledger?.discard(), this.#deletes?.discard()]);
  }

  #note(line: KeyLine, isInRun: boolean): void {
    const { entry } = line;

    this.plan.known++;
    this.#ledger?.add(formatKeyLine(line));
    if (isOurs(entry)) this.plan.ours++;

    const isMissing = this.#job.settings.deleteMissing && !isInRun && (isOurs(entry) || isDoubtful(entry));
    if (!isMissing) return;

    if (this.#spared.has(line)) {
      this.plan.spared++;
      return;
    }

    if (isOurs(entry)) this.plan.oursMissing++;
    this.plan.deletes++;
    this.#deletes?.add(formatKeyLine({ ...line, entry: isDoubtful(entry) ? entry : undefined }));
  }

  #compareLine(staged: string, entry: LedgerEntry | undefined): void {
    const afterHash = staged.indexOf(" ");
    if (!this.#job.skipUnchanged || !isSameAs(entry, staged.slice(0, afterHash))) return;

    const afterPart = staged.indexOf(" ", afterHash + 1);

    this.plan.unchanged++;
    this.#unchanged[Number(staged.slice(afterHash + 1, afterPart))]?.add(Number(staged.slice(afterPart + 1)));
  }
}
