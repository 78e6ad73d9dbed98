// The life of a verify, for every target: compare, store every difference, and with --fix put them right.

import { type Context, notify } from "../../shared/context.js";
import { DataError, UsageError } from "../../shared/errors.js";
import type { Guards } from "../../shared/guards.js";
import type { AuditRecord } from "../../shared/run/audit-record.js";
import { type LaterLoads, type LoadHistory, loadsSince } from "../../shared/run/load-history.js";
import type { LoadRecord } from "../../shared/run/load-record.js";
import { type Superseded, supersede } from "../../shared/run/marks.js";
import type { CompleteRun } from "../../shared/run/run.js";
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
import type { Neighbours } from "./neighbours.js";
import { hasShardResults, removeShardResults, shardFolder } from "./shard-folder.js";
import type { CompareJob, SharedTarget, Verifier } from "./verifier.js";

export interface VerifyJob {
  /** Locked by the caller. */
  readonly run: CompleteRun;
  /** The one that the load went by, which says which lines were rejected. */
  readonly audit: AuditRecord;
  readonly load: LoadRecord | undefined;
  readonly history: LoadHistory;
  readonly guards: Guards;
  readonly extra: boolean;
  readonly fix: boolean;
  readonly sharedTarget?: SharedTarget;
  /** Set for the one pipeline that looks for extra documents on behalf of all that share the target. */
  readonly neighbours?: Neighbours;
  /** Set for the others: how many extra documents that search has left. They are not counted a second time. */
  readonly extraInTarget?: number;
}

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

/** A shard has no verdict: that comes from the verify that finishes the stage. */
export interface VerifyShardOutcome {
  /** Whether it looked for extra documents. It counts only for a verify that does the same. */
  readonly extraChecked: boolean;
  readonly requestCharge: number;
}

/** Throws if the run cannot be verified, or fixed, as the job asks. Changes nothing. */
export async function checkVerify(
  job: VerifyJob,
): Promise<{ later: LaterLoads; loadToFix: LoadRecord | undefined }> {
  const { run, load, history } = job;
  const later = load
    ? await loadsSince(history.staging, { run, load })
    : { repairs: [], replaced: undefined };

  if (job.extra && run.header.scope !== "full") {
    throw new UsageError(`Run ${run.id} is a repair, so every other document would count as extra.`, {
      hint: "Leave out --extra, or leave out --run to verify the newest full run.",
    });
  }

  return { later, loadToFix: job.fix ? requireFixable(job, later) : undefined };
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

/** The job's run is locked for that shard only. */
export async function verifyShard(
  job: VerifyJob,
  shard: number,
  verifier: Verifier,
  context: Context,
): Promise<VerifyShardOutcome> {
  const { run, audit, load, sharedTarget } = job;
  const extra = searchesForExtra(job);
  const folder = await shardFolder(job, (await checkVerify(job)).later, extra);

  if (!folder) {
    notify(
      context,
      `Run ${run.id} is not loaded, has been replaced, or a load into its target is unfinished. So this shard reads nothing, and leaves its share to verify without --shard.`,
    );
  }

  const compareJob = { run, audit, load, extra, sharedTarget, onDifferences: async () => {} };
  const requestCharge = folder && (await verifier.compareShard?.(compareJob, { shard, folder }, context));

  return { extraChecked: job.extra, requestCharge: requestCharge ?? 0 };
}

function searchesForExtra({ extra, extraInTarget }: VerifyJob): boolean {
  return extra && extraInTarget === undefined;
}

export function rejectedIn({ load, audit }: VerifyJob): number {
  return load?.result?.rejected ?? audit.result.rejected;
}

/** A fix writes outside of any load, so it is only for the run that the target is known to hold. */
function requireFixable({ run, load }: VerifyJob, { replaced }: LaterLoads): LoadRecord {
  if (replaced) {
    const what = replaced.by === undefined ? "Other data" : `Run ${replaced.by}`;

    throw new DataError(`${what} has been loaded over run ${run.id}, so --fix would mix the two.`, {
      hint: "Nothing was changed. Verify the run that was loaded last, which the runs command shows, or start a new run.",
    });
  }

  if (!load?.finishedAt) {
    throw new DataError(`Run ${run.id} has no finished load, so there is nothing to fix yet.`, {
      hint: "Nothing was changed. Load it first, or give --run the run that was loaded last.",
    });
  }

  return load;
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
      "What shards have read is not used: the target has been loaded since, or they differ from this verify in --extra.",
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
    const would = `--fix would delete ${counted(extra, "extra document")}`;
    const look = "cat --differences lists them.";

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
