import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import {
  cat,
  catRejected,
  check,
  extract,
  load,
  plan,
  run,
  runs,
  sync,
  verify,
} from "../../pipelines/index.js";
import { startStandIn } from "../servers/cosmos.js";
import { testCredential } from "../servers/credential.js";
import { collect } from "../support/context.js";
import { tempFolder } from "../support/folders.js";
import { byId } from "../support/orders.js";

const ORDERS = Array.from({ length: 600 }, (_, n) => ({
  id: `order-${n}`,
  region: `region-${n % 37}`,
  customer: n % 50,
  _own: { _ts: n },
}));

let old;
let other;

beforeAll(async () => {
  [old, other] = await Promise.all([startStandIn({ tls: true }), startStandIn()]);
});

afterAll(() => Promise.all([old.stop(), other.stop()]));

beforeEach(() => {
  old.standIn.configure({ readOnlyKey: false, role: "contributor", documentsFeed: true });
  old.standIn.clearFaults();
  old.standIn.createContainer("shop", "orders", { partitionKey: "/region" });
  old.standIn.plant("shop", "orders", ORDERS);
  old.standIn.resetStatistics();
  other.standIn.createContainer("shop", "orders", { partitionKey: "/customer" });
});

const oldOrders = (more = {}) => ({
  type: "cosmos",
  connection: old.connectionString,
  trustServerCertificate: true,
  database: "shop",
  container: "orders",
  ...more,
});

function copy(source = {}, target = {}): any {
  return {
    name: "orders",
    source: oldOrders(source),
    staging: { folder: tempFolder(), partBytes: 2000 },
    target: {
      type: "cosmos",
      connection: other.connectionString,
      database: "shop",
      container: "orders",
      partitionKey: "/customer",
      ...target,
    },
  };
}

const copied = () => byId(other.standIn.documents("shop", "orders"));
const staged = async (pipeline) => byId((await collect(cat(pipeline))).map((line) => JSON.parse(line)));
const byEntraId = () => ({ connection: undefined, endpoint: old.endpoint });

describe("a copy", () => {
  it("goes to another account and key with a read-only key, and tells its total, cost and caveats", async () => {
    old.standIn.createContainer("shop", "orders", { partitionKey: "/region", defaultTtl: 3600 });
    old.standIn.plant("shop", "orders", ORDERS);
    old.standIn.configure({ readOnlyKey: true });

    const events: any[] = [];
    const result = await run(copy(), { onProgress: (event) => events.push(event) });

    expect(result).toMatchObject({ ok: true, verify: { matched: 600 } });
    expect(result.extract?.requestCharge).toBeCloseTo(old.standIn.statistics().requestCharge, 1);
    expect(copied()).toEqual(byId(ORDERS));
    expect(other.standIn.texts("shop", "orders").join()).not.toMatch(/_rid|_etag/);

    expect(events.findLast(({ stage }) => stage === "extract")).toMatchObject({
      documents: 600,
      totalDocuments: 600,
    });
    expect(events.map(({ message }) => message).join()).toMatch(/snapshot.*not copied.*time starts again/);
  });

  it("goes on without a total when the container cannot be measured", async () => {
    const progress: any[] = [];

    function onProgress(event) {
      if (event.type === "run") old.standIn.inject({ kind: 400, on: "metadata" });
      if (event.type === "progress") progress.push(event);
    }

    expect(await extract(copy(), { onProgress })).toMatchObject({ ok: true, extract: { documents: 600 } });
    expect(progress[0].totalDocuments).toBeUndefined();
  });

  it.each([true, false])("needs only the reader's role (may read the feed: %s)", async (documentsFeed) => {
    old.standIn.configure({ role: "reader", documentsFeed });

    await run(copy(byEntraId()), { credential: testCredential(), direct: documentsFeed });

    expect(copied()).toEqual(byId(ORDERS));
  });

  it("sends only what has changed, although the service's own fields change with every write", async () => {
    const pipeline = copy({}, { changedOnly: true, deleteMissing: true });
    await run(pipeline);

    old.standIn.plant("shop", "orders", [ORDERS[0], { ...ORDERS[1], paid: true }]);
    old.standIn.remove("shop", "orders", "order-2");

    expect((await run(pipeline)).load).toMatchObject({ written: 1, deleted: 1, unchanged: 598 });
  });

  it("finds two documents that the new key would merge, and advises an id that keeps both", async () => {
    old.standIn.plant("shop", "orders", { ...ORDERS[0], region: "north/east" });

    const { audit, load } = await run(copy());
    expect(load).toBeUndefined();
    expect(audit?.findings).toMatchObject([{ kind: "duplicate", count: 1 }]);

    const id = /source\.id: "(.*?)"/.exec(audit?.findings[0]?.advice ?? "")?.[1];
    expect(id).toBe("{region|escape}:{id}");
    expect(await run(copy({ id }))).toMatchObject({ ok: true, verify: { matched: 601 } });
  });

  it("names the old key in that advice for a direct copy too", async () => {
    old.standIn.plant("shop", "orders", { ...ORDERS[0], region: "north/east" });

    const { audit } = await run(copy(), { direct: true });

    expect(audit?.findings[0]?.advice).toContain('source.id: "{region|escape}:{id}"');
  });

  it("is told to select the id that its query leaves out", async () => {
    const { audit } = await run(copy({ query: "SELECT c.region, c.customer FROM c" }));

    expect(audit?.findings).toMatchObject([
      { kind: "id-missing", advice: expect.stringContaining("Select c.id") },
    ]);
  });

  it("goes to a Delta table", async () => {
    const pipeline = { ...copy(), target: { type: "delta", path: join(tempFolder(), "orders") } };

    expect(await run(pipeline)).toMatchObject({ ok: true, verify: { matched: 600 } });
  });
});

describe("an extract", () => {
  it("keeps the text that the service sent", async () => {
    old.standIn.plant("shop", "orders", { id: "x", region: "a/b" });

    const pipeline = copy({ query: "SELECT * FROM c WHERE c.id = 'x'" });
    await extract(pipeline);

    expect(await collect(cat(pipeline))).toEqual([String.raw`{"id":"x","region":"a\/b"}`]);
  });

  it("rejects, and keeps, what a query gives that is no object", async () => {
    const pipeline = copy({ query: "SELECT VALUE [c._own, c.id] FROM c WHERE c.id = 'order-7'" });

    expect((await extract(pipeline)).extract).toMatchObject({ documents: 0, rejected: 1 });
    expect(await collect(catRejected(pipeline))).toMatchObject([{ record: '[{"_ts":7},"order-7"]' }]);
  });

  it.each([
    ["the feed", undefined, true],
    ["a query", "SELECT * FROM c", true],
    ["the query that stood in for the feed", undefined, false],
  ])("resumes %s after its ranges have split", async (_, query, documentsFeed) => {
    const pipeline = copy({ query, concurrency: 1 });

    old.standIn.configure({ documentsFeed, emptyPageEvery: 0 });
    old.standIn.inject({ kind: 401, after: documentsFeed ? 1 : 2 });
    await expect(extract(pipeline)).rejects.toThrow("status 401");

    old.standIn.configure({ documentsFeed: true, emptyPageEvery: 3 });
    old.standIn.split("shop", "orders", "0");
    old.standIn.inject({ kind: "split", after: 1 });

    const notices: string[] = [];
    await extract(pipeline, { resume: true, onProgress: (event: any) => notices.push(event.message) });

    expect(notices).toContain("Resuming after 100 staged documents.");
    expect(await staged(pipeline)).toEqual(byId(ORDERS));
  });

  it("does not resume in a container that was created again", async () => {
    const pipeline = copy();
    await plan(pipeline, { shards: 2 });
    old.standIn.createContainer("shop", "orders");

    await expect(extract(pipeline, { resume: true })).rejects.toThrow("cannot be resumed");
  });

  it("does not take the run of another container for its own", async () => {
    const pipeline = copy();
    await extract(pipeline);

    await expect(load({ ...pipeline, source: oldOrders({ container: "invoices" }) })).rejects.toThrow(
      "No complete run",
    );
  });

  it("holds the partitions of all shards to one budget", async () => {
    const ruPerSecond = 100;
    const pipeline = copy({ ruPerSecond });
    const { runId } = await plan(pipeline, { shards: 2 });

    await Promise.all([0, 1].map((shard) => extract(pipeline, { runId: runId!, shard })));

    // A budget for each shard would make this twice the limit. A slow machine can only lower it.
    const { requestCharge, secondsFromFirstToLastCharge } = old.standIn.statistics();
    expect(requestCharge / secondsFromFirstToLastCharge).toBeLessThan(ruPerSecond * 1.4);

    await extract(pipeline, { runId: runId! });
    expect(await staged(pipeline)).toEqual(byId(ORDERS));
  });

  it.each([
    [{ connection: "AccountEndpoint=https://127.0.0.1/" }, "source.connection has no AccountKey"],
    [{ connection: undefined, endpoint: "http://127.0.0.1" }, "https address in source.endpoint"],
    [{ container: "Orders" }, /source.container: .*Orders does not exist/],
    [{ query: "SELECT * FORM c" }, /source.query: .*Syntax error/],
    [{ query: "SELECT TOP 1 * FROM c" }, "source.query: TOP"],
    [{ id: "uuid" }, "takes no id: uuid"],
  ])("names the source's key that is wrong in %j", async (source, message) => {
    const failure = await extract(copy(source)).catch((error) => error);

    expect(failure.message).toMatch(message);
    expect(failure.exitCode).toBe(2);
  });

  it("advises the reader's role to an identity without one", async () => {
    old.standIn.configure({ role: "none" });

    await expect(extract(copy(byEntraId()), { credential: testCredential() })).rejects.toMatchObject({
      hint: expect.stringMatching(/Data Reader.*source.endpoint/),
    });
  });
});

describe("a container that is both source and target", () => {
  const credential = testCredential();

  /** The source has another host name and another way to sign in. */
  function inPlace(target = {}) {
    const endpoint = old.endpoint.replace("127.0.0.1", "LOCALHOST");

    return {
      ...copy({ connection: undefined, endpoint }),
      target: oldOrders({ partitionKey: "/region", ...target }),
    };
  }

  async function expectRefused(command: Promise<unknown>) {
    await expect(command).rejects.toMatchObject({
      message: expect.stringMatching(/shop\/orders is also the source of/),
      exitCode: 2,
    });

    expect(old.standIn.statistics()).toMatchObject({ writes: 0, changes: [] });
  }

  it.each([
    [{ containerAction: "recreate", partitionKey: "/customer" }, {}],
    [{ containerAction: "recreate" }, { direct: true }],
    [{ deleteMissing: true }, { force: true }],
    [{}, {}],
  ])("is refused before any work, with %j and %j", async (target, options) => {
    const pipeline = inPlace(target);

    await expectRefused(run(pipeline, { credential, ...options }));
    expect(await runs(pipeline)).toEqual([]);
  });

  it("is refused by sync, and fails check", async () => {
    await expectRefused(sync(inPlace(), { credential, once: true }));

    expect(await check(inPlace(), { credential })).toMatchObject([
      { ok: true },
      { ok: true },
      { ok: false, message: expect.stringContaining("is also the source") },
    ]);
  });

  it("is refused by load and verify --fix, even where the source is not known", async () => {
    const pipeline = inPlace({ containerAction: "recreate" });
    await extract(pipeline, { credential });

    await expectRefused(load({ ...pipeline, source: undefined }));
    await expectRefused(verify(pipeline, { fix: true, extra: true, allow: ["delete-extra"] }));
    expect((await verify(pipeline)).ok).toBe(true);
  });

  it("is refused across the pipelines of a file", async () => {
    const { name, staging, source, target } = copy();

    const set = {
      name,
      staging,
      pipelines: {
        out: { source, target },
        back: {
          source: {
            type: "cosmos",
            connection: other.connectionString,
            database: "shop",
            container: "orders",
          },
          target: oldOrders({ containerAction: "recreate" }),
        },
      },
    } as any;
    set.pipelines.out.target.container = "spare";

    await expectRefused(check(set));
    await expectRefused(run(set));

    await extract(set);
    await expectRefused(load(set));
  });
});
