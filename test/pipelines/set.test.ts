import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import {
  audit,
  cat,
  check,
  clean,
  diff,
  extract,
  load,
  plan,
  preview,
  reconcile,
  run,
  runs,
  verify,
} from "../../pipelines/index.js";
import { indentJson } from "../../pipelines/terminal/indent-json.js";
import { startStandIn } from "../servers/cosmos.js";
import { startSqlServer } from "../servers/sqlserver.js";
import { cli, writePipeline } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";

let sql: Awaited<ReturnType<typeof startSqlServer>>;

beforeAll(async () => {
  sql = await startSqlServer();

  await sql.execute(`
    CREATE TABLE dbo.Customers (CustomerID int PRIMARY KEY, Name nvarchar(20));
    CREATE TABLE dbo.Orders (OrderID int PRIMARY KEY, CustomerID int NOT NULL);
    CREATE TABLE dbo.Lines (LineID int PRIMARY KEY, OrderID int);
    CREATE TABLE dbo.[<b>Log] (LogID int PRIMARY KEY);
    INSERT dbo.Customers VALUES (1, N'a'), (2, N'b');
    INSERT dbo.Orders VALUES (1, 1), (2, 1), (3, 2);
    INSERT dbo.Lines VALUES (1, 1), (2, 99);`);
});

afterAll(() => sql.stop());

async function startSet(pipelines: object, sections: object = {}) {
  const folder = tempFolder();
  const cosmos = await startStandIn();
  onTestFinished(() => cosmos.stop());

  const define = (members: object, more: object = {}) =>
    writePipeline(folder, {
      name: "shop",
      source: { type: "sqlserver", connection: sql.connectionString },
      target: { type: "cosmos", connection: cosmos.connectionString, database: "shop" },
      pipelines: members,
      ...more,
    });

  function setFile(name: string, documents: object[]) {
    writeFileSync(join(folder, `${name}.jsonl`), documents.map((each) => JSON.stringify(each)).join("\n"));
  }

  return { folder, define, setFile, file: define(pipelines, sections), standIn: cosmos.standIn };
}

const table = (name: string, source: object = {}) => ({
  source: { table: `dbo.${name}`, ...source },
  target: { container: name },
});

const files = (name: string) => ({
  source: { type: "files", path: `${name}.jsonl` },
  target: { container: name },
});

const SHOP = { customers: table("Customers"), orders: table("Orders") };

async function startFileSet() {
  const job = await startSet({ a: files("a"), b: files("b") });
  job.setFile("a", [{ id: "a1" }]);
  job.setFile("b", [{ id: "b1" }]);

  return job;
}

/** Stops the call once the run has its id, before any pipeline is extracted. */
async function interrupted(start: (options: object) => Promise<unknown>) {
  const stop = new AbortController();
  let runId = "";

  function onProgress(event) {
    if (event.type !== "run") return;

    runId = event.runId;
    stop.abort(new Error("Stopped."));
  }

  await expect(start({ signal: stop.signal, onProgress })).rejects.toThrow("Stopped.");
  return runId;
}

describe("a file with several pipelines", () => {
  it("is migrated under one run id, and names the tables that it does not carry", async () => {
    const { file, folder, define, standIn } = await startSet(SHOP, { skip: ["Lines"] });

    const migrated = await cli(["run", file]);
    expect(migrated.code).toBe(0);
    expect(migrated.stdout).toMatch(/but 1 table is not carried\. 5 read = 5 written/);
    expect([standIn.count("shop", "Customers"), standIn.count("shop", "Orders")]).toEqual([2, 3]);

    const listed = await runs(file);
    expect(listed.map(({ state }) => state)).toEqual(["verified", "verified"]);
    expect(listed[0]?.runId).toBe(listed[1]?.runId);

    expect(await reconcile(file)).toMatchObject({ ok: false, reconcile: { notCarried: ["dbo.<b>Log"] } });
    expect((await reconcile(file, { only: ["orders"] })).ok).toBe(true);

    await audit(file, { html: join(folder, "report.html") });
    const page = readFileSync(join(folder, "report.html"), "utf8");
    expect(page).toContain("1 table is not carried");
    expect(page).toContain("dbo.&#60;b&#62;Log");

    define(SHOP, { skip: ["Lines", "dbo.<b>Log"] });
    expect(await reconcile(file)).toMatchObject({ ok: true, reconcile: { notCarried: [] } });
  });

  it("has all its mistakes told at once, those that only the database shows included", async () => {
    const { file, standIn } = await startSet({
      customers: table("Customers", { tabel: "x" }),
      orders: table("Orders", { fields: { total: "Totl" } }),
      lines: table("Lynes"),
      "a,b": table("Lines"),
    });
    const lineOf = (text: string) =>
      readFileSync(file, "utf8")
        .split("\n")
        .findIndex((line) => line.includes(text)) + 1;

    const error = await run(file).catch((thrown) => thrown);

    expect(error.exitCode).toBe(2);
    expect(error.message.split("\n").map((line) => line.split(" ", 2).join(" "))).toEqual([
      `${file}:${lineOf("tabel")}: pipelines.customers.source.tabel`,
      `${file}:${lineOf("Totl")}: pipelines.orders.source.fields.total`,
      `${file}:${lineOf("dbo.Lynes")}: pipelines.lines.source.table`,
      `${file}:${lineOf("a,b")}: pipelines.a,b`,
    ]);
    expect(standIn.databases()).toEqual([]);
  });

  it("has a mistake in its defaults told once", async () => {
    const { file } = await startSet(SHOP, { source: { type: "sqlserver", connection: `\${NOT_SET}` } });

    await expect(check(file, { env: {} })).rejects.toThrow(
      /^[^\n]*:4: source.connection needs NOT_SET[^\n]*$/,
    );
  });

  it("writes nothing when one pipeline does not reconcile, or has a finding", async () => {
    const orphans = table("Orders", { embed: { lines: { table: "dbo.Lines", on: { OrderID: "OrderID" } } } });
    const { file, define, standIn } = await startSet({ ...SHOP, orders: orphans }, { reconcile: "require" });

    expect(await run(file)).toMatchObject({
      ok: false,
      pipelines: { orders: { reconcile: { balanced: false } } },
    });

    define({ ...SHOP, orders: table("Orders", { id: "{CustomerID}" }) });
    expect(await run(file)).toMatchObject({
      ok: false,
      pipelines: { orders: { audit: { loadable: false } } },
    });

    expect(standIn.databases()).toEqual([]);
  });

  it("never loads half of an interrupted extract, and resumes it as a whole", async () => {
    const { file, setFile, standIn } = await startFileSet();
    const first = await extract(file);

    setFile("a", [{ id: "a2" }]);
    const runId = await interrupted((options) => run(file, options));
    await extract(file, { runId, only: ["a"] });

    expect((await load(file)).pipelines).toMatchObject({
      a: { runId: first.runId },
      b: { runId: first.runId },
    });
    await expect(load(file, { runId })).rejects.toThrow(`Run ${runId} does not cover b.`);

    expect(await run(file, { resume: true })).toMatchObject({ ok: true, runId });
    expect(standIn.documents("shop", "a").map(({ id }) => id)).toContain("a2");
    expect((await run(file, { resume: true })).runId).not.toBe(runId);
  });

  it("takes each pipeline's newest run after --only, and lets a pipeline join later", async () => {
    const { file, define, setFile } = await startFileSet();
    const whole = await run(file);

    setFile("a", [{ id: "a1", changed: true }]);
    const part = await run(file, { only: ["a"] });

    expect(Object.keys(part.pipelines ?? {})).toEqual(["a"]);
    expect(await verify(file)).toMatchObject({
      ok: true,
      pipelines: { a: { runId: part.runId }, b: { runId: whole.runId } },
    });

    setFile("c", [{ id: "c1" }]);
    define({ a: files("a"), b: files("b"), c: files("c") });
    await expect(load(file)).rejects.toThrow(/^c: There is no complete run/);

    await run(file);
    expect(await diff(file)).toMatchObject({ changed: 0, unchanged: 2, notCompared: 1 });
    expect(await diff(file, whole.runId ?? "")).toMatchObject({ pipelines: { a: { changed: 1 } } });

    await clean(file, { runId: part.runId ?? "" });
    expect((await runs(file)).map(({ runId }) => runId)).not.toContain(part.runId);
  });

  it("is extracted and loaded by shards", async () => {
    const { file, standIn } = await startSet(SHOP);
    const runId = (await plan(file, { shards: 2 })).runId ?? "";

    for (const stage of [extract, load]) {
      for (const shard of [0, 1, undefined]) expect((await stage(file, { runId, shard })).ok).toBe(true);
    }

    expect([standIn.count("shop", "Customers"), standIn.count("shop", "Orders")]).toEqual([2, 3]);
  });

  it("takes --from for exactly one pipeline, and refuses what cannot be one unit", async () => {
    const { file, folder, setFile } = await startFileSet();
    const from = join(folder, "mended.jsonl");
    setFile("mended", [{ id: "b2" }]);

    await expect(run(file, { from })).rejects.toThrow("`from` gives the records of one pipeline");
    await expect(run(file, { direct: true })).rejects.toThrow("`direct`");
    await expect(run(file, { only: ["c"] })).rejects.toThrow('`only` names "c"');
    expect(await preview(file)).toEqual(['{"id":"a1"}', '{"id":"b1"}']);

    await run(file, { from, repair: true, only: ["b"] });

    const lines: string[] = [];
    for await (const line of cat(file, { only: ["b"] })) lines.push(line);
    expect(lines).toEqual(['{"id":"b2"}']);
  });
});

it("compares the last two runs of a single pipeline when it is given no ids", async () => {
  const { folder, setFile } = await startFileSet();
  const file = writePipeline(folder, { name: "one", source: files("a").source }, "one.yaml");

  await extract(file);
  await expect(diff(file)).rejects.toThrow("not two complete runs");

  for (const ids of [["x"], ["x", "y"]]) {
    setFile(
      "a",
      ids.map((id) => ({ id })),
    );
    await extract(file);
  }

  expect(await diff(file)).toMatchObject({ added: 1, removed: 0, unchanged: 1 });
});

it("indents a preview without changing a value", () => {
  const value = { a: [], b: {}, 'c,"{': [1, { d: null }, "x: ]\\"] };

  expect(indentJson(JSON.stringify(value))).toBe(JSON.stringify(value, null, 2));
  expect(indentJson("[9007199254740993,1.10]")).toBe("[\n  9007199254740993,\n  1.10\n]");
});

it("adds what a pipeline excludes to what the file excludes for all", async () => {
  const source = { type: "sqlserver", connection: sql.connectionString, exclude: "Name" } as const;
  const own = { table: "dbo.Customers", exclude: ["CustomerID"], fields: { "*": null, n: { value: 1 } } };

  expect(await preview({ name: "shop", source, pipelines: { customers: { source: own } } })).toEqual([
    '{"id":"1","n":1}',
    '{"id":"2","n":1}',
  ]);
});
