// The totals that an extract expects, and what each stage says that a stop keeps.

import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { audit, extract, load, plan, run } from "../../pipelines/index.js";
import type { StageProgress } from "../../shared/context.js";
import { literal } from "../../shared/duckdb/sql-text.js";
import { startSqlServer } from "../servers/sqlserver.js";
import { cli, writePipeline } from "../support/cli.js";
import { withDuckDb } from "../support/duckdb.js";
import { tempFolder } from "../support/folders.js";
import { startJob } from "../support/job.js";
import { writeLines } from "../support/stage-lines.js";

const documents = (count: number, pad = 0) =>
  Array.from({ length: count }, (_, index) => ({ id: String(100_000 + index), pad: "x".repeat(pad) }));

const staged = (source: object, more = {}): any => ({
  name: "orders",
  source,
  staging: { folder: tempFolder() },
  ...more,
});

/** The progress of one stage, which is stopped once it has passed `stopAfter` documents. */
async function watch(stage: string, call: (options) => Promise<unknown>, stopAfter = Infinity) {
  const events: StageProgress[] = [];
  const stop = new AbortController();

  function onProgress(event) {
    if (event.stage !== stage) return;

    events.push(event);
    if (event.documents > stopAfter) stop.abort();
  }

  await call({ onProgress, signal: stop.signal }).catch((error) => {
    if (!stop.signal.aborted) throw error;
  });
  expect(stop.signal.aborted).toBe(stopAfter !== Infinity);

  return events;
}

const watchExtract = (pipeline, choices = {}, stopAfter?: number) =>
  watch("extract", (options) => extract(pipeline, { ...options, ...choices }), stopAfter);

/** The totals that were given while the end was still to come. */
const totalsOf = (events: StageProgress[]) => [
  ...new Set(
    events.filter(({ documents }) => documents < events.at(-1)!.documents).map((each) => each.totalDocuments),
  ),
];

describe("the total of a database's extract", () => {
  let sql: Awaited<ReturnType<typeof startSqlServer>>;

  beforeAll(async () => {
    sql = await startSqlServer();
    await sql.execute(`
      CREATE TABLE dbo.Orders (id int PRIMARY KEY);
      INSERT dbo.Orders SELECT value FROM GENERATE_SERIES(1, 600)`);
  });

  afterAll(() => sql.stop());

  const from = (settings: object, more?: object) =>
    staged({ type: "sqlserver", connection: sql.connectionString, pageSize: 20, ...settings }, more);

  it.each([
    ["a counted table", { table: "Orders" }, 600],
    ["a counted table under a condition", { table: "Orders", where: "id <= 400" }, 400],
    ["a table's statistics", { table: "Orders", parallel: 1 }, 600],
    ["a query with a key", { query: "SELECT id FROM Orders", key: "id" }, 600],
    ["statistics under a condition", { table: "Orders", parallel: 1, where: "id <= 400" }, undefined],
  ])("is right or absent for %s", async (_, settings, total) => {
    expect(totalsOf(await watchExtract(from(settings)))).toEqual([total]);
  });

  it("is the shard's own, also after a stop, which keeps what it says", async () => {
    const pipeline = from({ table: "Orders" });
    const { runId } = await plan(pipeline, { shards: 3 });

    const { saved } = (await watchExtract(pipeline, { runId, shard: 1 }, 10)).at(-1)!;
    const resumed = await watchExtract(pipeline, { runId, shard: 1 });

    expect(saved).toBeGreaterThan(0);
    expect(resumed[0]).toMatchObject({ saved, totalDocuments: 200 });
    expect(resumed.at(-1)).toMatchObject({ documents: 200, saved: 200, totalDocuments: 200 });
  });

  it("includes the pipelines that wait for their turn", async () => {
    const pipelines = Object.fromEntries(
      [..."abcdef"].map((name) => [name, { source: { table: "Orders" } }]),
    );
    const events = await watchExtract(from({ pageSize: 300 }, { pipelines }));

    expect(totalsOf(events.filter(({ documents }) => documents > 0))).toEqual([3600]);
  });
});

describe("the total of an extract from files", () => {
  it("is judged by their bytes, also after a stop", async () => {
    const folder = tempFolder();
    for (const name of ["a", "b"]) writeLines(folder, documents(1000, 4000), `${name}.jsonl`);

    const pipeline = staged({ type: "files", path: join(folder, "*.jsonl") });
    const stopped = await watchExtract(pipeline, { runId: "r" }, 1300);
    const resumed = await watchExtract(pipeline, { runId: "r" });

    expect(stopped[0]!.totalDocuments).toBeUndefined();

    for (const { totalDocuments } of [stopped.at(-1)!, ...resumed])
      expect(Math.abs(totalDocuments! - 2000)).toBeLessThan(50);
  });

  it("is the row count of Parquet", async () => {
    const path = join(tempFolder(), "in.parquet");
    const rows = "SELECT range AS id, repeat('x', 500) AS pad FROM range(10000)";
    await withDuckDb((database) => database.run(`COPY (${rows}) TO ${literal(path)} (FORMAT parquet)`));

    expect(totalsOf(await watchExtract(staged({ type: "files", path })))).toContain(10_000);
  });

  it("is the row count of a Delta table, unless a condition leaves some out", async () => {
    const path = join(tempFolder(), "table");
    const source = { type: "files", path: writeLines(tempFolder(), documents(6000, 500)) };
    await run(staged(source, { target: { type: "delta", path, keys: ["id"] } }), { verify: false });

    const totalsUnder = async (where?: string) =>
      totalsOf(await watchExtract(staged({ type: "delta", path, where })));

    expect(await totalsUnder()).toEqual([6000]);
    expect(await totalsUnder("id > '100100'")).toEqual([undefined]);
  });
});

it("gives no total for a set's audit while that of a waiting pipeline is unknown", async () => {
  const source = { type: "files", path: writeLines(tempFolder(), documents(10)) };
  const pipeline = staged(source, { pipelines: Object.fromEntries([..."abcdef"].map((name) => [name, {}])) });
  await extract(pipeline);

  const events = await watch("audit", (options) => audit(pipeline, options));

  expect([...new Set(events.map(({ totalDocuments }) => totalDocuments))]).toEqual([undefined, 60]);
});

describe("a stop", () => {
  it("of a set's load is not blamed on the reconcile, which one pipeline goes without", async () => {
    const sql = await startSqlServer();
    onTestFinished(() => sql.stop());
    await sql.execute("CREATE TABLE dbo.Orders (id int PRIMARY KEY); INSERT dbo.Orders VALUES (1), (2)");

    const { pipeline, folder, standIn } = await startJob([], { target: { retrySeconds: 0.01 } });
    const file = writePipeline(folder, {
      ...pipeline,
      source: { type: "sqlserver", connection: sql.connectionString, table: "Orders" },
      pipelines: { a: {}, b: { reconcile: "off", target: { container: "b" } } },
    });
    standIn.inject({ kind: 503, times: 1000 });

    const { code, stderr } = await cli(["run", file]);

    expect(code).toBe(1);
    expect(stderr).not.toContain("The reconcile stopped");
  });

  it("of a verify is not blamed on the audit that it had to make first", async () => {
    const { pipeline, file, standIn } = await startJob(documents(3), { target: { retrySeconds: 0.01 } });
    await extract(pipeline);
    standIn.inject({ kind: 503, on: "any", times: 1000 });

    const { code, stderr } = await cli(["verify", file()]);

    expect(code).toBe(1);
    expect(stderr).not.toContain("The audit stopped");
  });

  it("of an audit keeps only whole parts", async () => {
    const { pipeline } = await startJob(documents(900, 3000), { staging: { partBytes: 1024 * 1024 } });
    await extract(pipeline);

    const stopped = (await watch("audit", (options) => audit(pipeline, options), 400)).at(-1)!;
    const resumed = await watch("audit", (options) => audit(pipeline, options));

    // A part that is taken over is saved as soon as it is counted, and one that is read is not.
    const takenOver = resumed[resumed.findIndex(({ documents, saved }) => documents !== saved) - 1]!;

    expect(stopped.saved).toBe(takenOver.saved);
  });

  it("of a load counts as saved exactly what is not sent again", async () => {
    const { pipeline, standIn } = await startJob(documents(3000));
    await extract(pipeline);

    const { saved } = (await watch("load", (options) => load(pipeline, options), 500)).at(-1)!;
    const before = standIn.statistics().writes;
    await load(pipeline);

    expect(saved).toBeGreaterThan(500);
    expect(standIn.statistics().writes - before).toBe(3000 - saved!);
  });
});
