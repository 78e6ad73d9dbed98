import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { option } from "../../../shared/caller.js";
import { type Context, notify } from "../../../shared/context.js";
import { openCosmos } from "../../../shared/cosmos/account.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import { pointReadCost } from "../../../shared/cosmos/feed/cost.js";
import type { FeedPosition } from "../../../shared/cosmos/feed/position.js";
import { checkPart } from "../../../shared/run/parts.js";
import { temporaryFilesError } from "../../../shared/storage/disk-error.js";
import { FolderStore } from "../../../shared/storage/folder-store.js";
import type { Compared, ShardChoice } from "../verifier.js";
import { feedIfCheaper, volumeOf } from "./choose-reading.js";
import { compareDigests, digestBothSides, UnusableFeedError } from "./feed-comparison.js";
import { compareByPointReads, listAllAsMissing } from "./point-reads.js";
import { Reading } from "./reading.js";
import { Shards } from "./shards.js";
import type { CosmosCompareJob } from "./staged-documents.js";

/** Compares a container with a run. There is a result only when every document has had its answer. */
export function verifyCosmos(job: CosmosCompareJob, context: Context): Promise<Compared> {
  const reading = new Reading(job, context);

  return withContainer(job, context, async (container) => {
    if (!container) return listAllAsMissing(job, reading);

    try {
      const fromShards = job.shards && (await new Shards(job, job.shards, container, reading).finish());
      if (fromShards) return fromShards;

      const positions = await feedIfCheaper(job, container, context.signal);
      if (positions) return await compareByFeed(job, container, positions, reading);
    } catch (error) {
      if (!(error instanceof UnusableFeedError)) throw error;

      notify(context, `The container's feed ${error.message}, so each document is read by its key.`);
    }

    const spent = reading.requestCharge;
    const compared = await compareByPointReads(job, container, reading);

    return { ...compared, requestCharge: spent + compared.requestCharge };
  });
}

/** Gives the request charge. */
export function verifyCosmosShard(
  job: CosmosCompareJob,
  { shard, folder }: ShardChoice,
  context: Context,
): Promise<number> {
  const reading = new Reading(job, context);

  return withContainer(job, context, async (container) => {
    try {
      if (container) await new Shards(job, folder, container, reading).compareOne(shard);
    } catch (error) {
      if (!(error instanceof UnusableFeedError)) throw error;

      notify(
        context,
        `The container's feed ${error.message}, so this shard is left to verify without ${option("shard")}.`,
      );
    }

    return reading.requestCharge;
  });
}

async function withContainer<T>(
  { run, settings }: CosmosCompareJob,
  context: Context,
  work: (container: CosmosContainer | undefined) => Promise<T>,
): Promise<T> {
  const account = await openCosmos(settings, context);

  try {
    const container = await account.findContainer();
    const name = `${settings.database}/${settings.container}`;

    if (!container) notify(context, `The container ${name} does not exist, so every document is missing.`);

    return await work(container);
  } catch (error) {
    // The audit passed every line that is parsed, so a part has been changed since, which its checksum will say.
    if (error instanceof SyntaxError)
      for (const part of run.manifest.parts) await checkPart(run, part, context.signal);

    throw error;
  } finally {
    await account.close();
  }
}

async function compareByFeed(
  job: CosmosCompareJob,
  container: CosmosContainer,
  positions: readonly FeedPosition[],
  reading: Reading,
): Promise<Compared> {
  const path = await mkdtemp(join(tmpdir(), "sql2cosmos-")).catch((error) => {
    throw temporaryFilesError(error);
  });

  try {
    const folder = { id: job.run.id, store: new FolderStore(path) };
    const maxRequestCharge = pointReadCost(volumeOf(job.run));
    const digested = await digestBothSides(job, { container, positions, maxRequestCharge }, folder, reading);

    return await compareDigests(job, container, [{ ...digested, folder }], reading);
  } finally {
    await rm(path, { recursive: true, force: true });
  }
}
