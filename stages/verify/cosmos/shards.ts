// The first worker stores a plan, so that all share out the same ranges whatever splits meanwhile. Each then takes every
// n-th part and every n-th range. The two do not hold the same documents, so with the feed no shard has a verdict.

import { z } from "zod";
import { notify } from "../../../shared/context.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import { type FeedPosition, startPositions } from "../../../shared/cosmos/feed/position.js";
import { StoppedError } from "../../../shared/errors.js";
import { fingerprint } from "../../../shared/fingerprint.js";
import { count } from "../../../shared/pipeline/rules.js";
import {
  DamagedFileError,
  type FileFormat,
  type RunFolder,
  readState,
  stateText,
  undefinedIfDamaged,
  writeState,
} from "../../../shared/run/stored-file.js";
import { openDifferencesIn, readDifferencesIn } from "../../../shared/run/verify-record.js";
import { SubStore } from "../../../shared/storage/sub-store.js";
import { sumOf } from "../../../shared/sum-of.js";
import { formatTime } from "../../../shared/wording.js";
import type { Compared } from "../verifier.js";
import { feedIfCheaper } from "./choose-reading.js";
import { digestFileSchema } from "./digest-file.js";
import { compareDigests, type Digested, digestBothSides } from "./feed-comparison.js";
import { compareByPointReads } from "./point-reads.js";
import type { Reading } from "./reading.js";
import type { CosmosCompareJob } from "./staged-documents.js";

const PLAN_FILE = "plan.json";
const RESULT_FILE = "result.json";

/** Others may write to the container, so an older reading must not pass for today's. */
const MAX_PLAN_AGE_MILLIS = 24 * 3600e3;

interface Plan {
  readonly startedAt: string;
  /** Absent when the shards make point reads. */
  readonly positions?: readonly FeedPosition[];
}

type ShardResult = Digested | (Compared & { readonly differences: number });

const PLAN_FORMAT: FileFormat<Plan> = {
  schema: z.object({
    startedAt: z.string(),
    positions: z.array(z.object({ min: z.string(), max: z.string() })).optional(),
  }),
};

const anyResult = z.object({ skipped: count, requestCharge: z.number() });

const RESULT_FORMAT: FileFormat<ShardResult> = {
  schema: z.union([
    anyResult.extend({ staged: digestFileSchema, stored: digestFileSchema }),
    anyResult.extend({ matched: count, differences: count }),
  ]),
};

/** The work of the shards of one verify. */
export class Shards {
  readonly #job: CosmosCompareJob;
  readonly #container: CosmosContainer;
  readonly #reading: Reading;
  readonly #folder: RunFolder;

  constructor(job: CosmosCompareJob, folder: RunFolder, container: CosmosContainer, reading: Reading) {
    this.#job = job;
    this.#container = container;
    this.#reading = reading;

    // What was read from a container says nothing about the one that has taken its name.
    this.#folder = inside(folder, fingerprint(container.identity));
  }

  /** Reads the shard's share afresh, even if it has a result. */
  async compareOne(shard: number): Promise<void> {
    await this.#compare(shard, await this.#ensurePlan());
  }

  /** Does the shards that have no result, and puts all together. Undefined when none was begun lately. */
  async finish(): Promise<Compared | undefined> {
    const plan = await readState(this.#folder, PLAN_FILE, PLAN_FORMAT).catch(undefinedIfDamaged);
    if (!plan || isOutdated(plan)) return undefined;

    notify(this.#reading.context, `Finishing the verify that shards began at ${formatTime(plan.startedAt)}.`);

    const results: (ShardResult & { folder: RunFolder })[] = [];

    for (let shard = 0; shard < this.#job.run.header.shards; shard++) {
      const folder = this.#folderOf(shard, plan);
      const stored = await readState(folder, RESULT_FILE, RESULT_FORMAT).catch(undefinedIfDamaged);

      results.push({ ...(stored ?? (await this.#compare(shard, plan))), folder });
    }

    try {
      return await this.#combine(results);
    } catch (error) {
      throw await this.#forgetIfDamaged(error, results);
    }
  }

  async #combine(results: readonly (ShardResult & { folder: RunFolder })[]): Promise<Compared> {
    const digested = results.filter((result) => "staged" in result);
    if (digested.length > 0) return compareDigests(this.#job, this.#container, digested, this.#reading);

    const compared = results.filter((result) => "matched" in result);

    for (const { folder, differences } of compared) {
      for await (const batch of readDifferencesIn(folder, differences, this.#reading.context.signal))
        await this.#job.onDifferences(batch);
    }

    return {
      matched: sumOf(compared, ({ matched }) => matched),
      skipped: sumOf(compared, ({ skipped }) => skipped),
      requestCharge: sumOf(compared, ({ requestCharge }) => requestCharge),
    };
  }

  /** A shard's file can be made again, so damage to it must not cost the run. Gives the error to throw. */
  async #forgetIfDamaged(error: unknown, results: readonly { folder: RunFolder }[]): Promise<unknown> {
    if (!(error instanceof DamagedFileError)) return error;

    const damaged = results.find(({ folder }) => error.message.startsWith(folder.store.describe("")));
    if (!damaged) return error;

    await damaged.folder.store.remove(RESULT_FILE);
    return new StoppedError(error.message, { hint: "Verify again, which reads that shard's share afresh." });
  }

  async #ensurePlan(): Promise<Plan> {
    for (;;) {
      const plan = await readState(this.#folder, PLAN_FILE, PLAN_FORMAT);
      if (plan && !isOutdated(plan)) return plan;
      if (plan) await this.#folder.store.remove(PLAN_FILE);

      const { signal } = this.#reading.context;

      // A search for extra documents reads the whole container in any case.
      const positions = this.#job.extra
        ? startPositions(await this.#container.readRanges(signal))
        : await feedIfCheaper(this.#job, this.#container, signal);

      await this.#folder.store.create(
        PLAN_FILE,
        stateText({ startedAt: new Date().toISOString(), positions }),
      );
    }
  }

  async #compare(shard: number, plan: Plan): Promise<ShardResult> {
    const { positions } = plan;
    const { header, manifest } = this.#job.run;
    const isOurs = (_: unknown, index: number): boolean => index % header.shards === shard;

    const folder = this.#folderOf(shard, plan);
    const job = { ...this.#job, parts: manifest.parts.filter(isOurs) };
    const source = positions && { container: this.#container, positions: positions.filter(isOurs) };

    await folder.store.remove(RESULT_FILE);

    const result = source
      ? await digestBothSides(job, source, folder, this.#reading)
      : await this.#readBack(job, folder);

    await writeState(folder.store, RESULT_FILE, result);
    return result;
  }

  async #readBack(job: CosmosCompareJob, folder: RunFolder): Promise<ShardResult> {
    const file = openDifferencesIn(folder);
    let differences = 0;

    const onDifferences: typeof job.onDifferences = (batch) => {
      for (const difference of batch) file.add(JSON.stringify(difference));

      differences += batch.length;
      return file.flush();
    };

    try {
      const compared = await compareByPointReads({ ...job, onDifferences }, this.#container, this.#reading);
      if (differences > 0) await file.commit();

      return { ...compared, differences };
    } finally {
      await file.discard();
    }
  }

  /**
   * A removal that is cut short can leave results without their plan, and they must not count for the next one.
   * No name begins with another, so a path shows whose it is.
   */
  #folderOf(shard: number, plan: Plan): RunFolder {
    return inside(this.#folder, `${fingerprint(plan)}/${shard}-of-${this.#job.run.header.shards}`);
  }
}

function isOutdated({ startedAt }: Plan): boolean {
  return Date.now() - Date.parse(startedAt) > MAX_PLAN_AGE_MILLIS;
}

function inside({ id, store }: RunFolder, name: string): RunFolder {
  return { id, store: new SubStore(store, name) };
}
