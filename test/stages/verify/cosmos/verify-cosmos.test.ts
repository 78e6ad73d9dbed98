import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { load, verify } from "../../../../pipelines/index.js";
import { DataError, StoppedError, UsageError } from "../../../../shared/errors.js";
import { type StandInOptions, startStandIn } from "../../../servers/cosmos.js";
import { testContext } from "../../../support/context.js";
import { stageLines } from "../../../support/stage-lines.js";

const orders = (count: number) =>
  Array.from({ length: count }, (_, index) => ({ id: `o${index + 1}`, details: [{ price: index }] }));

/** Stages the lines, beside an empty container. */
async function prepare(lines: (string | object)[], target: any = {}, options?: StandInOptions) {
  const { connectionString, standIn, stop } = await startStandIn(options);

  onTestFinished(stop);
  standIn.createContainer("store", "orders", { partitionKey: target.partitionKey });

  const staged = await stageLines(lines, {
    target: {
      type: "cosmos",
      connection: connectionString,
      database: "store",
      container: "orders",
      ...target,
    },
    maxRejects: 10,
  });

  async function check({ extra = false, context = testContext() } = {}) {
    const { verify: result } = await verify(staged.pipeline, {
      extra,
      signal: context.signal,
      onProgress: context.report,
    });
    const { rejected: _, notLoaded: __, ...counts } = result!;

    return counts;
  }

  return {
    ...staged,
    standIn,
    plant: (documents: object | string) => standIn.plant("store", "orders", documents),
    check,
  };
}

describe("verifying a container", () => {
  it("of unknown size reads each document once, in batches, and reports the RU", async () => {
    const { plant, check, standIn } = await prepare(orders(1000), {}, { usage: "none" });
    const context = testContext();

    plant(orders(1000));

    expect(await check({ context })).toEqual({
      matched: 1000,
      missing: 0,
      different: 0,
      extra: 0,
      extraChecked: false,
      skipped: 0,
      requestCharge: 1000,
      examples: [],
    });
    expect(standIn.statistics()).toMatchObject({ operations: { Read: 1000 }, writes: 0, changes: [] });
    expect(standIn.statistics().documentRequests).toBeLessThan(30);
    expect(context.events.findLast(({ type }) => type === "progress")).toMatchObject({
      stage: "verify",
      documents: 1000,
      totalDocuments: 1000,
    });
  });

  it("tells missing, different and extra apart, and says where", async () => {
    const { plant, check, standIn, run } = await prepare(orders(5));
    const part = run.manifest.parts[0]!.name;

    plant([...orders(5), { id: "o4", details: [{ price: 99 }] }, { id: "stranger" }]);
    standIn.remove("store", "orders", "o2");

    const result = await check({ extra: true });

    expect(result).toMatchObject({ matched: 3, missing: 1, different: 1, extra: 1, extraChecked: true });
    expect(result.requestCharge).toBeCloseTo(standIn.statistics().requestCharge);
    expect(result.examples).toEqual([
      { kind: "missing", id: "o2", partitionKey: ["o2"], part, line: 2 },
      {
        kind: "different",
        id: "o4",
        partitionKey: ["o4"],
        part,
        line: 4,
        path: "details[0].price",
        staged: "3",
        stored: "99",
      },
      { kind: "extra", id: "stranger", partitionKey: ["stranger"] },
    ]);
  });

  it("counts every difference and shows the first ten", async () => {
    const { check } = await prepare(orders(300));
    const { missing, examples } = await check();

    expect(missing).toBe(300);
    expect(examples.map(({ line }) => line)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
  });

  it("compares numbers by value and ignores the order of properties", async () => {
    const { plant, check } = await prepare([
      '{"id":"a","x":1.500000000000000e+000,"y":10.5000,"z":0.10000000000000000000}',
    ]);

    plant({ z: 0.1, y: 10.5, x: 1.5, id: "a" });

    expect((await check()).matched).toBe(1);
  });

  it("costs no more in a large container", async () => {
    const { plant, check, standIn } = await prepare(orders(300));

    plant(orders(5000));

    expect(await check()).toMatchObject({ matched: 300, extra: 0, requestCharge: 300 });
    expect(standIn.statistics().feedPages).toBe(0);
  });

  it("tells documents of one id apart by every level of their key", async () => {
    const document = (value: unknown) => ({ id: "a", order: { "the tenant": "t" }, value });
    const { plant, check } = await prepare([1, "1", true].map(document), {
      partitionKey: ['/order/"the tenant"', "/value"],
    });

    plant([1, true, 2, null, undefined].map(document));

    expect(await check({ extra: true })).toMatchObject({ matched: 2, missing: 1, extra: 3 });
  });

  it("tells a partition key of null from none", async () => {
    const { plant, check } = await prepare([{ id: "a", region: null }], { partitionKey: "/region" });

    plant([{ id: "a", region: null }, { id: "a" }]);

    expect(await check({ extra: true })).toMatchObject({ matched: 1, skipped: 0, extra: 1 });
  });

  it("reads documents that together are larger than one answer", async () => {
    const large = orders(8).map((order) => ({ ...order, scan: "x".repeat(1_000_000) }));
    const { plant, check, standIn } = await prepare(large, {}, { ranges: 1 });

    plant(large);

    expect((await check()).matched).toBe(8);
    expect(standIn.statistics().operationsByStatus[200]).toBe(8);
  });

  it("finds everything missing when there is no container, and creates none", async () => {
    const { check, standIn } = await prepare(orders(3));
    const context = testContext();

    standIn.deleteContainer("store", "orders");

    expect(await check({ extra: true, context })).toMatchObject({ matched: 0, missing: 3, extra: 0 });
    expect(context.notices).toEqual([expect.stringMatching(/store\/orders does not exist/)]);
    expect(standIn.describe("store", "orders")).toBeUndefined();
  });

  it("keeps to the RU budget, in the scan too", async () => {
    const ruPerSecond = 400;
    const { plant, check, standIn } = await prepare(orders(300), { ruPerSecond });

    plant(orders(300));
    plant(Array.from({ length: 300 }, (_, index) => ({ id: `x${index}`, scan: "x".repeat(70_000) })));

    await check({ extra: true });

    const { requestCharge, secondsFromFirstToLastCharge } = standIn.statistics();

    // A budget can be overdrawn by what one request turns out to cost.
    expect(requestCharge).toBeGreaterThan(900);
    expect(requestCharge).toBeLessThan(ruPerSecond * secondsFromFirstToLastCharge + 300);
  });

  it.each([
    [1, "none"],
    [2, "current"],
    [3, "current"],
  ] as const)("gives the same verdict through faults and splits (seed %i, usage %s)", async (seed, usage) => {
    const { plant, check, standIn } = await prepare(orders(600), {}, { usage });

    plant([...orders(598), { id: "o7" }, { id: "stranger" }]);
    standIn.randomFaults({ seed, rate: 0.2 });

    expect(await check({ extra: true })).toMatchObject({ matched: 597, missing: 2, different: 1, extra: 1 });
    expect(standIn.statistics().faults).not.toEqual({});
  });
});

describe("the feed", () => {
  it("verifies a whole container for less than half the RU, with a read-only key", async () => {
    const lines = orders(1000).map(({ id }) => `{"id":"${id}", "price":10.5000,"path":"a/\\u00e9"}`);
    const { plant, check, standIn } = await prepare(lines, {}, { readOnlyKey: true });

    plant(lines);
    const { matched, requestCharge } = await check();

    expect(matched).toBe(1000);
    expect(requestCharge).toBeLessThan(500);
    expect(requestCharge).toBeCloseTo(standIn.statistics().requestCharge);
  });

  it.each([false, true])("gives the verdict of point reads (extra: %s)", async (extra) => {
    const { plant, check, standIn } = await prepare([...orders(200), { id: "bad", ttl: "never" }]);
    const context = testContext();
    const reordered = { details: [{ price: 4 }], id: "o5" };

    plant([...orders(198), { id: "o4", details: [{ price: 99 }] }, reordered, { id: "bad" }, { id: "new" }]);

    const byFeed = await check({ extra, context });
    expect(standIn.statistics().operations.Read).toBe(4);

    standIn.configure({ usage: "none" });

    expect(byFeed).toMatchObject({
      matched: 197,
      missing: 2,
      different: 1,
      skipped: 1,
      extra: Number(extra),
    });
    expect(await check({ extra })).toEqual({ ...byFeed, requestCharge: expect.any(Number) });
    expect(context.notices).toEqual(extra ? [] : [expect.stringMatching(/also has 1 document that/)]);
  });

  it.each(["current", "none"] as const)(
    "or the scan may give an extra document twice, which counts once (usage: %s)",
    async (usage) => {
      const { plant, check, standIn } = await prepare(
        orders(2100),
        {},
        { usage, ranges: 1, emptyPageEvery: 0 },
      );
      const context = testContext();
      let isWrittenAgain = false;

      plant([{ id: "stranger" }, ...orders(2100)]);

      // After the first page, the document goes to the end of the container. Point reads cost 1 RU each.
      const report: typeof context.report = (event) => {
        const chargeBeforePages = usage === "none" ? 2100 : 0;
        if (isWrittenAgain || event.type !== "progress" || event.requestCharge! <= chargeBeforePages) return;

        isWrittenAgain = true;
        standIn.remove("store", "orders", "stranger");
        plant({ id: "stranger" });
      };

      expect(await check({ extra: true, context: { ...context, report } })).toMatchObject({
        matched: 2100,
        extra: 1,
      });
      expect(isWrittenAgain).toBe(true);
    },
  );

  it("notices two documents that have swapped their values", async () => {
    const { plant, check } = await prepare(orders(100));
    const [first, second] = orders(2);

    plant([...orders(100), { ...first, id: "o2" }, { ...second, id: "o1" }]);

    expect(await check()).toMatchObject({ matched: 98, different: 2 });
  });

  it("is given up when the container is far larger than the service says", async () => {
    const { plant, check, standIn } = await prepare(orders(100), {}, { usage: "zero", ranges: 1 });

    plant(orders(10_000));
    const { matched, requestCharge } = await check();

    expect(matched).toBe(100);
    expect(requestCharge).toBeCloseTo(standIn.statistics().requestCharge);
    expect(standIn.statistics().documentsScanned).toBe(2000);
  });

  it("is not needed by a role that may not read it", async () => {
    const { plant, check } = await prepare(orders(100), {}, { documentsFeed: false });
    const context = testContext();

    plant(orders(101));

    expect(await check({ extra: true, context })).toMatchObject({ matched: 100, extra: 1 });
    expect(context.notices).toEqual([expect.stringContaining("readChangeFeed")]);
  });

  it("shows what the same process has written, though the replica lags", async () => {
    const { pipeline, check, standIn } = await prepare(orders(100));

    standIn.lagReplica("store", "orders");
    await load(pipeline);

    expect((await check()).matched).toBe(100);
    expect(standIn.statistics().operations.Read).toBe(0);
  });
});

describe("rejected records", () => {
  it("are not looked for when the audit flagged them, nor is their document extra", async () => {
    const { plant, check } = await prepare([{ id: "a" }, { id: "b", ttl: "never" }, { id: "c/d" }]);

    plant([{ id: "a" }, { id: "b" }]);

    expect(await check({ extra: true })).toMatchObject({ matched: 1, skipped: 2, different: 0, extra: 0 });
  });

  it("are not looked for when the target refused them", async () => {
    const { plant, pipeline } = await prepare(orders(3), { write: "insert" });

    plant({ id: "o2", owner: "a stranger" });
    await load(pipeline);

    expect((await verify(pipeline)).verify).toMatchObject({
      matched: 2,
      skipped: 1,
      different: 0,
      missing: 0,
    });
  });
});

describe("a check that cannot finish throws", () => {
  it("when a document cannot be read", async () => {
    const { plant, check, standIn } = await prepare(orders(3));

    plant(orders(3));
    standIn.failDocument("o2", { status: 400 });

    await expect(check()).rejects.toBeInstanceOf(StoppedError);
  });

  it("when a 404 is about the container and not the document", async () => {
    const { plant, check, standIn } = await prepare(orders(3), { retrySeconds: 0.2 });

    plant(orders(3));
    standIn.failDocument("o2", { status: 404, substatus: 1003 });

    await expect(check()).rejects.toBeInstanceOf(StoppedError);
  });

  it("when the scan is refused", async () => {
    const { check, standIn } = await prepare(orders(1));

    standIn.inject({ kind: 403, after: 2, times: 100 });

    await expect(check({ extra: true })).rejects.toBeInstanceOf(StoppedError);
  });

  it("when the container has another partition key", async () => {
    const { check, standIn } = await prepare(orders(3));

    standIn.createContainer("store", "orders", { partitionKey: "/customer" });

    await expect(check()).rejects.toBeInstanceOf(UsageError);
  });

  it.each([
    ["a value", '"price":1', '"price":7'],
    ["its JSON", '{"id":"o2"', '{id: "o2"'],
    ["an id", '"id":"o2"', '"id":2'],
  ])("when %s was edited in a staged part", async (_, from, to) => {
    const { plant, check, run, folder, standIn } = await prepare(orders(100));
    const file = join(folder, "staging", "test", run.id, run.manifest.parts[0]!.name);

    plant(orders(100));
    writeFileSync(file, readFileSync(file, "utf8").replace(from, to));

    for (const usage of ["current", "none"] as const) {
      standIn.configure({ usage });
      await expect(check()).rejects.toBeInstanceOf(DataError);
    }
  });

  it.each([
    ["reading", 0],
    ["scanning", 1],
  ])("when it is stopped while %s", async (_, after) => {
    const { check, standIn } = await prepare(orders(1));
    const stop = new AbortController();
    const reason = new Error("Ctrl-C");

    standIn.inject({ kind: "stall", after });
    const outcome = check({ extra: true, context: testContext({ signal: stop.signal }) }).catch(
      (error) => error,
    );

    await expect.poll(() => standIn.statistics().faults.stall).toBe(1);
    stop.abort(reason);

    expect(await outcome).toBe(reason);
  });
});
