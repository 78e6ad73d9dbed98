import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { KeyedSpill, type SpillSizes } from "../../../shared/spill/keyed-spill.js";

const KEYS = 120_000;
const NEVER = new AbortController().signal;

/** Every key twice, and more of them than fit the buffer. */
async function filledSpill(sizes?: SpillSizes) {
  const spill = new KeyedSpill(KEYS, sizes);

  for (const round of ["first", "second"]) {
    for (let number = 0; number < KEYS; number++) {
      spill.add(`["é😀 ${number}"]`, `${round}\twith a tab, and long enough to spill`);
      if (number % 1000 === 0) await spill.spillIfFull();
    }
  }

  return spill;
}

it.each([
  { name: "in one pass", sizes: undefined, largestBucket: 50_000 },
  {
    name: "splitting buckets again and again",
    sizes: { keysPerBucket: 2000, maxBuckets: 4 },
    largestBucket: 2100,
  },
])("brings equal keys together, in order, $name", async ({ sizes, largestBucket }) => {
  const spill = await filledSpill(sizes);
  const counts = [];

  for await (const bucket of spill.buckets(NEVER)) {
    const rounds = new Map();
    for await (const entries of bucket) {
      for (const [key, value] of entries) rounds.set(key, (rounds.get(key) ?? "") + value.split("\t")[0]);
    }

    expect(new Set(rounds.values())).toEqual(new Set(["firstsecond"]));
    counts.push(rounds.size);
  }
  await spill.dispose();

  expect(counts.reduce((sum, count) => sum + count)).toBe(KEYS);
  expect(Math.max(...counts)).toBeLessThan(largestBucket);
});

it("leaves no file behind when it is stopped inside a split bucket", async () => {
  const folder = mkdtempSync(join(tmpdir(), "spill-test-"));
  for (const name of ["TMPDIR", "TEMP"]) vi.stubEnv(name, folder);

  onTestFinished(() => {
    vi.unstubAllEnvs();
    rmSync(folder, { recursive: true });
  });

  const spill = await filledSpill({ keysPerBucket: 30_000, maxBuckets: 2 });
  const stop = new AbortController();

  async function readAll() {
    for await (const bucket of spill.buckets(stop.signal)) {
      expect(readdirSync(folder)).toHaveLength(2);
      for await (const _ of bucket) stop.abort(new Error("stopped"));
    }
  }

  await expect(readAll()).rejects.toThrow("stopped");
  await spill.dispose();

  expect(readdirSync(folder)).toEqual([]);
});

it("puts a key in the same bucket as text and as bytes", async () => {
  const spill = new KeyedSpill(100, { keysPerBucket: 3, maxBuckets: 4 });
  const keys = Array.from({ length: 100 }, (_, number) => `${number % 2 ? "é😀" : "a"}${number}`);
  const numberFor = (index: number) => 10 ** (index % 16) - (index % 3 === 0 ? 1 : 0);

  for (const [index, key] of keys.entries()) {
    spill.add(key, "text");
    spill.addNumber(Buffer.from(`x${key}x`), 1, 1 + Buffer.byteLength(key), numberFor(index));
  }

  const found = {};
  for await (const bucket of spill.buckets(NEVER)) {
    const values = {};
    for await (const entries of bucket)
      for (const [key, value] of entries) values[key] = [...(values[key] ?? []), value];

    Object.assign(found, values);
  }

  expect(found).toEqual(Object.fromEntries(keys.map((key, index) => [key, ["text", `${numberFor(index)}`]])));
});
