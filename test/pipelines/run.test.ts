import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { audit, catRejected, check, extract, load, run, runs, verify } from "../../pipelines/index.js";
import { collect } from "../support/context.js";
import { startJob } from "../support/job.js";
import { byId, order, orders } from "../support/orders.js";
import { writeLines } from "../support/stage-lines.js";

async function stopAfterWrites(job, writes: number, options = {}) {
  const stop = new AbortController();
  job.standIn.afterWrites(writes).then(() => stop.abort(new Error("stop")));

  await expect(run(job.pipeline, { ...options, signal: stop.signal })).rejects.toThrow("stop");
}

it("accounts for every record, and leaves no secret in the run", async () => {
  const job = await startJob([...orders(50), "broken", {}], { maxRejects: 2 });

  const result = await run(job.pipeline);

  expect(result).toMatchObject({
    ok: false,
    extract: { documents: 51, rejected: 1 },
    load: { written: 50, unchanged: 0, rejected: 2 },
    verify: { matched: 50, missing: 0, different: 0 },
  });
  expect(job.stored()).toEqual(byId(orders(50)));

  const key = /AccountKey=([^;]+)/.exec(job.pipeline.target.connection)![1];
  const files = readdirSync(job.runFolder(result.runId), { recursive: true, withFileTypes: true });
  const texts = files
    .filter((file) => file.isFile())
    .map((file) => readFileSync(join(file.parentPath, file.name), "utf8"));
  expect(texts.join()).not.toContain(key);
});

describe("with a document of 2.1 MB among three", () => {
  const large = order(2, { note: "x".repeat(2_200_000) });

  it("does not touch the target, nor create it", async () => {
    const job = await startJob([order(1), large, order(3)]);

    const result = await run(job.pipeline);

    expect(result.audit?.findings).toMatchObject([{ kind: "too-large", examples: [{ id: "order-2" }] }]);
    expect(result.load).toBeUndefined();
    expect(job.standIn.statistics()).toMatchObject({ documentRequests: 0, changes: [] });
    expect(await collect(catRejected(job.pipeline))).toMatchObject([
      { line: 2, record: JSON.stringify(large) },
    ]);
  });

  it("loads the other two from the same run once maxRejects allows it", async () => {
    const job = await startJob([order(1), large, order(3)]);
    await run(job.pipeline);

    const result = await load({ ...job.pipeline, maxRejects: 1 });

    expect(result).toMatchObject({ ok: false, load: { written: 2, rejected: 1 } });
    expect(await collect(catRejected(job.pipeline))).toMatchObject([
      { kind: "too-large", record: JSON.stringify(large) },
    ]);
  });
});

it("sends every digit from the same run once lossyNumbers is keep", async () => {
  const line = '{"id":"1","ticks":638000000000000123}';
  const job = await startJob([line]);
  expect((await run(job.pipeline)).load).toBeUndefined();

  job.pipeline.source.lossyNumbers = "keep";

  expect(await run(job.pipeline, { resume: true })).toMatchObject({ ok: true, verify: { matched: 1 } });
  expect(job.standIn.texts("store", "orders")).toEqual([line]);
});

it("refuses a part that was edited after its audit, before any of it is sent", async () => {
  const job = await startJob(orders(10));
  await extract(job.pipeline, { runId: "r" });
  await audit(job.pipeline);

  const part = join(job.runFolder("r"), "r-00001.jsonl");
  writeFileSync(part, readFileSync(part, "utf8").replace("10.5", "99.5"));

  await expect(load(job.pipeline)).rejects.toMatchObject({
    exitCode: 3,
    hint: expect.stringContaining('run(pipeline, { from: "FILE" })'),
  });
  expect(job.standIn.statistics().writes).toBe(0);
});

describe("recreate", () => {
  const RECREATE = { target: { containerAction: "recreate", concurrency: 2 } };

  it("happens once a run, and never again on resuming", async () => {
    const job = await startJob(orders(3000), RECREATE);
    job.standIn.createContainer("store", "orders", { partitionKey: "/other" });
    job.standIn.plant("store", "orders", { id: "old", other: 1 });

    await stopAfterWrites(job, 500);
    const { _rid } = job.standIn.describe("store", "orders")!;
    const result = await run(job.pipeline, { resume: true });

    expect(job.standIn.describe("store", "orders")?._rid).toBe(_rid);
    expect(job.stored()).toEqual(byId(orders(3000)));
    expect(result.load?.written).toBe(3000);
  });

  it("does not empty the target for a run without documents, unless forced", async () => {
    const job = await startJob(orders(2), RECREATE);
    await run(job.pipeline);
    job.setSource([]);

    await expect(run(job.pipeline)).rejects.toThrow("has no documents");
    expect(job.stored()).toHaveLength(2);

    await load(job.pipeline, { force: true });
    expect(job.stored()).toEqual([]);
  });

  it("does not empty the target for a repair", async () => {
    const job = await startJob([...orders(5), {}], { ...RECREATE, maxRejects: 1 });
    await run(job.pipeline);

    const from = writeLines(job.folder, [order(6)], "mended.jsonl");

    await expect(run(job.pipeline, { from })).rejects.toThrow("looks like the repair");
    expect(job.stored()).toHaveLength(5);
  });

  it("does not empty the target for the repair of a run that the audit held back", async () => {
    const job = await startJob(orders(5), RECREATE);
    await run(job.pipeline);
    job.setSource([...orders(5), {}]);
    await run(job.pipeline);

    const from = writeLines(job.folder, [order(6)], "mended.jsonl");

    await expect(run(job.pipeline, { from })).rejects.toThrow("looks like the repair");
    expect(job.stored()).toHaveLength(5);
  });
});

it.each([
  { type: "cosmos", containerAction: "recreate" },
  { type: "delta", tableAction: "truncate" },
])("does not let a few records from --from replace a whole source, unless forced (%j)", async (target) => {
  const job = await startJob(orders(5), { target });
  if (target.type === "delta") job.pipeline.target = { ...target, path: join(job.folder, "table") };
  await run(job.pipeline);

  const from = writeLines(job.folder, [order(6)], "missed.jsonl");

  await expect(run(job.pipeline, { from })).rejects.toThrow("looks like the repair");
  expect((await load(job.pipeline, { force: true })).load?.written).toBe(1);
});

it("does not resume an abandoned run over a newer one", async () => {
  const job = await startJob(orders(1));
  await extract(job.pipeline, { runId: "monday" });
  job.setSource([order(1, { total: 0 })]);
  await run(job.pipeline, { runId: "tuesday" });

  const { runId } = await run(job.pipeline, { resume: true });

  expect(["monday", "tuesday"]).not.toContain(runId);
  expect(job.stored()).toEqual([order(1, { total: 0 })]);
});

it("does not call a run verified and done while the extract has reject a record", async () => {
  const job = await startJob([order(1), "broken"], { maxRejects: 1 });
  await run(job.pipeline);

  expect(await verify(job.pipeline)).toMatchObject({ ok: false, verify: { matched: 1, rejected: 1 } });
});

it("finds a misspelt partition key with check, before any extract", async () => {
  const job = await startJob(orders(3), { target: { partitionKey: "/Customer" } });

  const [source] = await check(job.pipeline);

  expect(source).toMatchObject({
    ok: false,
    exitCode: 3,
    message: expect.stringContaining("but has /customer"),
  });
});

describe("resuming a load", () => {
  it("sends nothing for a run that is loaded, and everything with restart", async () => {
    const job = await startJob(orders(20));
    await run(job.pipeline);

    await load(job.pipeline);
    expect(job.standIn.statistics().writes).toBe(20);
    expect(await runs(job.pipeline)).toMatchObject([{ state: "verified" }]);

    await load(job.pipeline, { restart: true });
    expect(job.standIn.statistics().writes).toBe(40);
    expect(await runs(job.pipeline)).toMatchObject([{ state: "loaded" }]);
  });

  it("is refused when the target's settings have changed", async () => {
    const job = await startJob(orders(3000), { target: { concurrency: 2 } });
    await stopAfterWrites(job, 200);

    job.pipeline.target.write = "insert";

    await expect(load(job.pipeline)).rejects.toMatchObject({ exitCode: 2 });
  });

  it("starts again when someone has recreated the container", async () => {
    const job = await startJob(orders(3000), { target: { concurrency: 2 } });
    await stopAfterWrites(job, 1500);
    job.standIn.createContainer("store", "orders", { partitionKey: "/id" });

    await load(job.pipeline);

    expect(job.stored()).toHaveLength(3000);
  });

  it("keeps progress apart for each target", async () => {
    const job = await startJob(orders(5));
    await run(job.pipeline);

    await load({ ...job.pipeline, target: { ...job.pipeline.target, container: "copy" } });

    expect(job.standIn.count("store", "copy")).toBe(5);
  });
});
