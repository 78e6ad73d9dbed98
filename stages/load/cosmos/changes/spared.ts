import { idOfKey, idOfLine } from "../../../../shared/cosmos/document-key.js";
import type { KeyLine } from "../../../../shared/cosmos/ledger/key-line.js";
import { countOf } from "../../../../shared/run/format.js";
import { readRejectedOfLoad } from "../../../../shared/run/load-progress.js";
import type { LoadRecord } from "../../../../shared/run/load-record.js";
import type { CompleteRun } from "../../../../shared/run/run.js";

/**
 * The documents that `deleteMissing` keeps although the run lacks them, because they may stand for a rejected record.
 * One with that record's id is its old version, perhaps under another partition key. One from a repair is its mended
 * version, under an id that cannot be traced back to it.
 */
export class Spared {
  readonly #ids = new Set<string>();
  /** How many records are rejected. */
  records: number;
  /** How many of them have no id that could be read. */
  withoutId: number;

  /** Starts with the records that the extract rejected, which never got an id. */
  constructor({ manifest }: CompleteRun) {
    this.records = countOf(manifest.setAside);
    this.withoutId = this.records;
  }

  static async ofLoad(run: CompleteRun, load: LoadRecord): Promise<Spared> {
    const spared = new Spared(run);

    for await (const entries of readRejectedOfLoad(run, load)) {
      for (const { record } of entries) spared.addRejected(record);
    }

    return spared;
  }

  addRejected(record: string): void {
    const id = idOfLine(record);

    this.records++;
    if (id === undefined) this.withoutId++;
    else this.#ids.add(id);
  }

  has({ key, isFromRepair }: KeyLine): boolean {
    return this.records > 0 && (isFromRepair === true || this.#ids.has(idOfKey(key)));
  }
}
