import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { audit, cat, clean, load, reconcile, run, runs, verify } from "../../../pipelines/index.js";
import { syncStatus } from "../../../pipelines/library/sync/manage.js";
import { collect } from "../../support/context.js";
import { ORDERS, useShop } from "./shop.js";

const startShop = useShop();

/** A sync that has gone on from its first pass by a changed, a deleted and a new order. */
async function startSynced(sections = {}) {
  const shop = await startShop(sections);
  await shop.once();

  await shop.execute(`
    UPDATE orders SET note = 'new' WHERE id = 1;
    DELETE FROM orders WHERE id = 2;
    INSERT INTO orders VALUES (21, 'o21', 'north', 'late')`);
  await shop.once();

  return shop;
}

it("has reconcile and verify judge the state that sync has reached, and sync go on from there", async () => {
  const shop = await startSynced();

  const { ok, reconcile: reconciled } = await reconcile(shop.pipeline);
  expect(ok).toBe(true);
  expect(reconciled!.tables.map(({ inDocuments }) => inDocuments)).toEqual([20, 38]);
  expect(await verify(shop.pipeline, { extra: true })).toMatchObject({ ok: true, verify: { matched: 20 } });
  expect(await runs(shop.pipeline)).toHaveLength(2);

  await shop.execute("DELETE FROM lines WHERE id = 20");
  expect((await reconcile(shop.pipeline)).ok).toBe(false);

  await clean(shop.pipeline, { keep: 0 });
  expect(await shop.once()).toMatchObject({ written: 1, fullPasses: 0 });
  expect((await reconcile(shop.pipeline)).ok).toBe(true);
});

it("has verify find and fix a document that sync sent and someone changed", async () => {
  const shop = await startSynced();
  shop.standIn.plant("shop", "orders", { id: "o21", region: "north" });

  expect(await verify(shop.pipeline)).toMatchObject({ ok: false, verify: { different: 1 } });
  expect((await verify(shop.pipeline, { fix: true })).ok).toBe(true);
  await shop.expectInStep();
});

it("has a run with changedOnly build on what sync sent, and the next sync on that run", async () => {
  const shop = await startSynced({ target: { changedOnly: true, deleteMissing: true } });
  await shop.execute("UPDATE orders SET note = 'note 1' WHERE id = 1; DELETE FROM orders WHERE id = 21");

  expect((await run(shop.pipeline)).load).toMatchObject({ written: 1, deleted: 1 });
  await shop.expectInStep();
  expect(await shop.once()).toMatchObject({ written: 0, deleted: 0, fullPasses: 1 });
});

it("does not put the first pass back over what sync has sent", async () => {
  const shop = await startSynced({ target: { changedOnly: true, deleteMissing: true } });
  const { runId } = (await syncStatus(shop.pipeline)).lastPass!;

  await expect(load(shop.pipeline, { runId })).rejects.toThrow("has been loaded over it");
  await expect(verify(shop.pipeline, { runId, fix: true })).rejects.toThrow("has been loaded over");
});

it("keeps what each step sent as a run that cat and audit take, and load does not", async () => {
  const shop = await startSynced();
  const [{ first, last }] = (await syncStatus(shop.pipeline)).changesRuns as any;

  const lines = await collect(cat(shop.pipeline, { runId: first }));
  const deletions = readFileSync(join(shop.folder, ".changes", last, "deletions.jsonl"), "utf8");

  expect(lines.map((line) => JSON.parse(line).id)).toEqual(["o1", "o21"]);
  expect(JSON.parse(deletions)).toEqual({ id: "o2", partitionKey: ["north"] });
  expect(await audit(shop.pipeline, { runId: first })).toMatchObject({ ok: true, audit: { documents: 2 } });

  for (const command of [load, verify, reconcile])
    await expect(command(shop.pipeline, { runId: first })).rejects.toThrow("one step of a sync");
});

it("has a run with changedOnly send everything once sync's own folder is lost", async () => {
  const shop = await startSynced({ target: { changedOnly: true } });

  rmSync(join(shop.folder, ".sync"), { recursive: true });
  await shop.execute("UPDATE orders SET note = 'note 1' WHERE id = 1");

  expect((await run(shop.pipeline, { verify: false })).load).toMatchObject({ written: 20 });
  await shop.expectInStep();
});

it("refuses a misspelt pipeline before it stages what sync has sent", async () => {
  const shop = await startSynced({ pipelines: { orders: { source: ORDERS } } });
  const before = await runs(shop.pipeline);

  await expect(run(shop.pipeline, { only: ["order"] })).rejects.toThrow('Did you mean "orders"?');
  expect(await runs(shop.pipeline)).toEqual(before);
});
