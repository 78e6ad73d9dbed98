import { cpSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { catRejected, check, sync, UsageError, verify } from "../../../pipelines/index.js";
import { syncDrop, syncStatus } from "../../../pipelines/library/sync/manage.js";
import { startAzurite } from "../../servers/azurite.js";
import { collect } from "../../support/context.js";
import { tempFolder } from "../../support/folders.js";
import { startJob } from "../../support/job.js";
import { ORDERS, useShop } from "./shop.js";

const startShop = useShop();

describe("a cycle", () => {
  it("sends the documents whose rows changed, and no others", async () => {
    const shop = await startShop();
    expect(await shop.once()).toMatchObject({ read: 20, written: 20, deleted: 0, fullPasses: 1 });

    await shop.execute(`
      UPDATE lines SET order_id = 5 WHERE id = 1;
      DELETE FROM lines WHERE id = 2;
      UPDATE orders SET note = note WHERE id = 9;
      UPDATE orders SET region = 'south' WHERE id = 10;
      DELETE FROM orders WHERE id = 11`);

    expect(await shop.once()).toMatchObject({ read: 5, written: 4, deleted: 2, rejected: 0, fullPasses: 0 });
    await shop.expectInStep();
  });

  it("is not preceded by a lag of 0 while changes are waiting", async () => {
    const shop = await startShop();
    const lags: number[] = [];
    await shop.once();
    await shop.execute("UPDATE orders SET note = 'new' WHERE id = 1; SET synchronous_commit = on");

    await shop.once({ onProgress: (event) => event.type === "sync" && lags.push(event.lagSeconds) });
    expect(lags[0]).toBeGreaterThan(0);
  });

  it("cannot see what row-level security hides, and says so", async () => {
    const shop = await startShop();
    const role = `reader_${Date.now()}`;
    const login = Object.assign(new URL(shop.pipeline.source.connection), { username: role, password: role });

    await shop.execute(`
      CREATE ROLE ${role} LOGIN REPLICATION PASSWORD '${role}';
      GRANT SELECT ON orders, lines TO ${role};
      ALTER TABLE orders ENABLE ROW LEVEL SECURITY;
      CREATE POLICY few ON orders USING (id < 5)`);
    shop.pipeline.source.connection = login.href;

    expect(await shop.once()).toMatchObject({ written: 4 });
    expect(shop.notices.join()).toContain("orders has row-level security");
  });

  it("deletes nothing when two rows swap their ids", async () => {
    const shop = await startShop();
    await shop.once();

    await shop.execute("UPDATE orders SET code = 'o' || (3 - id) WHERE id <= 2");

    expect(await shop.once()).toMatchObject({ written: 2, deleted: 0, rejected: 0 });
    await shop.expectInStep();
  });

  it("costs no request and leaves no file while the source is idle", async () => {
    const shop = await startShop({ sync: { everySeconds: 0.01 } });
    const stop = new AbortController();
    let cycles = 0;

    await shop.once();
    const running = sync(shop.pipeline, {
      signal: stop.signal,
      onProgress: ({ type }) => type === "sync" && cycles++,
    });

    await shop.execute("UPDATE orders SET note = 'new' WHERE id = 1");
    await vi.waitFor(() => expect(shop.document("o1").note).toBe("new"), 30_000);

    const waitForCycles = (until: number) => vi.waitFor(() => expect(cycles).toBeGreaterThan(until), 30_000);
    await waitForCycles(cycles + 5);

    const files = shop.files();
    shop.standIn.resetStatistics();
    await waitForCycles(cycles + 5);

    expect(shop.standIn.statistics().requests).toBe(0);
    expect(shop.files()).toEqual(files);

    await expect(shop.once()).rejects.toThrow("sync is running");
    await expect(verify(shop.pipeline)).rejects.toThrow("sync is running");
    expect(await syncStatus(shop.pipeline)).toMatchObject({ isRunning: true });

    stop.abort(new Error("stopped"));
    await expect(running).rejects.toThrow("stopped");
  });

  it("refuses to delete more than maxDeletePercent, until that is allowed", async () => {
    const shop = await startShop();
    await shop.once();
    await shop.execute("DELETE FROM orders WHERE id > 10");

    for (const _ of [1, 2]) await expect(shop.once()).rejects.toThrow("would delete 10 of the 20 documents");
    expect(shop.standIn.count("shop", "orders")).toBe(20);

    expect(await shop.once({ allow: ["shrink"] })).toMatchObject({ deleted: 10, fullPasses: 0 });
    await shop.expectInStep();
  });

  it("mends a document whose write was not confirmed, though the log no longer leads to it", async () => {
    const shop = await startShop();
    const stop = new AbortController();
    await shop.once();

    await shop.execute("INSERT INTO lines VALUES (100, 1, 1)");
    shop.standIn.inject({ kind: "lost-answer", times: 1000 });

    const stopped = shop.once({ signal: stop.signal }).catch(() => {});
    await vi.waitFor(() => expect(shop.document("o1").lines).toHaveLength(3), 30_000);
    stop.abort();
    await stopped;

    shop.standIn.clearFaults();
    await shop.execute("UPDATE lines SET order_id = 2 WHERE id = 100");

    expect(await shop.once()).toMatchObject({ written: 2, fullPasses: 0 });
    await shop.expectInStep();
  });

  it("hands a document from one pipeline of a file to another", async () => {
    const shop = await startShop({
      pipelines: {
        open: { source: { ...ORDERS, where: "note <> 'done'" } },
        done: { source: { ...ORDERS, where: "note = 'done'" } },
      },
    });
    await shop.once();
    await shop.execute("UPDATE orders SET note = 'done' WHERE id = 1");

    const { pipelines } = await sync(shop.pipeline, { once: true });

    expect(pipelines!.done!.sync).toMatchObject({ written: 1, deleted: 0 });
    expect(pipelines!.open!.sync).toMatchObject({ written: 0, deleted: 0 });
    await shop.expectInStep();
    expect((await verify(shop.pipeline, { extra: true })).ok).toBe(true);
    await expect(shop.once({ only: ["open"] })).rejects.toThrow("`only` leaves out done");
  });
});

describe("a rejected record", () => {
  it("holds up nothing, keeps its old document, and is sent once its row is mended", async () => {
    const shop = await startShop();
    await shop.once();

    await shop.execute(`
      UPDATE orders SET note = repeat('x', 3000000), region = 'south' WHERE id = 1;
      UPDATE orders SET code = NULL WHERE id = 2;
      UPDATE orders SET code = 'o4' WHERE id = 3;
      UPDATE orders SET note = 'fine' WHERE id = 5`);

    expect(await shop.once()).toMatchObject({ written: 1, deleted: 1, rejected: 3 });
    expect(["o1", "o2", "o4"].map((id) => shop.document(id).note)).toEqual(["note 1", "note 2", "note 4"]);
    expect(await sync(shop.pipeline, { once: true })).toMatchObject({
      ok: false,
      sync: { read: 0, rejected: 3 },
    });

    const kinds = (await collect(catRejected(shop.pipeline))).map(({ kind }) => kind);
    expect(kinds.sort()).toEqual(["duplicate", "id-missing", "too-large"]);

    await shop.execute(`
      UPDATE orders SET note = 'short' WHERE id = 1;
      UPDATE orders SET code = 'two' WHERE id = 2;
      UPDATE orders SET code = 'four' WHERE id = 4`);

    expect(await shop.once()).toMatchObject({ written: 4, deleted: 2, rejected: 0, fullPasses: 0 });
    await shop.expectInStep();
  });

  it("holds up no later full pass either, whose deletes wait while its id is unknown", async () => {
    const shop = await startShop();
    await shop.once();

    await shop.execute(
      "UPDATE orders SET code = NULL WHERE id = 2; ALTER TABLE orders ADD extra int DEFAULT 1",
    );

    expect(await shop.once()).toMatchObject({ written: 19, deleted: 0, rejected: 1, fullPasses: 1 });

    await shop.execute("UPDATE orders SET code = 'two' WHERE id = 2");

    expect(await shop.once()).toMatchObject({ written: 1, deleted: 1, rejected: 0, fullPasses: 0 });
    await shop.expectInStep();
  });

  it("does hold up the first pass, beyond maxRejects", async () => {
    const shop = await startShop();
    await shop.execute("UPDATE orders SET code = NULL WHERE id = 2");

    await expect(shop.once()).rejects.toThrow(/was not loaded, because it has 1 finding/);

    await shop.execute("UPDATE orders SET code = 'o2' WHERE id = 2");
    expect(await shop.once()).toMatchObject({ written: 20, rejected: 0 });
  });

  it("is sent again when a delete of the same cycle frees its unique key", async () => {
    const shop = await startShop({ target: { uniqueKeys: ["/note"] } });
    await shop.once();
    await shop.execute("UPDATE orders SET code = 'one' WHERE id = 1");

    expect(await shop.once()).toMatchObject({ written: 1, deleted: 1, rejected: 0 });
    await shop.expectInStep();
  });
});

describe("a full pass", () => {
  it.each([
    ["a truncate", "TRUNCATE lines", /truncated/],
    ["a new column", "ALTER TABLE orders ADD extra int DEFAULT 1", /schema/],
    ["a lost slot", "SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots", /slot/],
  ])("follows %s, and says why", async (_, sql, reason) => {
    const shop = await startShop();
    await shop.once();
    await shop.execute("DELETE FROM orders WHERE id = 1");
    await shop.execute(sql);

    expect(await shop.once({ allow: ["shrink"] })).toMatchObject({ deleted: 1, fullPasses: 1 });
    expect(shop.notices.find((notice) => notice.startsWith("A full pass"))).toMatch(reason);
    await shop.expectInStep();
  });

  it("is due after compareHours, sends nothing that sync has sent, and recreates nothing", async () => {
    const shop = await startShop({ target: { containerAction: "recreate" } });
    await shop.once();
    await shop.execute("UPDATE orders SET note = 'new' WHERE id = 1");
    shop.pipeline.sync = { compareHours: 1e-9 };

    expect(await shop.once()).toMatchObject({ read: 21, written: 1, fullPasses: 1 });
    await shop.expectInStep();
  });

  it("counts in the totals before it has finished", async () => {
    const shop = await startShop();
    const stop = new AbortController();
    let totals;

    function onProgress(event) {
      if (event.type === "progress" && event.written === 20) stop.abort(new Error("stopped"));
      if (event.type === "result") totals = event.result.sync;
    }

    await expect(shop.once({ signal: stop.signal, onProgress })).rejects.toThrow("stopped");
    expect(totals).toMatchObject({ read: 20, written: 20, fullPasses: 0 });
    expect(totals.requestCharge).toBeGreaterThan(0);
  });

  it("goes on when the server ends its connection while it waits for a writer", async () => {
    const shop = await startShop();
    await shop.once();

    const waiting =
      "FROM pg_stat_activity WHERE application_name = 'sql2cosmos' AND wait_event = 'transactionid'";
    await syncDrop(shop.pipeline);

    const writing = shop
      .execute("UPDATE orders SET note = 'new' WHERE id = 1; SELECT pg_sleep(60)")
      .catch(() => {});
    const sleeping = "FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
    await vi.waitFor(async () => expect(await shop.execute(`SELECT 1 ${sleeping}`)).toHaveLength(1), 30_000);

    const syncing = shop.once();
    await vi.waitFor(
      async () => expect(await shop.execute(`SELECT pg_terminate_backend(pid) ${waiting}`)).toHaveLength(1),
      30_000,
    );
    await shop.execute(`SELECT pg_cancel_backend(pid) ${sleeping}`);
    await writing;

    expect(await syncing).toMatchObject({ fullPasses: 1 });
    expect(shop.notices.join()).toContain("sync tries again");
  });

  it("fills a container that was recreated", async () => {
    const shop = await startShop();
    await shop.once();
    shop.standIn.createContainer("shop", "orders", { partitionKey: "/region" });

    expect(await shop.once()).toMatchObject({ written: 20, fullPasses: 1 });
  });

  it("sends everything, and says so, when the index is damaged", async () => {
    const shop = await startShop();
    await shop.once();
    await shop.execute("UPDATE orders SET note = 'new' WHERE id = 1");
    await shop.once();

    rmSync(join(shop.folder, ".sync", "index"), { recursive: true });
    await shop.execute("UPDATE orders SET note = 'note 1' WHERE id = 1");

    expect(await shop.once()).toMatchObject({ written: 20, fullPasses: 1 });
    expect(shop.notices.join()).toContain("verify(pipeline, { extra: true })");
    await shop.expectInStep();
  });

  it("is all that read: everything does", async () => {
    const job = await startJob([{ id: "1" }, { id: "2" }], { target: { maxDeletePercent: 50 } });
    await sync(job.pipeline, { once: true });
    job.setSource([{ id: "2" }, { id: "3" }]);

    expect((await sync(job.pipeline, { once: true })).sync).toMatchObject({
      read: 2,
      written: 1,
      deleted: 1,
      fullPasses: 1,
    });
    expect(job.stored()).toEqual([{ id: "2" }, { id: "3" }]);
  });
});

describe("what sync stores", () => {
  it("is all that another machine needs", async () => {
    const shop = await startShop();
    const folder = tempFolder();
    await shop.once();

    cpSync(shop.folder, join(folder, "shop"), { recursive: true });
    shop.pipeline.staging = { folder };
    await shop.execute("DELETE FROM lines WHERE id = 1");

    expect(await shop.once()).toMatchObject({ read: 1, written: 1, fullPasses: 0 });
  });

  it("is not trusted when it is an older copy", async () => {
    const shop = await startShop();
    const folder = tempFolder();
    await shop.once();

    cpSync(shop.folder, join(folder, "shop"), { recursive: true });
    await shop.execute("UPDATE orders SET note = 'new' WHERE id = 1");
    await shop.once();

    shop.pipeline.staging = { folder };
    await shop.execute("UPDATE orders SET note = 'note 1' WHERE id = 1; DELETE FROM orders WHERE id = 2");

    expect(await shop.once()).toMatchObject({ written: 19, deleted: 1, fullPasses: 1 });
    expect(shop.notices.join()).toContain("may be an older or incomplete copy");
    await shop.expectInStep();
  });

  it("is not trusted when sync's own folder is lost", async () => {
    const shop = await startShop();
    await shop.once();
    await shop.execute("UPDATE orders SET note = 'new' WHERE id = 1");
    await shop.once();

    rmSync(join(shop.folder, ".sync"), { recursive: true });
    await shop.execute("UPDATE orders SET note = 'note 1' WHERE id = 1");

    expect(await shop.once()).toMatchObject({ written: 20, fullPasses: 1 });
    await shop.expectInStep();
  });

  it("can be in Blob Storage", async () => {
    const azurite = await startAzurite({ local: true });
    onTestFinished(() => azurite.stop());

    const shop = await startShop({
      staging: { connection: azurite.connectionString },
      sync: { keepHours: 0 },
    });
    await shop.once();
    await shop.execute("DELETE FROM lines WHERE id = 1; DELETE FROM orders WHERE id = 7");

    expect(await shop.once()).toMatchObject({ read: 1, written: 1, deleted: 1, fullPasses: 0 });
    expect(await verify(shop.pipeline, { extra: true })).toMatchObject({ ok: true, verify: { matched: 19 } });
  });

  it("does not grow with the cycles, once their runs are older than keepHours", async () => {
    const shop = await startShop({ sync: { keepHours: 0 } });
    await shop.once();

    for (let cycle = 0; cycle < 12; cycle++) {
      await shop.execute(`UPDATE lines SET quantity = ${100 + cycle} WHERE id = 1`);
      await shop.once();
    }

    expect(readdirSync(join(shop.folder, ".changes"))).toEqual([]);
    expect(readdirSync(join(shop.folder, ".sync", "index")).length).toBeLessThan(9);
  });

  it("is dropped with the slot, and the next sync still sends only what differs", async () => {
    const shop = await startShop();
    await shop.once();
    await shop.execute("UPDATE orders SET note = 'new' WHERE id = 1");
    await shop.once();

    const broken = { ...shop.pipeline, source: { ...shop.pipeline.source, table: "gone" } };
    expect(await syncStatus(broken)).toMatchObject({ heldBytes: expect.any(Number) });

    await syncDrop(broken);
    expect(await shop.execute("SELECT * FROM pg_replication_slots")).toEqual([]);

    await shop.execute("UPDATE orders SET note = 'note 1' WHERE id = 1");
    expect(await shop.once()).toMatchObject({ written: 1, fullPasses: 1 });
    await shop.expectInStep();
  });
});

describe("what sync cannot do", () => {
  it("is named by check, and by sync before it stages anything", async () => {
    const shop = await startShop({ sync: {} }, { setsUp: false });

    expect((await check(shop.pipeline)).at(-1)).toMatchObject({
      ok: false,
      message: expect.stringContaining("publication"),
      hint: expect.stringContaining("--setup"),
    });
    await expect(shop.once()).rejects.toThrow(/publication/);
    expect(await syncStatus(shop.pipeline)).toEqual({ isRunning: false, rejected: 0 });
  });

  it.each([
    [{ target: { type: "delta", path: "table" } }, /Delta target/],
    [{ sync: { read: "changes" } }, /a mapping only/],
    [{ source: { type: "files", path: "a.jsonl", id: "uuid" } }, /uuid/],
    [{ source: { type: "files", path: "-" } }, /standard input/],
    [{ source: { type: "files", path: "/dev/stdin" } }, /standard input/],
  ])("is refused by name: %j", async (sections, message) => {
    const { pipeline } = await startJob([]);
    const error = await sync({ ...pipeline, ...sections } as any, { once: true }).catch((error) => error);

    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(message);
  });
});
