import { randomUUID } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { catDifferences, extract, load, plan, run, verify } from "../../../../pipelines/index.js";
import { describeVerdict } from "../../../../pipelines/terminal/verdict.js";
import { useFastFiles } from "../../../model/fast-files.js";
import { type CosmosServer, startStandIn } from "../../../servers/cosmos.js";
import { writePipeline } from "../../../support/cli.js";
import { collect } from "../../../support/context.js";
import { tempFolder } from "../../../support/folders.js";
import { writeLines } from "../../../support/stage-lines.js";

const SHARDS = [0, 1, 2];
const runId = "r";

let cosmos: CosmosServer;

beforeAll(async () => {
  cosmos = await startStandIn();
});

beforeEach(() => {
  cosmos.standIn.configure({ usage: "current", documentsFeed: true });
});

afterAll(() => cosmos.stop());

const documents = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) => ({ id: `${prefix}${index}`, text: "x".repeat(50) }));

/** Loads a run of three shards and several parts. With several sources, it is a set in one container. */
async function loaded(...sources: object[][]) {
  const folder = tempFolder();
  const database = randomUUID();
  const { standIn } = cosmos;

  onTestFinished(useFastFiles(folder));

  const members = sources.map((lines, index) => ({
    source: { type: "files", path: writeLines(folder, lines, `${index}.jsonl`) },
  }));

  const file = writePipeline(folder, {
    name: "shop",
    staging: { folder: "staging", partBytes: 6000 },
    target: { type: "cosmos", connection: cosmos.connectionString, database, container: "all" },
    maxRejects: 1,
    ...(members.length === 1 ? members[0] : { pipelines: { a: members[0], b: members[1] } }),
  });

  await plan(file, { runId, shards: SHARDS.length });
  await extract(file, { runId });
  await load(file, { runId });
  standIn.resetStatistics();

  return {
    file,
    folder,
    database,
    plant: (planted: object) => standIn.plant(database, "all", planted),
    remove: (id: string) => standIn.remove(database, "all", id),
    verifyShards: (shards = SHARDS, options = {}) =>
      Promise.all(shards.map((shard) => verify(file, { runId, shard, ...options }))),
  };
}

async function verdictOf(file: string, options = {}) {
  const result = await verify(file, { runId, ...options });
  const differences = await collect(catDifferences(file, { runId }));

  return {
    ...result.verify,
    ok: result.ok,
    requestCharge: undefined,
    differences: differences.map((difference) => JSON.stringify(difference)).sort(),
  };
}

describe("the verdict after shards", () => {
  it.each([
    ["the feed", "current", false],
    ["the feed, with extra documents", "current", true],
    ["point reads", "none", false],
  ] as const)("is that of an unsharded verify, by %s", async (_, usage, extra) => {
    const { file, database, plant, remove, verifyShards } = await loaded([
      ...documents("o", 300),
      { id: "bad", ttl: "never" },
    ]);

    plant([{ id: "o7" }, { id: "o250", text: "y" }, { id: "bad" }, ...documents("stranger", 12)]);
    remove("o100");
    cosmos.standIn.configure({ usage });

    const unsharded = await verdictOf(file, { extra });
    cosmos.standIn.resetStatistics();

    // One shard is left to the last command, and the ranges change in between.
    await verifyShards([0], { extra });
    cosmos.standIn.split(database, "all");
    await verifyShards([2], { extra });

    expect(unsharded).toMatchObject({ matched: 297, missing: 1, different: 2, extra: extra ? 12 : 0 });
    expect(await verdictOf(file, { extra })).toEqual(unsharded);

    const { documentsScanned, operations } = cosmos.standIn.statistics();
    expect([documentsScanned, operations.Read]).toEqual(usage === "none" ? [0, 300] : [312, 3]);
  });

  it("needs no more reading when all match, and counts what the shards spent", async () => {
    const { file, verifyShards } = await loaded(documents("o", 300));

    const shards = await verifyShards(SHARDS, { extra: true });
    const { requestCharge, documentRequests } = cosmos.standIn.statistics();
    const result = await verify(file, { runId, extra: true });

    expect(result).toMatchObject({ ok: true, verify: { matched: 300, extra: 0 } });
    expect(result.verify?.requestCharge).toBeCloseTo(requestCharge);
    expect(cosmos.standIn.statistics().documentRequests).toBe(documentRequests);

    for (const shard of shards) expect(shard.verifyShard?.requestCharge).toBeLessThan(requestCharge * 0.6);
    expect(shards[0]?.verify).toBeUndefined();
    expect(describeVerdict(shards[0]!, (...words) => words.join(" "))[0]).toMatch(
      /: verify --run r --extra$/,
    );
  });

  it("comes from point reads when the feed is refused", async () => {
    const { file, remove, verifyShards } = await loaded(documents("o", 100));

    remove("o1");
    cosmos.standIn.configure({ documentsFeed: false });
    await verifyShards();

    expect((await verify(file, { runId })).verify).toMatchObject({ matched: 99, missing: 1 });
  });

  it.each([false, true])("of a set reads a shared container once (extra: %s)", async (extra) => {
    const { file, plant, verifyShards } = await loaded(documents("a", 200), documents("b", 190));

    plant([{ id: "a1" }, { id: "b1" }, { id: "stranger" }]);
    await verifyShards(SHARDS, { extra });

    expect((await verify(file, { runId, extra })).pipelines).toMatchObject({
      a: { verify: { matched: 199, different: 1, extra: Number(extra) } },
      b: { verify: { matched: 189, different: 1, extra: 0 } },
    });
    expect(cosmos.standIn.statistics()).toMatchObject({ documentsScanned: 391, operations: { Read: 191 } });
  });
});

describe("what a shard has read does not count", () => {
  type Job = Awaited<ReturnType<typeof loaded>>;

  const repair = ({ file, folder }: Job) =>
    run(file, { from: writeLines(folder, [{ id: "new" }], "repair.jsonl"), repair: true, verify: false });

  it.each([
    ["a finished verify", ({ file }: Job) => verify(file, { runId })],
    ["the same run's next load", ({ file }: Job) => load(file, { runId, restart: true })],
    ["another run's load", ({ file }: Job) => run(file, { verify: false })],
    ["a repair", repair],
  ])("after %s", async (_, meanwhile) => {
    const job = await loaded(documents("o", 100));

    await job.verifyShards();
    await meanwhile(job);
    job.remove("o1");

    expect((await verify(job.file, { runId })).verify).toMatchObject({ matched: 99, missing: 1 });
  });

  it("after a load by another pipeline of the container", async () => {
    const { file, remove, verifyShards } = await loaded(documents("a", 100), documents("b", 5));

    await verifyShards();
    await load(file, { runId, only: ["b"], restart: true });
    remove("a1");

    expect((await verify(file, { runId })).pipelines?.a?.verify?.missing).toBe(1);
  });

  it("when the load was unfinished", async () => {
    const { file, verifyShards } = await loaded(documents("o", 100));

    cosmos.standIn.inject({ kind: 403 });
    await expect(load(file, { runId, restart: true })).rejects.toThrow("403");

    for (const { verifyShard } of await verifyShards()) expect(verifyShard?.requestCharge).toBe(0);
  });

  it("when the container has been recreated", async () => {
    const { file, database, verifyShards } = await loaded(documents("o", 100));

    await verifyShards();
    cosmos.standIn.createContainer(database, "all");

    expect((await verify(file, { runId })).verify?.missing).toBe(100);
  });

  it("for --extra, unless it had --extra too", async () => {
    const { file, plant, verifyShards } = await loaded(documents("o", 100));

    plant({ id: "stranger" });
    await verifyShards();

    expect((await verify(file, { runId, extra: true })).verify?.extra).toBe(1);
  });

  function findFile(folder: string, name: RegExp): string {
    const paths = readdirSync(folder, { recursive: true, encoding: "utf8" });

    return join(folder, paths.find((path) => name.test(path))!);
  }

  it("when it is more than a day old", async () => {
    const { file, remove, verifyShards } = await loaded(documents("o", 100));

    await verifyShards();
    remove("o1");

    onTestFinished(() => void vi.useRealTimers());
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 25 * 3600e3, shouldAdvanceTime: true });

    expect((await verify(file, { runId })).verify?.missing).toBe(1);
  });

  it("when its plan has been removed, and another made", async () => {
    const { file, folder, remove, verifyShards } = await loaded(documents("o", 100));

    await verifyShards();
    rmSync(findFile(folder, /verify-shards.*plan\.json$/));
    for (const { id } of documents("o", 100)) remove(id);
    await verifyShards([2]);

    expect((await verify(file, { runId })).verify?.missing).toBe(100);
  });

  it.each([
    ["emptied", () => ""],
    ["damaged in a line number", (text: string) => text.replace("\t0:2\t", "\t0:3\t")],
  ])("when its file is %s", async (_, damage) => {
    const { file, folder, remove, verifyShards } = await loaded(documents("o", 100));

    remove("o1");
    await verifyShards();

    const path = findFile(folder, /0-of-3.staged$/);
    writeFileSync(path, damage(readFileSync(path, "utf8")));

    await expect(verify(file, { runId })).rejects.toThrow("is damaged");
    expect((await verify(file, { runId })).verify).toMatchObject({ matched: 99, missing: 1 });
  });
});

it("refuses --shard with --fix, and for a Delta table", async () => {
  const target = { type: "cosmos", connection: cosmos.connectionString, database: "d", container: "c" };
  const pipeline = { name: "shop", staging: { folder: tempFolder() }, target };
  const toDelta = { ...pipeline, target: { type: "delta", path: tempFolder() } };

  await expect(verify(pipeline as any, { shard: 0, fix: true })).rejects.toThrow(
    "`fix` applies to a whole run",
  );
  await expect(verify(toDelta as any, { shard: 0 })).rejects.toThrow(
    "Delta table cannot be verified by `shard`",
  );
});
