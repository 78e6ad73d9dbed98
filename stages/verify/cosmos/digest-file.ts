import { z } from "zod";
import { count } from "../../../shared/pipeline/rules.js";
import { DamagedFileError, type RunFolder, readEntries } from "../../../shared/run/stored-file.js";
import { LineWriter } from "../../../shared/storage/lines.js";
import { DIGEST_LENGTH } from "./digest.js";

const DIGITS_PER_WORD = 8;
const WORDS = DIGEST_LENGTH / DIGITS_PER_WORD;
const LINE = new RegExp(String.raw`^([0-9a-f]{${DIGEST_LENGTH}})\t(\d+:\d+)?\t(.*)$`, "s");

export interface DigestEntry {
  readonly digest: string;
  /** Of a staged line: `PART:LINE`, with the part's index in the manifest. Otherwise empty. */
  readonly place: string;
  /** The `documentKey`, when extra documents are looked for. Otherwise empty. */
  readonly key: string;
}

/** The number of some digests and then their sum, word by word. It does not depend on their order. */
export type DigestSum = readonly number[];

export const digestSumSchema = z.array(count).length(1 + WORDS);

export function addSums(sums: readonly DigestSum[]): DigestSum {
  const total = emptySum();

  for (const sum of sums) for (const [index, value] of sum.entries()) addAt(total, index, value);
  return total;
}

export function countIn([digests = 0]: DigestSum): number {
  return digests;
}

function emptySum(): number[] {
  return Array.from({ length: 1 + WORDS }, () => 0);
}

function addAt(sum: number[], index: number, value: number): void {
  const total = (sum[index] as number) + value;

  sum[index] = index === 0 ? total : total >>> 0;
}

function addDigest(sum: number[], digest: string): void {
  addAt(sum, 0, 1);

  for (let word = 1; word <= WORDS; word++)
    addAt(sum, word, Number.parseInt(digest.slice((word - 1) * DIGITS_PER_WORD, word * DIGITS_PER_WORD), 16));
}

/** Stores the entries that `produce` gives, one call at a time. */
export async function writeDigests(
  folder: RunFolder,
  path: string,
  produce: (write: (entries: readonly DigestEntry[]) => Promise<void>) => Promise<void>,
): Promise<DigestSum> {
  const file = new LineWriter(folder.store.openWriter(path));
  const sum = emptySum();

  try {
    await produce((entries) => {
      for (const { digest, place, key } of entries) {
        addDigest(sum, digest);
        file.add(`${digest}\t${place}\t${key}`);
      }

      return file.flush();
    });

    await file.commit();
    return sum;
  } finally {
    await file.discard();
  }
}

/** Throws after the last entry if the file does not have that sum. */
export async function* readDigests(
  folder: RunFolder,
  path: string,
  expected: DigestSum,
  signal: AbortSignal,
): AsyncIterable<DigestEntry[]> {
  const sum = emptySum();

  for await (const entries of readEntries(folder, { path, parse }, signal)) {
    for (const { digest } of entries) addDigest(sum, digest);
    yield entries;
  }

  if (sum.join() !== expected.join()) throw new DamagedFileError(folder, path, "its digests do not add up");
}

function parse(line: string): DigestEntry | undefined {
  const [, digest, place = "", key = ""] = LINE.exec(line) ?? [];

  return digest === undefined ? undefined : { digest, place, key };
}
