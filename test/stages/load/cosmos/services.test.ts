// Servers and accounts that differ from the plain case: emulators, read-only access, lagging replicas and Fabric.

import { existsSync } from "node:fs";
import { describe, expect, it, onTestFinished } from "vitest";
import { check, extract, load, run, verify } from "../../../../pipelines/index.js";
import { type StandInOptions, startStandIn } from "../../../servers/cosmos.js";
import { testCredential } from "../../../servers/credential.js";
import { testContext } from "../../../support/context.js";
import { startJob } from "../../../support/job.js";
import { order, orders } from "../../../support/orders.js";
import { stagedJob } from "./loading.js";

const AWKWARD_IDS = ["ann%40shop.com", "padded ", "a\tb", ".."];

async function targetCheck(pipeline: any, options = {}) {
  return (await check(pipeline, options)).find(({ section }) => section === "target");
}

async function entraIdJob(options: StandInOptions, target = {}) {
  const { endpoint, standIn, stop } = await startStandIn({ tls: true, ...options });
  onTestFinished(stop);

  const signIn = { connection: undefined, endpoint, trustServerCertificate: true };
  const { pipeline } = await startJob(orders(5), { target: { ...signIn, ...target } });

  return { pipeline, standIn, options: { credential: testCredential() } };
}

describe("a container that the service does not know yet", () => {
  it.each([
    [404, 1003],
    [404, 1023],
    [400, 1024],
  ])("is written to and scanned after a %i/%i", async (kind, substatus) => {
    const job = await stagedJob(orders(20), {}, { ranges: 1 });

    job.standIn.inject({ kind, substatus });
    expect(await job.load()).toMatchObject({ written: 20, rejected: 0 });

    job.standIn.inject({ kind, substatus, after: 1 });
    expect((await verify(job.pipeline, { extra: true })).verify).toMatchObject({ matched: 20, extra: 0 });
    expect(job.standIn.statistics().faults).toEqual({ [kind]: 2 });
  });

  it.each([3, 4, 5, 6])("is loaded after a 404/1003 for metadata request %i", async (after) => {
    const job = await stagedJob(orders(3));
    job.standIn.inject({ kind: 404, substatus: 1003, on: "metadata", after });

    expect(await job.load()).toMatchObject({ written: 3 });
    expect(job.standIn.statistics().faults).toEqual({ 404: 1 });
  });

  it("is not called gone when the answer lasts", async () => {
    const job = await stagedJob(orders(3), { target: { retrySeconds: 0.2 } });
    job.standIn.inject({ kind: 404, substatus: 1003, times: 1000 });

    await expect(job.load()).rejects.toMatchObject({
      message: expect.stringContaining("404/1003"),
      hint: expect.not.stringContaining("gone"),
    });
  });
});

describe("a server that refuses batches", () => {
  it.each([400, 500, 200])("with %i is sent each line unchanged, and quoted once", async (batches) => {
    const lines = ['{"id":"a","big":9007199254740993,"price":10.5000}', '{"id":"ü b","url":"a\\/b"}'];
    const job = await stagedJob(lines, { source: { lossyNumbers: "keep" } }, { batches, ranges: 1 });
    const context = testContext();

    expect(await job.load({ onProgress: context.report })).toMatchObject({ written: 2, rejected: 0 });
    expect(job.standIn.texts("store", "orders")).toEqual(lines);
    expect(context.notices.filter((notice) => /refused a batch.*PGCosmosError/.test(notice))).toHaveLength(1);

    expect((await verify(job.pipeline)).verify).toMatchObject({ matched: 2, missing: 0 });
    expect(await targetCheck(job.pipeline)).toMatchObject({
      ok: true,
      message: expect.stringContaining("refuses batches"),
    });
  });

  it("has its differences found and fixed, and what the run lacks deleted", async () => {
    const target = { deleteMissing: true, partitionKey: "/customer" };
    const job = await stagedJob(orders(20), { target }, { batches: 400 });
    await job.load();

    job.standIn.remove("store", "orders", "order-1");
    job.standIn.plant("store", "orders", [order(2, { total: 0 }), { id: "stranger" }]);
    expect((await verify(job.pipeline, { extra: true })).verify).toMatchObject({
      missing: 1,
      different: 1,
      extra: 1,
    });

    const fixed = await verify(job.pipeline, { extra: true, fix: true, allow: ["delete-extra"] });
    expect(fixed.verify).toMatchObject({ matched: 20, extra: 0, fixed: { written: 2, deleted: 1 } });

    job.setSource(orders(19));
    await extract(job.pipeline);
    expect(await job.load()).toMatchObject({ deleted: 1 });
    expect(job.count()).toBe(19);
  });

  it("is held to the budget, and tells an insert's conflict", async () => {
    const target = { ruPerSecond: 600, write: "insert" };
    const job = await stagedJob(orders(100), { target }, { batches: 400 });
    job.standIn.createContainer("store", "orders");
    job.standIn.plant("store", "orders", order(1, { total: 0 }));

    expect(await job.load()).toMatchObject({ written: 99, rejected: 1 });
    expect(await job.rejected()).toMatchObject([{ kind: "conflict" }]);

    const { requestCharge, secondsFromFirstToLastCharge } = job.standIn.statistics();
    expect(requestCharge).toBeLessThan(600 * secondsFromFirstToLastCharge + 250);
  });

  it.each(AWKWARD_IDS)("is never asked to delete %j by its URL", async (id) => {
    const job = await stagedJob(orders(1), {}, { batches: 400 });
    await job.load();
    job.standIn.plant("store", "orders", { id });

    await expect(verify(job.pipeline, { extra: true, fix: true, allow: ["delete-extra"] })).rejects.toThrow(
      /a URL cannot hold the id/,
    );
    expect(job.count()).toBe(2);
  });

  it("is not assumed after one server error", async () => {
    const job = await stagedJob(orders(300), {}, { ranges: 1 });
    job.standIn.inject({ kind: 500 });

    await job.load();

    expect(job.standIn.statistics().documentRequests).toBeLessThan(10);
  });
});

describe("an account whose keys may not change containers", () => {
  it("takes a run into a container that exists, and refuses a recreate before the extract", async () => {
    const { connectionString, standIn, stop } = await startStandIn({
      disableKeyBasedMetadataWriteAccess: true,
    });
    onTestFinished(stop);
    standIn.createContainer("store", "orders");

    const target = { connection: connectionString };
    const { pipeline } = await startJob(orders(5), { target });
    expect((await run(pipeline)).load).toMatchObject({ written: 5, rejected: 0 });

    const recreating = await startJob(orders(5), { target: { ...target, containerAction: "recreate" } });
    await expect(run(recreating.pipeline)).rejects.toMatchObject({
      hint: expect.stringContaining("disableKeyBasedMetadataWriteAccess"),
    });
    expect(existsSync(recreating.pipeline.staging.folder)).toBe(false);
  });
});

describe("read-only access", () => {
  it("verifies with a key, whatever the ids", async () => {
    const job = await stagedJob([...orders(5), { id: "lost%" }, ...AWKWARD_IDS.map((id) => ({ id }))]);
    await job.load();
    job.standIn.remove("store", "orders", "lost%");
    job.standIn.configure({ readOnlyKey: true });
    job.standIn.resetStatistics();

    const result = (await verify(job.pipeline, { extra: true })).verify;

    expect(result).toMatchObject({ matched: 9, missing: 1, different: 0, extra: 0 });
    expect(result?.requestCharge).toBeCloseTo(job.standIn.statistics().requestCharge);
  });

  it("verifies with a role, which stops run before its extract", async () => {
    const { pipeline, standIn, options } = await entraIdJob({ role: "reader" });
    standIn.createContainer("store", "orders");
    standIn.plant("store", "orders", orders(5));

    await expect(run(pipeline, options)).rejects.toThrow(/items\/upsert/);
    expect(existsSync(pipeline.staging.folder)).toBe(false);

    await extract(pipeline);
    expect((await verify(pipeline, options)).verify).toMatchObject({ matched: 5 });
  });

  it.each([true, false])(
    "with a key fails check, and run before its extract (container: %s)",
    async (exists) => {
      const job = await startJob(orders(1), {}, { readOnlyKey: true });
      if (exists) job.standIn.createContainer("store", "orders");

      await expect(run(job.pipeline)).rejects.toMatchObject({
        hint: expect.stringContaining("read-write key"),
      });
      expect(existsSync(job.pipeline.staging.folder)).toBe(false);
      expect(job.standIn.statistics()).toMatchObject({ documentRequests: 0, requestCharge: 0 });

      expect(await targetCheck(job.pipeline)).toMatchObject({ ok: false });
    },
  );
});

it.each([400, 409, 413])("fails check when every request for documents gets %i", async (kind) => {
  const job = await startJob(orders(1));
  job.standIn.createContainer("store", "orders");
  job.standIn.inject({ kind, times: 1000 });

  expect(await targetCheck(job.pipeline)).toMatchObject({
    ok: false,
    message: expect.stringContaining(`told to answer ${kind}`),
  });
});

it.each(["served", 400] as const)(
  "reads its own writes past a lagging replica and a split (batches: %s)",
  async (batches) => {
    const job = await stagedJob(orders(40), {}, { batches });
    job.standIn.createContainer("store", "orders");
    job.standIn.lagReplica("store", "orders");

    await job.load();
    job.standIn.split("store", "orders");

    expect((await verify(job.pipeline)).verify).toMatchObject({ matched: 40, missing: 0 });
  },
);

it("scans with its session token", async () => {
  const job = await stagedJob(orders(5), {}, { ranges: 1 });
  job.standIn.createContainer("store", "orders");
  job.standIn.lagReplica("store", "orders");
  job.standIn.plant("store", "orders", { id: "stranger" });

  await job.load();

  expect((await verify(job.pipeline, { extra: true })).verify).toMatchObject({ extra: 1 });
});

it("names the write region when a 403/3 lasts", async () => {
  const job = await stagedJob(orders(1), { target: { retrySeconds: 0.1 } });
  job.standIn.inject({ kind: 403, substatus: 3, times: 1000 });

  await expect(job.load()).rejects.toMatchObject({
    hint: expect.stringContaining("region that takes no writes"),
  });
});

describe("Entra ID", () => {
  it.each(["create", "recreate"])(
    "can %s a container in Fabric, but no database",
    async (containerAction) => {
      const { pipeline, standIn, options } = await entraIdJob(
        { fabric: true },
        { containerAction, autoscale: 1000 },
      );
      await expect(run(pipeline, options)).rejects.toThrow(/database store does not exist/);

      await extract(pipeline);
      await expect(load(pipeline, options)).rejects.toThrow(/database store does not exist/);

      standIn.createDatabase("store");
      expect(await targetCheck(pipeline, options)).toMatchObject({ ok: true });
      await run(pipeline, options);
      standIn.plant("store", "orders", { id: "stranger" });

      expect((await run(pipeline, options)).verify).toMatchObject({ matched: 5 });
      expect(standIn.count("store", "orders")).toBe(containerAction === "create" ? 6 : 5);
    },
  );

  it.each(["create", "recreate"])(
    "cannot %s a container in Azure, as check says",
    async (containerAction) => {
      const { pipeline, options } = await entraIdJob({}, { containerAction });

      expect(await targetCheck(pipeline, options)).toMatchObject({
        ok: false,
        hint: expect.stringContaining("data roles cannot create"),
      });
    },
  );
});

describe("policies", () => {
  const policies = {
    vectorEmbeddingPolicy: {
      vectorEmbeddings: [{ path: "/v", dataType: "float32", dimensions: 3, distanceFunction: "cosine" }],
    },
    fullTextPolicy: { defaultLanguage: "en-US", fullTextPaths: [{ path: "/text", language: "en-US" }] },
    indexingPolicy: { vectorIndexes: [{ path: "/v", type: "flat" }], fullTextIndexes: [{ path: "/text" }] },
    computedProperties: [{ name: "lower", query: "SELECT VALUE LOWER(c.text) FROM c" }],
    conflictResolutionPolicy: { mode: "LastWriterWins", conflictResolutionPath: "/total" },
    geospatialConfig: { type: "Geometry" },
    changeFeedPolicy: { retentionDuration: 10 },
    analyticalStorageTtl: -1,
  };

  it.each(["create", "recreate"])("all reach the container through %s", async (containerAction) => {
    const job = await stagedJob(orders(1), { target: { containerAction, ...policies } });
    if (containerAction === "recreate") job.standIn.createContainer("store", "orders");

    await job.load();

    expect(job.standIn.describe("store", "orders")).toMatchObject(policies);
  });

  it.each([
    [{ indexingPolicy: policies.indexingPolicy }, /no embedding policy/],
    [{ computedProperties: [{ name: "a", query: "c.a" }] }, /SELECT VALUE/],
    [{ changeFeedPolicy: policies.changeFeedPolicy }, /continuous backup/],
  ])("that are refused cost no document: %j", async (target, words) => {
    const job = await stagedJob(
      orders(1),
      { target: { containerAction: "recreate", ...target } },
      { continuousBackup: true },
    );
    job.standIn.createContainer("store", "orders");
    job.standIn.plant("store", "orders", order(9));

    await expect(job.load()).rejects.toThrow(words);
    expect(job.stored()).toEqual([order(9)]);
  });

  it.each([
    [60, {}, true],
    [60, { containerAction: "recreate" }, true],
    [60, { defaultTtl: -1 }, true],
    [60, { defaultTtl: 60 }, false],
    [60, { defaultTtl: -1, containerAction: "recreate" }, false],
    [-1, {}, false],
  ])("with a defaultTtl of %i and %j, expiry is announced: %s", async (defaultTtl, target, isAnnounced) => {
    const job = await stagedJob(orders(1), { target });
    const context = testContext();
    job.standIn.createContainer("store", "orders", { defaultTtl });

    const checked = await targetCheck(job.pipeline);
    await job.load({ onProgress: context.report });

    expect(checked?.message.includes("will expire 60 seconds after")).toBe(isAnnounced);
    expect(context.notices.join().includes("will expire 60 seconds after")).toBe(isAnnounced);
  });
});
