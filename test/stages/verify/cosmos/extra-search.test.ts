import { expect, it, onTestFinished } from "vitest";
import { ExtraSearch } from "../../../../stages/verify/cosmos/extra-search.js";

const keyOf = (number: number) => JSON.stringify([`order-${number}`, "a partition key of some length"]);

async function* keysFrom(first: number, end: number) {
  for (let start = first; start < end; start += 1000) {
    yield Array.from({ length: Math.min(1000, end - start) }, (_, index) => keyOf(start + index));
  }
}

it("is exact when the keys have gone to disk in several buckets", async () => {
  const staged = 120_000;
  const search = new ExtraSearch(staged);
  const extra = [];

  onTestFinished(() => search.dispose());

  for await (const keys of keysFrom(0, staged)) await search.addStaged(keys);
  for await (const keys of search.among(keysFrom(5, staged + 3), new AbortController().signal))
    extra.push(...keys);

  expect(extra.sort()).toEqual([staged, staged + 1, staged + 2].map(keyOf));
});

it("is not misled when the scan gives a staged or an extra document twice", async () => {
  const search = new ExtraSearch(2);
  const extra = [];

  onTestFinished(() => search.dispose());

  async function* scan() {
    yield [0, 1, 2, 0, 2].map(keyOf);
  }

  await search.addStaged([0, 1].map(keyOf));
  for await (const keys of search.among(scan(), new AbortController().signal)) extra.push(...keys);

  expect(extra).toEqual([keyOf(2)]);
});
