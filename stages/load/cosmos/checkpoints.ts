// Why a load can be killed at any moment: a checkpoint names only lines whose outcome the service has confirmed,
// and only files of rejected records that are already stored. Every other line is sent again, which is harmless.

import type { Part } from "../../../shared/run/format.js";
import { LineSet } from "../../../shared/run/line-set.js";
import {
  type PartProgress,
  readShardProgress,
  saveShardProgress,
} from "../../../shared/run/load-progress.js";
import { type LoadRecord, loadFolder } from "../../../shared/run/load-record.js";
import { type CompleteRun, shardOf } from "../../../shared/run/run.js";
import { sumOf } from "../../../shared/sum-of.js";
import { PartTally } from "./part-tally.js";

interface Shard {
  readonly parts: Record<string, PartProgress>;
  requestCharge: number;
  isSaved: boolean;
}

/** Keeps and saves the progress of the shards that this process loads. */
export class Checkpoints {
  readonly #run: CompleteRun;
  readonly #load: LoadRecord;
  readonly #shards: ReadonlyMap<number, Shard>;
  readonly #open = new Set<PartTally>();

  #saving: Promise<void> = Promise.resolve();
  #savedLines: number;

  private constructor(run: CompleteRun, load: LoadRecord, shards: ReadonlyMap<number, Shard>) {
    this.#run = run;
    this.#load = load;
    this.#shards = shards;
    this.#savedLines = this.#countLines();
  }

  static async read(run: CompleteRun, load: LoadRecord, numbers: readonly number[]): Promise<Checkpoints> {
    const shards = new Map<number, Shard>();

    for (const number of numbers) {
      const { parts, requestCharge } = await readShardProgress(run, load, number);
      shards.set(number, { parts: { ...parts }, requestCharge, isSaved: true });
    }

    return new Checkpoints(run, load, shards);
  }

  get requestCharge(): number {
    return sumOf(this.#shards.values(), (shard) => shard.requestCharge);
  }

  /** The lines that a resume would not send again, as of the last save that succeeded. */
  get savedLines(): number {
    return this.#savedLines;
  }

  /** Undefined for a part of which nothing has been sent. */
  of(part: Part): PartProgress | undefined {
    return this.#shardOf(part).parts[part.name];
  }

  /** Saves a checkpoint that names the part. A later load takes a part that no checkpoint names for unsent. */
  async begin(part: Part): Promise<PartTally> {
    const tally = await PartTally.open(loadFolder(this.#run, this.#load), part, this.of(part));

    this.#open.add(tally);
    await this.save();

    return tally;
  }

  /** One request can carry lines of several shards, so all RU of this process are counted in its first shard. */
  addCharge(requestUnits: number): void {
    const [shard] = this.#shards.values();
    if (!shard || requestUnits === 0) return;

    shard.requestCharge += requestUnits;
    shard.isSaved = false;
  }

  /** One save follows another, so that an older state never overwrites a newer one. */
  save(): Promise<void> {
    const write = (): Promise<void> => this.#write();

    this.#saving = this.#saving.then(write, write);
    return this.#saving;
  }

  async #write(): Promise<void> {
    for (const tally of [...this.#open]) {
      const { part } = tally;
      const shard = this.#shardOf(part);
      const progress = await tally.advance();
      const saved = shard.parts[part.name];

      if (progress.confirmed !== saved?.confirmed || progress.writtenAhead !== saved.writtenAhead)
        shard.isSaved = false;
      if (progress.confirmed === part.count) this.#open.delete(tally);
      shard.parts[part.name] = progress;
    }

    for (const [number, shard] of this.#shards) {
      if (shard.isSaved) continue;

      const { parts, requestCharge } = shard;
      await saveShardProgress(this.#run, this.#load, number, { parts, requestCharge });
      shard.isSaved = shard.requestCharge === requestCharge;
    }

    this.#savedLines = this.#countLines();
  }

  #countLines(): number {
    return sumOf(this.#run.manifest.parts, (part) => {
      const { confirmed = 0, writtenAhead } =
        this.#shards.get(shardOf(this.#run, part.slice))?.parts[part.name] ?? {};

      return confirmed + (writtenAhead === undefined ? 0 : LineSet.fromText(part, writtenAhead).size);
    });
  }

  #shardOf(part: Part): Shard {
    return this.#shards.get(shardOf(this.#run, part.slice)) as Shard;
  }
}
