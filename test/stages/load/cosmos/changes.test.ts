import { appendFileSync, mkdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { clean, extract, load, run } from "../../../../pipelines/index.js";
import { listFiles } from "../../../../shared/storage/files.js";
import { FolderStore } from "../../../../shared/storage/folder-store.js";
import { currentClaim } from "../../../../shared/storage/lock.js";
import { startJob } from "../../../support/job.js";
import { byId, order, orders } from "../../../support/orders.js";
import { loadedJob, sync, TRACKED } from "./syncing.js";

async function syncHalfway(job, lines, writes: number) {
  const stop = new AbortController();
  job.standIn.afterWrites(writes).then(() => stop.abort(new Error("stop")));
  job.setSource(lines);

  await expect(run(job.pipeline, { signal: stop.signal })).rejects.toThrow("stop");
}

it("sends only what is new or changed, and deletes what vanished", async () => {
  const job = await loadedJob(100);
  const next = [...orders(98).with(4, order(5, { total: 0 })), order(101)];

  expect(await sync(job, next)).toMatchObject({ written: 2, unchanged: 97, deleted: 2 });
  expect(job.standIn.statistics()).toMatchObject({ writes: 2, deletes: 2 });
  expect(job.stored()).toEqual(byId(next));

  expect(await sync(job, next)).toMatchObject({ written: 0, unchanged: 99, deleted: 0, requestCharge: 0 });
});

it("builds on a bulk load that was made without either setting", async () => {
  const job = await loadedJob(20, { target: { changedOnly: false, deleteMissing: false } });
  await sync(job, orders(19));
  Object.assign(job.pipeline.target, TRACKED);

  expect(await sync(job, orders(19))).toMatchObject({ written: 0, deleted: 1 });
});

it("moves a document whose partition key changed, and leaves a stranger's alone", async () => {
  const job = await loadedJob(20);
  const stranger = { id: "theirs", customer: "c1" };
  const next = orders(20).with(0, order(1, { customer: "elsewhere" }));
  job.standIn.plant("store", "orders", stranger);

  expect(await sync(job, next)).toMatchObject({ written: 1, deleted: 1 });
  expect(job.stored()).toEqual(byId([...next, stranger]));
});

it("remembers what vanished while deleteMissing was off, after those runs are cleaned away", async () => {
  const job = await loadedJob(20, { target: { deleteMissing: false }, staging: { keep: 0 } });
  await sync(job, orders(19));
  await sync(job, orders(19));
  job.pipeline.target.deleteMissing = true;

  expect(await sync(job, orders(19))).toMatchObject({ written: 0, deleted: 1 });
});

it("refuses to delete more than its share, before any write, unless forced", async () => {
  const job = await loadedJob(20);
  const next = [order(1, { total: 0 })];

  await expect(sync(job, next)).rejects.toMatchObject({
    exitCode: 3,
    message: expect.stringContaining("19 of the 20"),
  });
  await expect(sync(job, [])).rejects.toMatchObject({ exitCode: 3 });
  expect(job.stored()).toEqual(byId(orders(20)));

  await sync(job, next, { force: true });
  expect(job.stored()).toEqual(next);
});

it("shows the change first with a dry run", async () => {
  const job = await loadedJob(20);
  job.setSource([...orders(19), order(21)]);
  await extract(job.pipeline);

  expect((await load(job.pipeline, { dryRun: true })).load).toMatchObject({
    written: 1,
    unchanged: 19,
    deleted: 1,
  });
  expect(job.stored()).toEqual(byId(orders(20)));
});

it("keeps the document of a rejected record, and sends it once it is mended", async () => {
  const job = await loadedJob(20, { maxRejects: 5 });
  const mended = orders(20)
    .with(0, order(1, { total: 0 }))
    .with(1, order(2, { total: 0 }));

  job.standIn.failDocument("order-2", { status: 400, times: Number.POSITIVE_INFINITY });
  expect(await sync(job, mended.with(0, order(1, { ttl: 0 })))).toMatchObject({ rejected: 2, deleted: 0 });
  expect(job.stored()).toEqual(byId(orders(20)));

  job.standIn.clearFaults();
  expect(await sync(job, mended)).toMatchObject({ written: 2, unchanged: 18 });
});

it("keeps the old document when the record that moves it to another partition is rejected", async () => {
  const job = await loadedJob(20, { maxRejects: 5 });
  const moved = orders(19)
    .with(0, order(1, { customer: "elsewhere" }))
    .with(1, order(2, { customer: "elsewhere" }));

  job.standIn.failDocument("order-2", { status: 413, times: 1 });
  const flawed = moved.with(0, order(1, { customer: "elsewhere", ttl: 0 }));

  expect(await sync(job, flawed)).toMatchObject({ rejected: 2, deleted: 1 });
  expect(job.stored()).toEqual(byId(orders(19)));

  expect(await sync(job, moved)).toMatchObject({ written: 2, deleted: 2 });
  expect(job.stored()).toEqual(byId(moved));
});

it.each([true, false])("takes the lock from a suspended load, with changedOnly: %s", async (changedOnly) => {
  const job = await startJob(orders(20), { target: { changedOnly } });
  job.standIn.inject({ kind: 401, times: 100 });
  await expect(run(job.pipeline, { runId: "asleep" })).rejects.toThrow("401");
  job.standIn.clearFaults();

  const locks = join(job.runFolder("asleep"), "locks", "run");
  mkdirSync(locks, { recursive: true });
  writeFileSync(join(locks, "9.claim"), JSON.stringify({ space: "another machine", pid: 1 }));
  utimesSync(join(locks, "9.claim"), 1, 1);

  await sync(job, orders(20));

  const files = await listFiles(new FolderStore(job.runFolder("asleep")), "locks/run");
  expect(currentClaim(files).number).toBeGreaterThan(9);
});

it("does not take a record that it cannot read for one that vanished", async () => {
  const job = await loadedJob(20, { maxRejects: 1 });

  await expect(sync(job, [...orders(19), '{"id":"order-20",'])).rejects.toThrow("may be among them");
});

it("sends everything after someone else recreated the container", async () => {
  const job = await loadedJob(20);
  job.standIn.createContainer("store", "orders", { partitionKey: "/customer" });

  expect(await sync(job, orders(20))).toMatchObject({ written: 20, unchanged: 0 });
});

it("sends everything with --restart, and when the baseline is damaged", async () => {
  const job = await loadedJob(20);
  expect((await load(job.pipeline, { restart: true })).load).toMatchObject({ written: 20 });

  appendFileSync(join(job.runFolder("first"), "first-00001.jsonl"), "\n");
  rmSync(join(job.runFolder("first"), "keys"), { recursive: true });
  expect(await sync(job, orders(20))).toMatchObject({ written: 20 });
});

it("undoes a load that stopped halfway when the source goes back", async () => {
  const job = await loadedJob(3000, { target: { concurrency: 2, maxDeletePercent: 100 } });
  await syncHalfway(
    job,
    orders(4000)
      .map((document) => ({ ...document, total: 0 }))
      .reverse(),
    300,
  );
  expect(job.stored()).not.toEqual(byId(orders(3000)));

  await sync(job, orders(3000));

  expect(job.stored()).toEqual(byId(orders(3000)));
});

it("does not trust an older load once a newer one has been cleaned away", async () => {
  const job = await startJob([...orders(20), {}], { maxRejects: 1, target: { partitionKey: "/customer" } });
  await run(job.pipeline);
  await sync(job, orders(20).with(0, order(1, { total: 0 })));
  expect((await clean(job.pipeline, { keep: 0 })).clean?.kept).toMatchObject([{ reason: "set-aside" }]);

  job.pipeline.target.changedOnly = true;
  await sync(job, orders(20));

  expect(job.stored()).toEqual(byId(orders(20)));
});

it("sends a document again that was stored before its retry was refused", async () => {
  const job = await loadedJob(20, { maxRejects: 1 });

  job.standIn.inject({ kind: "lost-answer" });
  job.standIn
    .afterWrites(1)
    .then(() => job.standIn.failDocument("order-1", { status: 403, substatus: 1014 }));
  expect(await sync(job, orders(20).with(0, order(1, { total: 0 })))).toMatchObject({ rejected: 1 });
  job.standIn.clearFaults();

  expect(await sync(job, orders(20))).toMatchObject({ written: 1 });
  expect(job.stored()).toEqual(byId(orders(20)));
});

it("goes back to an older run only when forced, and forward again by itself, sending the difference", async () => {
  const job = await loadedJob(20);
  const next = orders(20).with(0, order(1, { total: 0 }));
  await sync(job, next);

  await expect(load(job.pipeline, { runId: "first" })).rejects.toMatchObject({
    exitCode: 3,
    message: expect.stringContaining("has been loaded over it"),
  });
  expect(job.stored()).toEqual(byId(next));

  expect((await load(job.pipeline, { runId: "first", force: true })).load).toMatchObject({ written: 1 });
  expect(job.stored()).toEqual(byId(orders(20)));

  expect((await load(job.pipeline)).load).toMatchObject({ written: 1, unchanged: 19 });
  expect(job.stored()).toEqual(byId(next));
});

it("does not trust a staged load after a direct copy", async () => {
  const job = await loadedJob(20);
  const plain = {
    ...job.pipeline,
    target: { ...job.pipeline.target, changedOnly: false, deleteMissing: false },
  };
  job.setSource([order(1, { total: 0 })]);
  await run(plain, { direct: true });

  await expect(load(job.pipeline)).rejects.toThrow("other data has been loaded over it");

  await sync(job, orders(20));

  expect(job.stored()).toEqual(byId(orders(20)));
});

it("ends equal to the last source, whatever loads broke off before", async () => {
  const version = fc.uniqueArray(fc.tuple(fc.nat(12), fc.nat(1), fc.nat(1)), { selector: ([id]) => id });
  const step = fc.record({ version, stopAtRequest: fc.option(fc.nat(4), { freq: 2 }) });

  const property = fc.asyncProperty(
    fc.array(step, { minLength: 2, maxLength: 4 }),
    version,
    async (steps, last) => {
      const job = await startJob([], { target: TRACKED, staging: { keep: 0, partBytes: 200 } });
      const documentsOf = (rows) => rows.map(([id, total, customer]) => order(id, { total, customer }));

      for (const { version: rows, stopAtRequest } of steps) {
        if (stopAtRequest !== null) job.standIn.inject({ kind: 401, after: stopAtRequest, times: 100 });
        await sync(job, documentsOf(rows), { force: true }).catch((error) =>
          expect(error.message).toMatch(/Cosmos/),
        );
        job.standIn.clearFaults();
      }
      await sync(job, documentsOf(last), { force: true });

      expect(job.stored()).toEqual(byId(documentsOf(last)));
    },
  );

  await fc.assert(property, { seed: 7, numRuns: 12 });
});
