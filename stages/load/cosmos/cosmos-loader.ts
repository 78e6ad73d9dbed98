import { z } from "zod";
import { command } from "../../../shared/caller.js";
import { type Context, notify } from "../../../shared/context.js";
import { type CosmosAccount, OtherPartitionKeyError, openCosmos } from "../../../shared/cosmos/account.js";
import { cosmosAddress } from "../../../shared/cosmos/address.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import { StoppedError } from "../../../shared/errors.js";
import { fingerprint } from "../../../shared/fingerprint.js";
import type { CosmosTargetSettings } from "../../../shared/pipeline/cosmos-target.js";
import { loadableRecords } from "../../../shared/run/audit-record.js";
import { countOf } from "../../../shared/run/format.js";
import { readProgress, readShardProgress, type ShardProgress } from "../../../shared/run/load-progress.js";
import {
  type LoadRecord,
  type LoadResult,
  loadFolder,
  targetFolder,
} from "../../../shared/run/load-record.js";
import { checkPart } from "../../../shared/run/parts.js";
import { withBudgetShare } from "../../../shared/run/shared-budget.js";
import { readState, undefinedIfDamaged, writeState } from "../../../shared/run/stored-file.js";
import type { Store } from "../../../shared/storage/store.js";
import { sumOf } from "../../../shared/sum-of.js";
import { counted, formatNumber } from "../../../shared/wording.js";
import type { Finished, Loader, LoadJob, NewLoad, Prepared } from "../loader.js";
import { deleteMissing } from "./changes/delete-missing.js";
import { planAgainstHistory } from "./changes/plan-against-history.js";
import { notifyOfExpiry } from "./expiry.js";
import { ensureContainer, recreateContainer } from "./prepare-container.js";
import { sendParts } from "./send-parts.js";

/** Says that the container was recreated for this run, and with which key. */
const RECREATED_FILE = "recreated.json";
const RECREATED_FORMAT = { schema: z.object({ partitionKey: z.array(z.string()) }) };

export async function openCosmosLoader(
  job: LoadJob,
  settings: CosmosTargetSettings,
  context: Context,
): Promise<Loader> {
  return new CosmosLoader(job, settings, await openCosmos(settings, context));
}

class CosmosLoader implements Loader {
  readonly address: string;
  readonly definition: string;
  readonly emptiesOnRestart = false;

  readonly #job: LoadJob;
  readonly #settings: CosmosTargetSettings;
  readonly #account: CosmosAccount;
  /** Undefined when there is none, or only one with another partition key, which is about to be recreated. */
  #container: CosmosContainer | undefined;

  constructor(job: LoadJob, settings: CosmosTargetSettings, account: CosmosAccount) {
    this.address = cosmosAddress(settings);
    this.definition = fingerprint([
      settings.write,
      settings.changedOnly,
      settings.deleteMissing,
      job.audit.rules,
    ]);
    this.#job = job;
    this.#settings = settings;
    this.#account = account;
  }

  async findIdentity(): Promise<string | undefined> {
    try {
      this.#container = await this.#account.findContainer();
      return this.#container?.identity;
    } catch (error) {
      if (error instanceof OtherPartitionKeyError && this.#settings.containerAction === "recreate")
        return error.identity;
      throw error;
    }
  }

  async hasDocuments(): Promise<boolean> {
    return !(await this.#container?.isEmpty());
  }

  mayHaveWritten(): boolean {
    return true;
  }

  async isEmptyingOverdue(): Promise<boolean> {
    const { run, history } = this.#job;
    if (this.#settings.containerAction !== "recreate") return false;

    const folder = targetFolder(run, history.targetKey);
    const done = await readState(folder, RECREATED_FILE, RECREATED_FORMAT).catch(undefinedIfDamaged);

    return done?.partitionKey.join() !== this.#settings.partitionKey.join();
  }

  async prepare({ loadId, previous, empties }: NewLoad, context: Context): Promise<Prepared> {
    const { run, history, policy } = this.#job;
    const settings = this.#settings;

    this.#container = await (empties
      ? this.#recreate(context)
      : ensureContainer(this.#account, settings, this.#setupStore, context));

    const { identity: targetIdentity } = this.#container;
    const { store } = loadFolder(run, { targetKey: history.targetKey, loadId });
    const baseline = previous?.load.targetIdentity === targetIdentity ? previous : undefined;

    return {
      targetIdentity,
      insertOnly: settings.write === "insert",
      ...(policy.usesLedger &&
        (await planAgainstHistory({ ...this.#job, settings, store }, baseline, context))),
    };
  }

  async writeShard(load: LoadRecord, shard: number, context: Context): Promise<LoadResult> {
    const { run } = this.#job;
    const { ruPerSecond } = this.#settings;
    const send = (share: () => number | undefined): Promise<void> =>
      this.#send(load, [shard], share, context);

    if (!load.result) {
      await (ruPerSecond === undefined || context.budget
        ? send(() => undefined)
        : withBudgetShare(run, ruPerSecond, context.signal, send));
    }

    return totalsOf(await readShardProgress(run, load, shard));
  }

  sendAll(load: LoadRecord, context: Context): Promise<void> {
    const shards = [...Array(this.#job.run.header.shards).keys()];

    return this.#send(load, shards, () => this.#settings.ruPerSecond, context);
  }

  async write(load: LoadRecord, context: Context): Promise<Finished> {
    const { run } = this.#job;
    const settings = this.#settings;

    await this.sendAll(load, context);
    await this.#requireAllAccountedFor(load);

    // Deletes come last, so that a document that moves to another partition is never absent from both.
    const container = await this.#open(context);
    const deletes = await deleteMissing({ run, load, container, settings }, context);

    // The deletes may have made room for documents that were rejected.
    const totals = totalsOf(await readProgress(run, load));

    const result = {
      ...totals,
      deleted: deletes.deleted,
      rejected: totals.rejected + countOf(run.manifest.setAside),
      requestCharge: totals.requestCharge + deletes.requestCharge,
    };

    return { targetIdentity: load.targetIdentity, result };
  }

  async dryRun({ previous, empties }: Omit<NewLoad, "loadId">, context: Context): Promise<LoadResult> {
    const { run, audit, policy } = this.#job;
    const job = { ...this.#job, settings: this.#settings, store: undefined };

    if (empties) notify(context, `The container ${this.#settings.container} would be recreated.`);
    if (this.#container) notifyOfExpiry(this.#container, context);

    const isPlanned = policy.usesLedger && this.#container && !empties;
    const { unchanged = 0, deletes = 0 } = isPlanned
      ? (await planAgainstHistory(job, previous, context)).changes
      : {};

    return {
      written: loadableRecords(run, audit) - unchanged,
      unchanged,
      deleted: deletes,
      rejected: audit.result.rejected,
      requestCharge: 0,
    };
  }

  close(): Promise<void> {
    return this.#account.close();
  }

  /** Where the container's setup is kept while it is being recreated. */
  get #setupStore(): Store {
    return this.#job.shared?.store ?? this.#job.history.staging.store;
  }

  /**
   * `RECREATED_FILE` is written after the container is recreated, and before any document is sent. So a crash can
   * make a resume recreate it again only while it holds nothing of this run.
   */
  async #recreate(context: Context): Promise<CosmosContainer> {
    const { run, history, shared } = this.#job;
    const { partitionKey } = this.#settings;

    for (const part of run.manifest.parts) await checkPart(run, part, context.signal);

    const prepare = shared?.isEmptied ? ensureContainer : recreateContainer;
    const container = await prepare(this.#account, this.#settings, this.#setupStore, context);
    await writeState(targetFolder(run, history.targetKey).store, RECREATED_FILE, { partitionKey });

    return container;
  }

  async #open(context: Context): Promise<CosmosContainer> {
    this.#container ??= await ensureContainer(this.#account, this.#settings, this.#setupStore, context);

    return this.#container;
  }

  async #send(
    load: LoadRecord,
    shards: readonly number[],
    ruPerSecond: () => number | undefined,
    context: Context,
  ): Promise<void> {
    const { run, audit, maxRejects } = this.#job;
    const container = await this.#open(context);

    notifyOfExpiry(container, context);

    await sendParts(
      { run, audit, load, container, settings: this.#settings, shards, maxRejects, ruPerSecond },
      context,
    );
  }

  async #requireAllAccountedFor(load: LoadRecord): Promise<void> {
    const { run } = this.#job;
    const { written, unchanged, rejected } = totalsOf(await readProgress(run, load));
    const accounted = written + unchanged + rejected;

    if (accounted !== run.manifest.documents) {
      throw new StoppedError(
        `The load's checkpoints account for ${formatNumber(accounted)} of ${counted(run.manifest.documents, "document")}.`,
        { hint: `Send everything again with ${command("load", { runId: run.id, restart: true })}.` },
      );
    }
  }
}

function totalsOf({ parts, requestCharge }: ShardProgress): LoadResult {
  const all = Object.values(parts);

  return {
    written: sumOf(all, (part) => part.written),
    unchanged: sumOf(all, (part) => part.unchanged),
    deleted: 0,
    rejected: sumOf(all, (part) => countOf(part.setAside)),
    requestCharge,
  };
}
