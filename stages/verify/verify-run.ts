// The life of a verify, for every target: compare, store every difference, and with --fix put them right.

import { command, option } from "../../shared/caller.js";
import { type Context, notify } from "../../shared/context.js";
import type { LaterLoads } from "../../shared/run/load-history.js";
import type { LoadRecord } from "../../shared/run/load-record.js";
import { type Superseded, supersede } from "../../shared/run/marks.js";
import { type RunFolder, undefinedIfDamaged } from "../../shared/run/stored-file.js";
import {
  countDifferences,
  type FoundDifference,
  lastVerdict,
  linesOf,
  openDifferences,
  readDifferences,
  readVerify,
  saveVerify,
  type VerifyRecord,
  type VerifyResult,
} from "../../shared/run/verify-record.js";
import { counted } from "../../shared/wording.js";
import { DifferenceFilter } from "./difference-filter.js";
import { DifferenceTally } from "./difference-tally.js";
import { hasShardResults, removeShardResults, shardFolder } from "./shard-folder.js";
import type { CompareJob, Verifier } from "./verifier.js";
import { checkVerify, rejectedIn, searchesForExtra, type VerifyJob } from "./verify-job.js";

export interface VerifyOutcome extends VerifyResult {
  /** How many records the run has rejected, which the target lacks. */
  readonly rejected: number;
  /** Set when the run has no finished load into this target. */
  readonly notLoaded?: true;
  /** Set when something else has been loaded over the run: when, and which run if it is known. */
  readonly replaced?: Superseded;
  /** Set when this verify did not look for extra documents, and an earlier one of the same load found some. */
  readonly earlierExtra?: { readonly at: string; readonly extra: number };
}

export async function verifyRun(
  job: VerifyJob,
  verifier: Verifier,
  context: Context,
): Promise<VerifyOutcome> {
  const { load } = job;
  const { later, loadToFix } = await checkVerify(job);
  const verify = new Verify(job, verifier, later, context);

  let result = await verify.compare();
  if (loadToFix && countDifferences(result) > 0) result = await verify.fix(loadToFix, result);

  const { extraSearch } = verify.record;

  return {
    ...result,
    rejected: rejectedIn(job),
    ...(!load?.finishedAt && { notLoaded: true }),
    ...(later.replaced && { replaced: later.replaced }),
    ...(!job.extra && extraSearch?.extra ? { earlierExtra: extraSearch } : {}),
  };
}

class Verify {
  readonly #job: VerifyJob;
  readonly #verifier: Verifier;
  readonly #later: LaterLoads;
  readonly #context: Context;
  record: VerifyRecord;

  constructor(job: VerifyJob, verifier: Verifier, later: LaterLoads, context: Context) {
    this.#job = job;
    this.#verifier = verifier;
    this.#later = later;
    this.#context = context;
    this.record = { startedAt: new Date().toISOString(), loadId: job.load?.loadId };
  }

  async compare(): Promise<VerifyResult> {
    await this.#begin();

    const job = this.#job;
    const extra = searchesForExtra(job);
    const hasShards = await hasShardResults(job);

    const shards = hasShards ? await this.#shardsThatCount(extra) : undefined;
    const found = await this.#findDifferences({ extra, shards });

    if (hasShards) await removeShardResults(job);
    return this.#finish({ ...found, extraChecked: job.extra });
  }

  async #shardsThatCount(extra: boolean): Promise<RunFolder | undefined> {
    const folder = await shardFolder(this.#job, this.#later, extra);
    if (folder && (await folder.store.folders("")).length > 0) return folder;

    notify(
      this.#context,
      `What shards have read is not used: the target has been loaded since, or they differ from this verify in ${option("extra")}.`,
    );
    return undefined;
  }

  async fix(load: LoadRecord, found: VerifyResult): Promise<VerifyResult> {
    const { run, audit, history } = this.#job;
    const { signal } = this.#context;
    const deletes = found.extra > 0 && (await this.#mayDeleteExtra(found));

    async function* stored(
      isWanted: (difference: FoundDifference) => boolean,
    ): AsyncIterable<FoundDifference[]> {
      for await (const batch of readDifferences(run, history.targetKey, found, signal))
        yield batch.filter(isWanted);
    }

    const differences = (): AsyncIterable<FoundDifference[]> =>
      stored(({ kind }) => deletes || kind !== "extra");
    if (!deletes && found.extra === countDifferences(found)) return found;

    await this.#begin();
    const neighbours = deletes ? this.#job.neighbours?.loads : undefined;
    const fixed = await this.#verifier.fix({ run, audit, load, neighbours, differences }, this.#context);

    // What was sent is read back, so that the verdict rests on the target and not on our own writes.
    const only = await linesOf(run, differences());
    const left = await this.#findDifferences(
      { extra: false, only },
      stored(({ kind }) => !deletes && kind === "extra"),
    );

    return this.#finish({
      ...left,
      matched: found.matched + found.missing + found.different - left.missing - left.different,
      extraChecked: found.extraChecked,
      skipped: found.skipped,
      requestCharge: found.requestCharge + (fixed.requestCharge ?? 0) + left.requestCharge,
      fixed: { written: fixed.written, deleted: fixed.deleted },
    });
  }

  async #mayDeleteExtra({ extra }: VerifyResult): Promise<boolean> {
    const { guards, history, neighbours } = this.#job;
    const would = `${option("fix")} would delete ${counted(extra, "extra document")}`;
    const look = `${command("cat", { differences: true })} lists them.`;

    if (!guards.allows("delete-extra")) {
      notify(
        this.#context,
        `Extra documents may be someone else's, so they stay. ${look}\n${guards.wayPast("delete-extra")}`,
      );
      return false;
    }

    const rejected = rejectedIn(this.#job) + (neighbours?.rejected ?? 0);
    if (rejected > 0) {
      const problem = `${would}, but the run has ${counted(rejected, "rejected record")}, which some of them may stand for.`;
      guards.enforce("rejected-records", problem, look);
    }

    const others = [...(await history.ofOtherPipelines()), ...(neighbours?.formerLoads ?? [])];
    if (others[0]) {
      const problem = `${would}, but another pipeline has loaded its run ${others[0].run.id} into the same target.`;
      guards.enforce("shared-target", problem, look);
    }

    // Their ledgers would otherwise go on saying that the deleted documents are there.
    for (const other of others) await supersede(other.run, other.load, other.run.id);
    return true;
  }

  /** Withdraws the verdict until there is a new one, and keeps what is still known. */
  async #begin(): Promise<void> {
    const { run, history } = this.#job;
    const { startedAt, loadId } = this.record;

    const stored = await readVerify(run, history.targetKey).catch(undefinedIfDamaged);
    const last = stored?.loadId === loadId ? stored : undefined;
    const earlier = last && lastVerdict(last);

    this.record = { startedAt, loadId, earlier, extraSearch: last?.extraSearch };
    await saveVerify(run, history.targetKey, this.record);
  }

  async #finish(result: VerifyResult): Promise<VerifyResult> {
    const { startedAt, loadId } = this.record;
    const extraSearch = result.extraChecked
      ? { at: startedAt, extra: this.#job.extraInTarget ?? result.extra }
      : this.record.extraSearch;

    this.record = { startedAt, loadId, result, hasDifferencesFile: true, extraSearch };
    await saveVerify(this.#job.run, this.#job.history.targetKey, this.record);

    return result;
  }

  /** Compares, and replaces the stored differences by those found and those `known` already. */
  async #findDifferences(
    choices: Pick<CompareJob, "extra" | "only" | "shards">,
    known: AsyncIterable<FoundDifference[]> | FoundDifference[][] = [],
  ): Promise<VerifyResult> {
    const { run, audit, load, history, sharedTarget } = this.#job;
    const { signal } = this.#context;

    const neighbours = choices.extra ? this.#job.neighbours : undefined;
    const filter = await DifferenceFilter.open(run, this.#later.repairs, this.#verifier, signal, neighbours);
    const file = openDifferences(run, history.targetKey);
    const tally = new DifferenceTally();

    try {
      const onDifferences = (batch: FoundDifference[]): Promise<void> => filter.add(batch);
      const compared = await this.#verifier.compare(
        { run, audit, load, sharedTarget, ...choices, onDifferences },
        this.#context,
      );

      for await (const batch of known) await filter.add(batch);

      for await (const batch of filter.remaining(signal)) {
        for (const difference of batch) {
          tally.add(difference);
          file.add(JSON.stringify(difference));
        }

        await file.flush();
      }

      const result = {
        matched: compared.matched,
        ...tally.counts,
        extraChecked: choices.extra,
        skipped: compared.skipped + filter.repairedLines,
        requestCharge: compared.requestCharge,
        examples: tally.examples(),
      };

      if (countDifferences(result) > 0) await file.commit();
      return result;
    } finally {
      await Promise.all([filter.dispose(), file.discard()]);
    }
  }
}
