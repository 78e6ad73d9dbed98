import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { extract, plan, reconcile } from "../../pipelines/index.js";
import { startAzurite } from "../servers/azurite.js";
import { startStandIn } from "../servers/cosmos.js";
import { startPostgres } from "../servers/postgres.js";
import { writePipeline } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";
import { writeLines } from "../support/stage-lines.js";
import { canRunSpark, JOB, python, submit } from "./spark-cluster.js";

const ORDERS = 20_000;
const TARGET = { type: "cosmos", connection: "${COSMOS_CONNECTION}", database: "store", container: "orders" };

async function started<Server extends { stop(): Promise<unknown> }>(starting: Promise<Server>) {
  const server = await starting;
  onTestFinished(async () => void (await server.stop()));

  return server;
}

function textBelow(folder: string, wanted: RegExp) {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((path) => wanted.test(path))
    .map((path) => readFileSync(join(folder, path), "utf8"))
    .join("\n");
}

describe.skipIf(!python)("the job's source", () => {
  test.each([
    ["ruff", "check", "--no-cache"],
    ["ruff", "format", "--diff", "--no-cache"],
    ["mypy", "--strict", "--cache-dir", ".cache/mypy"],
  ])("passes %s %s", async (...words) => {
    const complaint = await python!.run(["-m", ...words, JOB]).then(
      () => "",
      (error) => error.stdout + error.stderr,
    );

    expect(complaint).toBe("");
  });
});

describe.skipIf(!canRunSpark)("on Spark", () => {
  test("a file with several pipelines moves those that --only names", async () => {
    const cosmos = await started(startStandIn());
    const folder = tempFolder();
    const path = writeLines(folder, [{ id: "1" }, { id: "2" }]);

    const pipeline = writePipeline(folder, {
      name: "shop",
      source: { type: "files", path },
      target: TARGET,
      pipelines: Object.fromEntries(["a", "b", "c"].map((name) => [name, { target: { container: name } }])),
    });

    const job = await submit("local[2]", [pipeline, "--shards", "2", "--only", "a,b", "--json"], folder, {
      COSMOS_CONNECTION: cosmos.connectionString,
    });
    const moved = { load: { written: 2 }, verify: { matched: 2 } };

    expect((await job.ended).summary()).toMatchObject({ ok: true, pipelines: { a: moved, b: moved } });
    expect(cosmos.standIn.containers("store").sort()).toEqual(["a", "b"]);
  });

  test("two executors, of which one is lost, move PostgreSQL through Azurite to the Cosmos DB stand-in", async () => {
    const postgres = await started(startPostgres());
    const azurite = await started(startAzurite({ local: true }));
    const cosmos = await started(startStandIn());
    const { standIn } = cosmos;

    await postgres.execute(`
      CREATE TABLE orders (number integer PRIMARY KEY, total numeric(12, 2));
      INSERT INTO orders SELECT n, n / 4.0 FROM generate_series(1, ${ORDERS}) n`);

    const folder = tempFolder();
    const pipeline = writePipeline(folder, {
      name: "orders",
      source: { type: "postgres", connection: "${SQL_CONNECTION}", table: "orders" },
      staging: { connection: "${STORAGE_CONNECTION}", partBytes: 100_000 },
      target: { ...TARGET, containerAction: "recreate", write: "insert" },
    });

    const partway = standIn.holdAfterWrites(ORDERS / 8);
    const job = await submit("local-cluster[2,1,512]", [pipeline, "--shards", "4", "--json"], folder, {
      SQL_CONNECTION: postgres.connectionString,
      STORAGE_CONNECTION: azurite.connectionString,
      COSMOS_CONNECTION: cosmos.connectionString,
    });
    const executorLogs = join(job.home, "work");
    onTestFinished(() => rmSync(executorLogs, { recursive: true, force: true }));

    expect(await Promise.race([partway, job.ended.then(({ stdout }) => stdout)])).toBeUndefined();

    const processes = job.processes();
    const executors = processes.filter(({ words }) => words.includes("CoarseGrainedExecutorBackend"));
    expect(executors).toHaveLength(2);

    process.kill(executors[0]!.pid, "SIGKILL");
    standIn.release();

    const { code, stdout, stderr, summary } = await job.ended;

    expect(summary()).toMatchObject({
      ok: true,
      plan: { shards: 4 },
      extract: { documents: ORDERS },
      load: { rejected: 0 },
      verify: { matched: ORDERS, missing: 0, different: 0 },
    });
    expect(summary().load.written + summary().load.unchanged).toBe(ORDERS);
    expect(code).toBe(0);

    // The tasks read the container, each its share, and the driver only adds up.
    expect(stdout).toContain("Finishing the verify that shards began");
    expect(standIn.statistics().documentsScanned).toBeLessThan(ORDERS * 1.1);

    expect(standIn.count("store", "orders")).toBe(ORDERS);
    expect(standIn.statistics().overwrites).toBe(0);
    expect(standIn.statistics().changes.filter((change) => change.endsWith("/colls"))).toHaveLength(1);

    const events = textBelow(folder, /\/events_[^/]*\d$/);
    const logs = textBelow(executorLogs, /std(out|err)$/);
    expect(events).toContain("ExecutorLostFailure");
    expect(logs).toContain("CoarseGrainedExecutorBackend");

    const seen = [stdout, stderr, events, logs, JSON.stringify(processes)];
    const secrets = [
      new URL(postgres.connectionString).password,
      /AccountKey=([^;]+)/.exec(azurite.connectionString)![1]!,
      cosmos.key,
    ];
    expect(secrets.filter((secret) => seen.some((text) => text.includes(secret)))).toEqual([]);
  });

  test("rows without a parent hold back the load only under reconcile: require", async () => {
    const postgres = await started(startPostgres());
    const cosmos = await started(startStandIn());

    await postgres.execute(`
      CREATE TABLE orders (number integer PRIMARY KEY);
      CREATE TABLE lines (line integer PRIMARY KEY, number integer REFERENCES orders);
      INSERT INTO orders VALUES (1), (2);
      INSERT INTO lines VALUES (1, 1), (2, NULL)`);

    async function moveWith(sections: object) {
      const folder = tempFolder();
      const pipeline = writePipeline(folder, {
        name: "orders",
        source: {
          type: "postgres",
          connection: "${SQL_CONNECTION}",
          table: "orders",
          embed: { lines: { table: "lines" } },
        },
        target: TARGET,
        ...sections,
      });

      const job = await submit("local[2]", [pipeline, "--shards", "1", "--json"], folder, {
        SQL_CONNECTION: postgres.connectionString,
        COSMOS_CONNECTION: cosmos.connectionString,
      });
      const { code, summary } = await job.ended;

      return { code, ...summary() };
    }

    const refused = { reconcile: { balanced: false, required: true } };
    const pipelines = {
      strict: { reconcile: "require" },
      lax: { reconcile: "off", target: { container: "lax" } },
    };

    expect(await moveWith({ reconcile: "require" })).toMatchObject({ code: 3, ...refused });
    expect(await moveWith({ pipelines })).toMatchObject({ code: 3, pipelines: { strict: refused } });
    expect(cosmos.standIn.statistics().changes).toEqual([]);

    expect(await moveWith({})).toMatchObject({
      code: 0,
      reconcile: { balanced: false, required: false },
      verify: { matched: 2 },
    });
  });

  test("a job that is submitted again keeps its run's balance, although the source has moved on", async () => {
    const postgres = await started(startPostgres());
    const cosmos = await started(startStandIn());
    const folder = tempFolder();

    const pipeline = writePipeline(folder, {
      name: "orders",
      source: { type: "postgres", connection: postgres.connectionString, table: "orders" },
      target: { ...TARGET, connection: cosmos.connectionString },
      reconcile: "require",
    });

    await postgres.execute("CREATE TABLE orders (number integer PRIMARY KEY); INSERT INTO orders VALUES (1)");
    await plan(pipeline, { runId: "r", shards: 1 });
    await extract(pipeline, { runId: "r" });
    await reconcile(pipeline, { runId: "r" });
    await postgres.execute("INSERT INTO orders VALUES (2)");

    const job = await submit("local[2]", [pipeline, "--shards", "1", "--run", "r", "--json"], folder);
    const { code, summary } = await job.ended;

    expect({ code, ...summary() }).toMatchObject({ code: 0, verify: { matched: 1 } });
  });

  async function onFiles(sections: object, lines: (string | object)[], words: string[], secrets = {}) {
    const folder = tempFolder();
    const source = { type: "files", path: writeLines(folder, lines) };
    const pipeline = writePipeline(folder, { name: "orders", source, ...sections });

    const job = await submit("local[2]", [pipeline, "--shards", "2", ...words], folder, secrets);
    return { folder, ...(await job.ended) };
  }

  test("findings within maxRejects are rejected, and a shard that stopped is tried again", async () => {
    const { standIn, connectionString } = await started(startStandIn());
    const lines = [{ id: "a" }, "broken", { id: "b/c" }];

    // The loader does not retry this by itself.
    standIn.inject({ kind: 403, on: "documents" });
    const { code, stderr, summary } = await onFiles({ target: TARGET, maxRejects: 2 }, lines, ["--json"], {
      COSMOS_CONNECTION: connectionString,
    });

    expect(stderr).toMatch(/To resume: sql2cosmos load .* --shard 0/);
    expect(summary()).toMatchObject({ ok: false, load: { written: 1, rejected: 2 }, verify: { matched: 1 } });
    expect(code).toBe(3);
  });

  test("too many findings end the job before the target is touched", async () => {
    const { standIn, connectionString } = await started(startStandIn());

    const { code, stdout } = await onFiles({ target: TARGET }, [{ id: "b/c" }], [], {
      COSMOS_CONNECTION: connectionString,
    });

    expect(stdout).toMatch(/id-invalid \(1\).*\nThe data needs attention\.\n$/);
    expect(code).toBe(3);
    expect(standIn.statistics().requests).toBe(0);
  });

  test("a mistake that a task finds is final", async () => {
    const { standIn, connectionString } = await started(startStandIn());
    standIn.createContainer("store", "orders", { partitionKey: "/other" });

    const { code, summary } = await onFiles(
      { target: TARGET },
      [{ id: "a" }],
      ["--json", "--attempts", "99"],
      {
        COSMOS_CONNECTION: connectionString,
      },
    );

    expect(summary().error.message).toMatch(/^load failed for 2 of 2 shards.*\/other/);
    expect(code).toBe(2);
  });

  test("a Delta table is loaded in one piece", async () => {
    const target = { type: "delta", path: "table" };
    const { code, summary, folder } = await onFiles({ target }, [{ id: "a" }, { id: "b" }], ["--json"]);

    expect(summary()).toMatchObject({ ok: true, load: { written: 2 }, verify: { matched: 2 } });
    expect(existsSync(join(folder, "table/_delta_log"))).toBe(true);
    expect(code).toBe(0);
  });
});
