import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { extract, load, plan, runs, verify } from "../../pipelines/index.js";
import { startJob } from "../support/job.js";
import { byId, order, orders } from "../support/orders.js";
import { writeLines } from "../support/stage-lines.js";

const SHARDS = [0, 1, 2];

function fill(job, documents: object[]) {
  const size = Math.ceil(documents.length / SHARDS.length);

  for (const shard of SHARDS) {
    writeLines(job.pipeline.source.path, documents.slice(shard * size, (shard + 1) * size), `${shard}.jsonl`);
  }
}

async function shardedJob(documents: object[], sections = {}, standInOptions = {}) {
  const job = await startJob([], sections, standInOptions);
  job.pipeline.source.path = join(job.folder, "input");
  mkdirSync(job.pipeline.source.path);
  fill(job, documents);

  return job;
}

async function stage(job, runId: string) {
  await plan(job.pipeline, { runId, shards: SHARDS.length });
  await Promise.all(SHARDS.map((shard) => extract(job.pipeline, { runId, shard })));
  await extract(job.pipeline, { runId });
}

function loadShards(job, runId: string) {
  return Promise.all(SHARDS.map((shard) => load(job.pipeline, { runId, shard })));
}

it("is complete only once the command without --shard has done what is left", async () => {
  const job = await shardedJob(orders(300));
  await plan(job.pipeline, { runId: "r", shards: 3 });

  for (const shard of [2, 0, 0])
    expect((await extract(job.pipeline, { shard })).extract?.documents).toBe(100);
  expect(await runs(job.pipeline)).toMatchObject([{ state: "extracting" }]);
  expect((await extract(job.pipeline, { runId: "r" })).extract?.documents).toBe(300);

  for (const shard of [1, 1]) expect((await load(job.pipeline, { shard })).load?.written).toBe(100);
  expect(await runs(job.pipeline)).toMatchObject([{ state: "loading" }]);
  expect((await load(job.pipeline)).load?.written).toBe(300);

  expect(job.standIn.statistics().writes).toBe(300);
  expect(await verify(job.pipeline)).toMatchObject({ ok: true, verify: { matched: 300 } });
});

it("finds an id that two shards both have, before any shard is loaded", async () => {
  const job = await shardedJob([...orders(299), order(1)]);
  await stage(job, "r");

  const results = await loadShards(job, "r");

  expect(results.map(({ audit }) => audit?.findings[0].kind)).toEqual([
    "duplicate",
    "duplicate",
    "duplicate",
  ]);
  expect(job.standIn.databases()).toEqual([]);
});

it("recreates the container once for workers that start together", async () => {
  const job = await shardedJob(orders(300), { target: { containerAction: "recreate" } });
  job.standIn.createContainer("store", "orders", { partitionKey: "/id" });
  await stage(job, "r");

  await loadShards(job, "r");

  expect(job.standIn.statistics().changes.filter((change) => change.startsWith("DELETE"))).toHaveLength(1);
  expect(job.stored()).toEqual(byId(orders(300)));
});

it("sends only what changed", async () => {
  const job = await shardedJob(orders(300), { target: { changedOnly: true, deleteMissing: true } });
  await stage(job, "first");
  await load(job.pipeline);

  const next = orders(290).with(150, order(151, { total: 0 }));
  fill(job, next);
  await stage(job, "second");
  await loadShards(job, "second");

  expect((await load(job.pipeline)).load).toMatchObject({ written: 1, unchanged: 289, deleted: 10 });
  expect(job.stored()).toEqual(byId(next));
});

it("holds one budget for all workers together", async () => {
  const job = await shardedJob(orders(1800), { target: { ruPerSecond: 3000 } }, { ruPerWrite: 7 });
  await stage(job, "r");

  await loadShards(job, "r");
  const { requestCharge, secondsFromFirstToLastCharge } = job.standIn.statistics();

  // A slow machine only lowers the rate. Three workers that each spent the whole budget would give 9,000.
  expect(requestCharge / secondsFromFirstToLastCharge).toBeLessThan(3000 * 1.25);
});

it("refuses a shard that the run does not have, and one of no run", async () => {
  const job = await shardedJob(orders(3));

  await expect(extract(job.pipeline, { runId: "r", shard: 0 })).rejects.toThrow("no run r");

  await plan(job.pipeline, { runId: "r", shards: 3 });
  await expect(extract(job.pipeline, { runId: "r", shard: 3 })).rejects.toThrow("0 to 2");
  await expect(plan(job.pipeline, { runId: "r", shards: 4 })).rejects.toThrow("`shards: 3`");
});
