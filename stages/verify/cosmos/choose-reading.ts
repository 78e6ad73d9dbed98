import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import { feedCost, pointReadCost, type Volume } from "../../../shared/cosmos/feed/cost.js";
import { type FeedPosition, startPositions } from "../../../shared/cosmos/feed/position.js";
import type { CompleteRun } from "../../../shared/run/run.js";
import { sumOf } from "../../../shared/sum-of.js";
import type { CosmosCompareJob } from "./staged-documents.js";

export function volumeOf({ manifest }: CompleteRun): Volume {
  return { documents: manifest.documents, bytes: sumOf(manifest.parts, (part) => part.textBytes) };
}

/** Where to read the feed from, if all of it is likely to cost fewer RU than point reads of the run's documents. */
export async function feedIfCheaper(
  { run, only, sharedTarget }: CosmosCompareJob,
  container: CosmosContainer,
  signal: AbortSignal,
): Promise<FeedPosition[] | undefined> {
  if (only || run.header.scope !== "full") return undefined;

  // The feed cannot be limited to one pipeline's documents. If each of the pipelines that share a container read it,
  // every document would be paid for several times. So only one may, and the others make point reads.
  if (sharedTarget?.mayReadAll === false) return undefined;

  const staged = volumeOf(run);
  if (feedCost(staged, 1) >= pointReadCost(staged)) return undefined;

  const usage = await container.readUsage(signal);
  if (!usage) return undefined;

  // The service's figures lag behind a load, after which the container has at least the run.
  const stored = {
    documents: Math.max(usage.documents, staged.documents),
    bytes: Math.max(usage.bytes, staged.bytes),
  };
  const ranges = await container.readRanges(signal);

  return feedCost(stored, ranges.length) < pointReadCost(staged) ? startPositions(ranges) : undefined;
}
