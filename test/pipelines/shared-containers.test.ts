import { randomUUID } from "node:crypto";
import { mkdirSync, readdirSync, rmdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { audit, clean, extract, load, plan, run, verify } from "../../pipelines/index.js";
import { useFastFiles } from "../model/fast-files.js";
import { type CosmosServer, startStandIn } from "../servers/cosmos.js";
import { writePipeline } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";

const LEDGER = { changedOnly: true, deleteMissing: true };
const RECREATE = { containerAction: "recreate" };
const NO_VERIFY = { verify: false };

let cosmos: CosmosServer;
let restoreFiles = () => {};

beforeAll(async () => {
  cosmos = await startStandIn({ ranges: 1 });
});

afterEach(() => restoreFiles());
afterAll(() => cosmos.stop());

/** A file whose pipelines all load into one container, unless `own` says otherwise. Each letter is a document's id. */
function newSet(target: object = {}, own: Record<string, object> = {}) {
  const folder = tempFolder();
  const database = randomUUID();
  restoreFiles = useFastFiles(folder);

  function write(sources: Record<string, Iterable<string>>, more: object = {}) {
    const pipelines = {};

    for (const [name, ids] of Object.entries(sources)) {
      const lines = [...ids].map((id) => `${JSON.stringify({ id, from: name })}\n`);

      writeFileSync(join(folder, `${name}.jsonl`), lines.join(""));
      pipelines[name] = { source: { type: "files", path: `${name}.jsonl` }, target: own[name] };
    }

    return writePipeline(folder, {
      name: "shop",
      staging: { folder: "staging" },
      target: { type: "cosmos", connection: cosmos.connectionString, database, container: "all", ...target },
      pipelines,
      ...more,
    });
  }

  /** The ids in the container, by the pipeline whose version it holds. */
  function stored(container = "all") {
    const ids: Record<string, string> = {};
    if (!cosmos.standIn.containers(database).includes(container)) return ids;

    for (const { id, from } of cosmos.standIn.documents(database, container))
      ids[from] = (ids[from] ?? "") + id;
    return ids;
  }

  return { folder, database, write, stored };
}

const drops = () => cosmos.standIn.statistics().changes.filter((change) => /delete/i.test(change)).length;

describe("before the first write", () => {
  test("a key that two pipelines share holds back every container, whatever maxRejects allows", async () => {
    const { write, stored } = newSet({}, { c: { container: "other" } });
    const file = write({ a: "12", b: "23", c: "2" }, { maxRejects: 10 });

    const result = await run(file);

    expect(result.ok).toBe(false);
    expect(result.pipelines.b.audit.findings).toMatchObject([
      {
        kind: "shared-key",
        count: 1,
        examples: [{ id: "2", line: 1, reason: expect.stringContaining("pipeline a") }],
      },
    ]);
    expect([stored(), stored("other")]).toEqual([{}, {}]);
    expect((await audit(file)).pipelines.b.audit.loadable).toBe(false);
  });

  test("the same id under another partition key is no finding", async () => {
    const { write, stored } = newSet({ partitionKey: "/from" });

    expect((await run(write({ a: "1", b: "1" }))).ok).toBe(true);
    expect(stored()).toEqual({ a: "1", b: "1" });
  });

  test("a guard of the last container holds back the first", async () => {
    const { write, stored } = newSet(LEDGER, { b: { container: "other" } });
    await run(write({ a: "1", b: "234" }), NO_VERIFY);

    await expect(run(write({ a: "15", b: "2" }))).rejects.toThrow("would delete 2 of the 3");
    expect(stored()).toEqual({ a: "1" });
  });

  test("pipelines must agree on their container, and cannot share a Delta table", async () => {
    const table = { type: "delta", path: "table" };
    const { write } = newSet({}, { b: { partitionKey: "/from" }, c: table, d: table });

    await expect(run(write({ a: "1", b: "2", c: "3", d: "4" }))).rejects.toThrow(
      /:\d+: pipelines.b.target.partitionKey must be as in a.*\n.*pipelines.d.target is the same Delta table as that of c/,
    );
  });
});

describe("deleteMissing and changedOnly", () => {
  test("documents pass to another pipeline and back, and only what all lack is deleted", async () => {
    const { write, stored } = newSet(LEDGER);
    await run(write({ a: "123", b: "456" }), NO_VERIFY);

    const file = write({ a: "4", b: "1235" });
    await extract(file);
    const counted = await load(file, { dryRun: true });
    const loaded = await load(file);

    expect(stored()).toEqual({ a: "4", b: "1235" });
    for (const { pipelines } of [counted, loaded])
      expect([pipelines.a.load.deleted, pipelines.b.load.deleted]).toEqual([0, 1]);

    await run(write({ a: "123", b: "45" }), NO_VERIFY);
    expect(stored()).toEqual({ a: "123", b: "45" });
  });

  test("maxDeletePercent is a share of the container", async () => {
    const { write, stored } = newSet(LEDGER);
    await run(write({ a: "1", b: "2345" }), NO_VERIFY);

    await expect(run(write({ a: "", b: "23" }))).rejects.toThrow("would delete 3 of the 5");

    await run(write({ a: "", b: "2345" }), NO_VERIFY);
    expect(stored()).toEqual({ b: "2345" });
  });

  test("a document stays when the pipeline that it passes to rejects it", async () => {
    const { folder, write, stored } = newSet({ ...LEDGER, partitionKey: "/from" });
    await run(write({ a: "123", b: "4" }), NO_VERIFY);

    const file = write({ a: "12", b: "4" }, { maxRejects: 1 });
    writeFileSync(join(folder, "b.jsonl"), '{"id":"4","from":"b"}\n{"id":"3"}\n');

    expect((await run(file, NO_VERIFY)).pipelines.b.load.rejected).toBe(1);
    expect(stored()).toEqual({ a: "123", b: "4" });
  });
});

describe("recreate", () => {
  test("happens once, also with an empty pipeline, a crash, and a restart", async () => {
    const { folder, write, stored } = newSet(RECREATE);
    const first = await run(write({ a: "1", b: "2", c: "" }), NO_VERIFY);

    const file = write({ a: "3", b: "", c: "4" });
    const { runId } = await extract(file);
    cosmos.standIn.resetStatistics();

    // A folder in the way of b's mark breaks the load off when a has begun its own, and b has not.
    const prefix = join(folder, "staging", "shop");
    const [targetKey] = readdirSync(join(prefix, "b", first.runId, "targets"));
    const obstacle = join(prefix, "b", runId, "targets", targetKey, "recreated.json");

    mkdirSync(obstacle, { recursive: true });
    await expect(load(file)).rejects.toThrow("recreated.json");
    expect(stored()).toEqual({});

    rmdirSync(obstacle);
    await load(file);
    await load(file, { restart: true });

    expect(stored()).toEqual({ a: "3", c: "4" });
    expect(drops()).toBe(1);
  });

  test("happens once for workers of several shards", async () => {
    const { write, stored } = newSet({ ...RECREATE, ruPerSecond: 10_000 });
    await run(write({ a: "1", b: "2" }), NO_VERIFY);

    const file = write({ a: "3", b: "4" });
    const { runId } = await plan(file, { shards: 2 });
    await extract(file, { runId });
    cosmos.standIn.resetStatistics();

    await Promise.all([0, 1].map((shard) => load(file, { runId, shard })));

    expect((await load(file, { runId })).ok).toBe(true);
    expect(stored()).toEqual({ a: "3", b: "4" });
    expect(drops()).toBe(1);
  });

  test("is refused when it would delete the documents of a pipeline that is left out, or has left the file", async () => {
    const { write, stored } = newSet(RECREATE);
    const file = write({ a: "123", b: "4" });
    await run(file, NO_VERIFY);

    await expect(run(file, { only: ["a"], force: true })).rejects.toThrow("b, which `only` leaves out");
    await expect(run(write({ a: "123" }))).rejects.toThrow("what the pipeline b loaded");
    expect(stored()).toEqual({ a: "123", b: "4" });

    await load(file, { allow: ["shared-target", "shrink"] });
    expect((await run(file, NO_VERIFY)).ok).toBe(true);
    expect(stored()).toEqual({ a: "123" });
  });
});

describe("verify --extra", () => {
  test("counts and deletes what no pipeline has, and every ledger forgets it", async () => {
    const { database, write, stored } = newSet({ changedOnly: true });
    await run(write({ a: "1", b: "23" }), NO_VERIFY);

    const file = write({ a: "1", b: "2" });
    await run(file, NO_VERIFY);
    cosmos.standIn.plant(database, "all", { id: "9", from: "stranger" });

    const { pipelines } = await verify(file, { extra: true });
    expect([pipelines.a.verify.extra, pipelines.b.verify.extra]).toEqual([2, 0]);

    expect((await verify(file, { extra: true, fix: true, allow: ["delete-extra"] })).ok).toBe(true);
    expect(stored()).toEqual({ a: "1", b: "2" });

    await run(write({ a: "1", b: "23" }), NO_VERIFY);
    expect(stored()).toEqual({ a: "1", b: "23" });
  });
});

describe("--only", () => {
  test("neither overwrites, nor counts as extra, nor deletes what it leaves out, even after clean", async () => {
    const { write, stored } = newSet();
    const only = ["a"];
    const file = write({ a: "1", b: "2" });
    await run(file, NO_VERIFY);
    await clean(file, { keep: 0 });

    expect((await verify(file, { only, extra: true })).ok).toBe(true);
    await expect(verify(file, { only, extra: true, fix: true, force: true })).rejects.toThrow("leaves out");

    const result = await run(write({ a: "12", b: "" }), { only });

    expect(result.pipelines.a.audit.findings[0].examples[0].reason).toContain("the pipeline b loaded");
    expect(stored()).toEqual({ a: "1", b: "2" });
  });
});

test("a renamed pipeline takes its documents along, and says that it may have leftovers", async () => {
  const { write, stored } = newSet(LEDGER);
  await run(write({ old: "123" }), NO_VERIFY);

  const renamed = await run(write({ new: "12" }), NO_VERIFY);
  expect(renamed.pipelines.new.load.mayHaveLeftovers).toBe(true);
  expect(stored()).toEqual({ new: "12", old: "3" });

  await run(write({ old: "123" }), NO_VERIFY);
  expect(stored()).toEqual({ old: "123" });
});
