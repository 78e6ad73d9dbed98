// Both sides are reduced to digests, which any number of processes can share out. The feed only shows that a line
// matches: each line whose digest it lacks is then read by its key, and judged by that.

import { command } from "../../../shared/caller.js";
import { forEachConcurrently } from "../../../shared/concurrency.js";
import { notify } from "../../../shared/context.js";
import { describeAnswer } from "../../../shared/cosmos/client/answer.js";
import { CosmosError } from "../../../shared/cosmos/client/explain.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import {
  documentKey,
  parseDocumentKey,
  partitionKeyPaths,
  readDocumentName,
} from "../../../shared/cosmos/document-key.js";
import type { FeedPosition } from "../../../shared/cosmos/feed/position.js";
import { readFeed } from "../../../shared/cosmos/feed/read-feed.js";
import { StoppedError } from "../../../shared/errors.js";
import type { Part } from "../../../shared/run/format.js";
import { LineSet } from "../../../shared/run/line-set.js";
import type { RunFolder } from "../../../shared/run/stored-file.js";
import { KeyedSpill } from "../../../shared/spill/keyed-spill.js";
import { sumOf } from "../../../shared/sum-of.js";
import { counted } from "../../../shared/wording.js";
import type { Compared } from "../verifier.js";
import { DIGEST_LENGTH, digestOf } from "./digest.js";
import { addSums, countIn, type DigestFile, readDigests, writeDigests } from "./digest-file.js";
import { compareByPointReads } from "./point-reads.js";
import type { Reading } from "./reading.js";
import { type CosmosCompareJob, readStaged } from "./staged-documents.js";

const SIDES = ["staged", "stored"] as const;

/** A custom role may allow reads and queries, but not the feed, which needs readChangeFeed. An emulator may lack it. */
const REFUSALS = [400, 401, 403, 405, 501];

/** Marks a key that has matched, or has been reported as extra. The feed may give its document a second time. */
const SETTLED = "";

/** What was learned from some of the parts and some of the ranges. Each side's digests are in a file named after it. */
export interface Digested {
  readonly staged: DigestFile;
  readonly stored: DigestFile;
  readonly skipped: number;
  readonly requestCharge: number;
}

export interface DigestedShare extends Digested {
  readonly folder: RunFolder;
}

interface FeedShare {
  readonly container: CosmosContainer;
  readonly positions: readonly FeedPosition[];
  /** Beyond this, the reading ends with an `UnusableFeedError`. */
  readonly maxRequestCharge?: number;
}

/** Point reads can still do the work. The message completes "The container's feed …". */
export class UnusableFeedError extends Error {}

/** Digests the job's parts, and meanwhile the documents at these positions. */
export async function digestBothSides(
  job: CosmosCompareJob,
  { maxRequestCharge = Number.POSITIVE_INFINITY, ...source }: FeedShare,
  folder: RunFolder,
  reading: Reading,
): Promise<Digested> {
  const empty: DigestFile = { sum: addSums([]), checksum: "" };
  const files = { staged: empty, stored: empty };
  const keyPaths = partitionKeyPaths(job.settings);
  let skipped = 0;
  let requestCharge = 0;

  const digestStaged = (signal: AbortSignal): Promise<DigestFile> =>
    writeDigests(folder, "staged", async (write) => {
      for await (const { part, expected, rejected } of readStaged(job, signal)) {
        const index = job.run.manifest.parts.indexOf(part);

        skipped += rejected;
        reading.advance(rejected);

        await write(
          expected.map(({ bytes, line, key }) => ({
            digest: digestOf(bytes),
            place: `${index}:${line}`,
            key: job.extra ? key : "",
          })),
        );
      }
    });

  const digestStored = (signal: AbortSignal): Promise<DigestFile> =>
    writeDigests(folder, "stored", (write) =>
      readFeed({ ...source, budget: reading.budget, signal }, (page) => {
        requestCharge += page.requestCharge;
        reading.advance(page.documents.length, page.requestCharge);
        if (requestCharge > maxRequestCharge) throw new UnusableFeedError("costs more than expected");

        return write(
          page.documents.map((bytes) => ({
            digest: digestOf(bytes),
            place: "",
            key: job.extra ? keyOf(bytes, keyPaths) : "",
          })),
        );
      }).catch(explainRefusal),
    );

  await forEachConcurrently(SIDES, SIDES.length, reading.context.signal, async (side, signal) => {
    files[side] = await (side === "staged" ? digestStaged : digestStored)(signal);
  });

  return { ...files, skipped, requestCharge };
}

/** The shares must together cover the whole run and the whole container. */
export async function compareDigests(
  job: CosmosCompareJob,
  container: CosmosContainer,
  shares: readonly DigestedShare[],
  reading: Reading,
): Promise<Compared> {
  const staged = addSums(shares.map((share) => share.staged.sum));
  const stored = addSums(shares.map((share) => share.stored.sum));

  const compared = {
    matched: countIn(staged),
    skipped: sumOf(shares, (share) => share.skipped),
    requestCharge: sumOf(shares, (share) => share.requestCharge),
  };

  // Equal sums mean the same documents on both sides, so a container that matches needs no join.
  if (staged.join() === stored.join()) return compared;

  // The join holds the staged keys, and the extra ones only if they are looked for.
  const expectedKeys = job.extra ? Math.max(countIn(staged), countIn(stored)) : countIn(staged);
  const unmatched = await join(job, shares, expectedKeys, reading.context.signal);
  let missing = 0;

  if (unmatched.count > 0) {
    const onDifferences: typeof job.onDifferences = (batch) => {
      missing += batch.filter(({ kind }) => kind === "missing").length;
      return job.onDifferences(batch);
    };

    const again = { ...job, extra: false, only: unmatched.lines, onDifferences };
    const { matched, requestCharge } = await compareByPointReads(again, container, reading);

    compared.matched += matched - unmatched.count;
    compared.requestCharge += requestCharge;
  }

  const others = countIn(stored) - (countIn(staged) - missing) - compared.skipped;

  if (others > 0 && !job.extra && !job.sharedTarget) {
    notify(
      reading.context,
      `The container also has ${counted(others, "document")} that run ${job.run.id} lacks. ${command("verify", { extra: true })} looks into those.`,
    );
  }

  return compared;
}

/** Finds the lines whose digest the container lacks and, if the job asks for them, reports the extra documents. */
async function join(
  { run, extra, onDifferences }: CosmosCompareJob,
  shares: readonly DigestedShare[],
  expectedKeys: number,
  signal: AbortSignal,
): Promise<{ lines: Map<string, LineSet>; count: number }> {
  const spill = new KeyedSpill(expectedKeys);
  const unmatched = { lines: new Map<string, LineSet>(), count: 0 };

  function addUnmatched(place: string): void {
    const [index, line] = place.split(":").map(Number) as [number, number];
    const part = run.manifest.parts[index] as Part;
    const lines = unmatched.lines.get(part.name) ?? LineSet.empty(part);

    lines.add(line);
    unmatched.lines.set(part.name, lines);
    unmatched.count++;
  }

  try {
    for (const side of SIDES) {
      for (const share of shares) {
        for await (const entries of readDigests(share.folder, side, share[side], signal)) {
          for (const { key, digest, place } of entries) spill.add(key || digest, `${digest}${place}`);
          await spill.spillIfFull();
        }
      }
    }

    // A bucket's staged entries come first. They are longer than a digest, because they end in their place.
    for await (const bucket of spill.buckets(signal)) {
      const seen = new Map<string, string>();

      for await (const entries of bucket) {
        const extraKeys: string[] = [];

        for (const [key, value] of entries) {
          if (value.length > DIGEST_LENGTH) {
            seen.set(key, value);
          } else if (seen.get(key)?.startsWith(value)) {
            seen.set(key, SETTLED);
          } else if (extra && !seen.has(key)) {
            seen.set(key, SETTLED);
            extraKeys.push(key);
          }
        }

        if (extraKeys.length > 0)
          await onDifferences(extraKeys.map((key) => ({ kind: "extra", ...parseDocumentKey(key) })));
      }

      for (const value of seen.values()) if (value !== SETTLED) addUnmatched(value.slice(DIGEST_LENGTH));
    }

    return unmatched;
  } finally {
    await spill.dispose();
  }
}

function explainRefusal(error: unknown): never {
  const isRefused = error instanceof CosmosError && REFUSALS.includes(error.answer.status);

  throw isRefused ? new UnusableFeedError(`was refused (${describeAnswer(error.answer)})`) : error;
}

function keyOf(document: Buffer, keyPaths: readonly string[][]): string {
  const name = readDocumentName(document.toString(), keyPaths);
  if (!name)
    throw new StoppedError("Verify could not finish: Cosmos DB sent a document without an id.", {
      hint: "Check that no proxy changes the account's answers, and verify again.",
    });

  return documentKey(name.id, name.partitionKey);
}
