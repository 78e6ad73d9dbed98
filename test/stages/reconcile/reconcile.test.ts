import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { extract, type Result, reconcile, run } from "../../../pipelines/index.js";
import { describeStages } from "../../../pipelines/terminal/summary.js";
import { describeVerdict } from "../../../pipelines/terminal/verdict.js";
import { startStandIn } from "../../servers/cosmos.js";
import { cli, writePipeline } from "../../support/cli.js";
import { tempFolder } from "../../support/folders.js";
import { type DatabaseType, noticeCollector, useDatabases } from "../extract/tables/databases.js";

const { pipeline, servers } = useDatabases(`
  CREATE TABLE products (product int PRIMARY KEY, label varchar(9));
  CREATE TABLE orders (num int PRIMARY KEY, code varchar(9), wide decimal(38, 2));
  CREATE TABLE lines (line int PRIMARY KEY, num int, product int REFERENCES products (product), price decimal(9, 3));
  CREATE TABLE notes (note int PRIMARY KEY, num int);
  INSERT INTO products VALUES (1, 'tea'), (2, 'jam'), (3, 'unsold');
  INSERT INTO orders VALUES (1, '7', ${"9".repeat(36)}.99), (2, 'x', ${"9".repeat(36)}.99), (3, '9', NULL);
  INSERT INTO lines VALUES (11, 1, 1, 1.005), (12, 1, 2, 2.250), (21, 2, 1, 999999.999), (31, 3, NULL, -0.005);
  INSERT INTO notes VALUES (1, 1), (2, 404), (3, NULL)`);

const LINES = { table: "lines", on: { num: "num" }, embed: { item: { table: "products", one: true } } };
const NOTES = { table: "notes", on: { num: "num" } };
const ORDERS = { table: "orders", lossyNumbers: "string", embed: { lines: LINES } };

function jobOf(type: DatabaseType, source: object, more: object = {}) {
  return { ...pipeline({ type }, source), staging: { folder: tempFolder() }, ...more };
}

async function staged(type: DatabaseType, source: object) {
  const job = jobOf(type, source);
  await extract(job, { runId: "r" });

  return job;
}

const edited = (job, source: object) => ({ ...job, source: { ...job.source, ...source } });
const fileOf = (job, name: string) => join(job.staging.folder, "test", "r", name);

function editState(job, name: string, edit: (state: any) => void) {
  const state = JSON.parse(readFileSync(fileOf(job, name), "utf8"));

  edit(state);
  writeFileSync(fileOf(job, name), JSON.stringify(state));
}

/** Changes the staged text as a fault of the extract would have, so that the checksum agrees. */
function corrupt(job, from: RegExp, to: string) {
  editState(job, "manifest.json", (manifest) => {
    const [part] = manifest.parts;
    const text = readFileSync(fileOf(job, part.name), "utf8").replace(from, to);

    writeFileSync(fileOf(job, part.name), text);
    part.sha256 = createHash("sha256").update(text).digest("hex");
    part.count = text.split("\n").length - 1;
    manifest.documents = part.count;
  });
}

const printed = (result: Result) =>
  [...describeStages(result), ...describeVerdict(result, (...words) => words.join(" "))].join("\n");

describe.each(["sqlserver", "postgres"] as const)("%s", (type) => {
  const schema = type === "postgres" ? "public" : "dbo";

  it("finds rows without a parent where no index keeps the parent's columns unique", async () => {
    const job = await staged(type, { table: "lines", embed: { notes: NOTES } });
    const { ok, reconcile: found } = await reconcile(job);

    expect(ok).toBe(false);
    expect(found?.lookups).toMatchObject([{ path: "notes", expectedCopies: 2, withoutParent: 2 }]);
    expect(found?.examples.map(({ key }) => key).sort()).toEqual(["note = 2", "note = 3"]);
    expect((await reconcile(edited(job, { embed: { notes: { ...NOTES, orphans: "allow" } } }))).ok).toBe(
      true,
    );
  });

  it("accounts for every row, and totals beyond any type of the database", async () => {
    const result = await reconcile(await staged(type, ORDERS));
    const wide = `1${"9".repeat(36)}.98`;

    expect(result.ok).toBe(true);
    expect(result.reconcile).toMatchObject({
      tables: [
        { table: `${schema}.orders`, path: "", rows: 3, inDocuments: 3 },
        { table: `${schema}.lines`, path: "lines", rows: 4, inDocuments: 4, unexplained: 0 },
      ],
      lookups: [{ path: "lines.item", rows: 3, inNoDocument: 1, expectedCopies: 3, stagedCopies: 3 }],
    });
    expect(result.reconcile?.totals).toContainEqual({
      name: `${schema}.orders.wide`,
      source: wide,
      staged: wide,
    });
  });

  it.each([
    ["a dropped row", /,\{"line":12.*?\}\}/, "", "missing", "line = 12", [0, 1]],
    ["a doubled row", /,\{"line":12.*?\}\}/, "$&$&", "extra", "line = 12", [0, -1]],
    [
      "an invented row",
      /,\{"line":12(.*?\}\})/,
      '$&,{"line":13$1',
      "extra",
      'in the document with id "1"',
      [0, -1],
    ],
    ["a dropped document", /\{"id":"3".*\n/, "", "missing", "num = 3", [1, 1]],
    ["an altered digit", /999999\.999/, "999999.998", "different", "line = 21", [0, 0]],
    ["a lost lookup", /,"item":\{"product":2.*?\}/, "", "missing", "product = 2", [0, 0]],
  ])("catches %s, and names its key", async (_, from, to, kind, key, unexplained) => {
    const job = await staged(type, ORDERS);
    corrupt(job, from, to);

    const { ok, reconcile: found } = await reconcile(job);

    expect(ok).toBe(false);
    expect(found?.tables.map((table) => table.unexplained)).toEqual(unexplained);
    expect(found?.examples[0]).toMatchObject({ kind, key });
    expect(found?.sourceChange).toBe(type === "postgres" ? "unchanged" : "unknown");
  });

  it("says that the source has changed, and counts afresh each time", async () => {
    await servers[type].execute("CREATE TABLE live (n int PRIMARY KEY); INSERT INTO live VALUES (1)");
    const job = await staged(type, { table: "live" });
    expect((await reconcile(job)).ok).toBe(true);

    await servers[type].execute("INSERT INTO live VALUES (2)");
    expect((await reconcile(job)).reconcile).toMatchObject({
      sourceChange: "changed",
      examples: [{ kind: "missing", key: "n = 2" }],
    });

    await servers[type].execute(`DROP TABLE live; CREATE TABLE live (n int PRIMARY KEY, added int)`);
    await expect(reconcile(job)).rejects.toThrow(/schema.* has changed.*the field added is new/);
  });

  it("fails for orphans until they are allowed, and refuses any other edit", async () => {
    const job = await staged(type, { table: "orders", embed: { notes: NOTES } });
    const { ok, reconcile: found } = await reconcile(job);

    expect(ok).toBe(false);
    expect(found?.examples.map(({ key }) => key).sort()).toEqual(["note = 2", "note = 3"]);

    expect((await reconcile(edited(job, { embed: { notes: { ...NOTES, orphans: "allow" } } }))).ok).toBe(
      true,
    );
    await expect(
      reconcile(edited(job, { embed: { notes: { ...NOTES, limit: 1 } } }), { runId: "r" }),
    ).rejects.toThrow(/has been edited.*the field notes has changed/);
  });

  it("rounds totals as the mapping does, and counts rejected records apart", async () => {
    const lines = { table: "lines", on: { num: "num" }, values: { column: "price", round: 2, as: "string" } };
    const job = await staged(type, { table: "orders", fields: { code: { as: "number" } }, embed: { lines } });

    expect((await reconcile(job)).reconcile).toMatchObject({
      balanced: true,
      tables: [
        { inDocuments: 3, rejected: 1 },
        { inDocuments: 4, rejected: 1 },
      ],
      totals: [{ source: "1000003.25", staged: "1000003.25" }],
    });
  });

  it.each([undefined, "num"])("counts a query with key %s again, with its user's totals", async (key) => {
    const nested =
      type === "postgres"
        ? "SELECT json_agg(l) FROM lines l WHERE l.num = o.num"
        : "SELECT price FROM lines l WHERE l.num = o.num FOR JSON PATH";
    const job = await staged(type, {
      query: `SELECT num, (${nested}) AS items FROM orders o`,
      jsonColumns: "items",
      key,
    });

    const totals = {
      lines: { sql: "SELECT COUNT(*) FROM lines", count: "items" },
      amount: { sql: "SELECT SUM(price) FROM lines;", sum: "items.price" },
      wrong: { sql: "SELECT COUNT(*) FROM notes", count: "items" },
    };

    expect((await reconcile(edited(job, { totals }))).reconcile).toMatchObject({
      balanced: false,
      tables: [{ rows: 3, inDocuments: 3 }],
      totals: [
        { name: "lines", source: "4", staged: "4" },
        { name: "amount", source: "1000003.249", staged: "1000003.249" },
        { name: "wrong", source: "3", staged: "4" },
      ],
    });

    const withTotal = (sql: string) => reconcile(edited(job, { totals: { t: { sql, count: "num" } } }));
    await expect(withTotal("SELECT num FROM orders")).rejects.toThrow(/totals.t.sql .* several rows/);
    await expect(withTotal("DELETE FROM orders")).rejects.toThrow(
      type === "postgres" ? /totals.t.sql must be one SELECT/ : /could change the database/,
    );
  });
});

it("leaves NaN and the infinities out of a total, on both sides", async () => {
  await servers.postgres.execute(`CREATE TABLE odd (n oid PRIMARY KEY, x numeric, y numeric(5, 1), m money);
    INSERT INTO odd VALUES (1, 'NaN', 'NaN', 1.25), (2, 'Infinity', 1, 2), (3, 1.5, 2, NULL)`);

  const { reconcile: found } = await reconcile(await staged("postgres", { table: "odd" }));

  expect(found?.balanced).toBe(true);
  expect(found?.totals.map(({ source }) => source)).toEqual(["6", "1.5", "3", "3.25"]);
});

it("fails for a policy that hides rows, now or when the run began, until that is allowed", async () => {
  await servers.postgres.execute(`CREATE TABLE guarded (n int PRIMARY KEY); CREATE ROLE reader LOGIN PASSWORD 'pw';
    GRANT SELECT ON guarded TO reader`);

  const url = Object.assign(new URL(servers.postgres.connectionString), {
    username: "reader",
    password: "pw",
  });
  const source = { table: "guarded", connection: url.href };
  const failed = { ok: false, reconcile: { restrictions: [{ kind: "row-level-security" }] } };

  const before = await staged("postgres", source);
  await servers.postgres.execute("ALTER TABLE guarded ENABLE ROW LEVEL SECURITY");
  expect(await reconcile(before)).toMatchObject(failed);

  const during = await staged("postgres", source);
  await servers.postgres.execute("ALTER TABLE guarded DISABLE ROW LEVEL SECURITY");
  expect(await reconcile(during)).toMatchObject(failed);

  expect((await reconcile(edited(during, { hiddenRows: "allow" }))).ok).toBe(true);
});

it("resumes after the last range that it counted", async ({ skip }) => {
  const standIn = servers.sqlserver.standIn ?? skip();
  const job = await staged("sqlserver", { table: "notes", reconcilePageSize: 1, parallel: 1, retries: 0 });
  const { notices, onProgress } = noticeCollector();

  standIn.fail({ match: /SUM.*s2c_low0/s, error: 1205 });
  await expect(reconcile(job)).rejects.toMatchObject({ exitCode: 1 });

  const before = standIn.requests.length;
  const result = await reconcile(job, { onProgress });
  const sums = standIn.requests.slice(before).filter(({ sql }) => sql.includes("SUM(CAST"));

  expect(result).toMatchObject({ ok: true, reconcile: { tables: [{ rows: 3, inDocuments: 3 }] } });
  expect(notices).toEqual([expect.stringMatching(/^Resuming the reconcile/)]);
  expect(sums.map(({ sql }) => sql.includes("s2c_low0"))).toEqual([true, true, true]);
});

it("prints the table, and exits 3", async () => {
  const job = await staged("postgres", { table: "orders", where: "num > 1", embed: { notes: NOTES } });
  const { code, stdout } = await cli(["reconcile", writePipeline(tempFolder(), job)]);

  expect(code).toBe(3);
  expect(stdout).toContain(
    [
      "Table          Rows  In documents  Filtered  Without a parent  Unexplained",
      "public.orders     3             2         1                              0",
      "public.notes      3             0         1                 2            0",
    ].join("\n"),
  );
});

describe("run", () => {
  const WITH_ORPHANS = { table: "orders", lossyNumbers: "string", embed: { notes: NOTES } };
  let cosmos: Awaited<ReturnType<typeof startStandIn>>;
  let target: object;

  beforeAll(async () => {
    cosmos = await startStandIn();
    target = { type: "cosmos", connection: cosmos.connectionString, database: "shop", container: "orders" };
  });

  afterAll(() => cosmos.stop());

  it("reports by default, and does not close as if all were accounted for", async () => {
    const result = await run(jobOf("postgres", WITH_ORPHANS, { target }));

    expect(result).toMatchObject({ ok: true, reconcile: { balanced: false }, load: { written: 3 } });
    expect(printed(result)).toMatch(
      /^Done in .*, but the source is not accounted for: 2 rows without a parent\./m,
    );
  });

  it("loads nothing under require, until the orphans are allowed", async () => {
    const job = jobOf("postgres", WITH_ORPHANS, { target, reconcile: "require" });
    const refused = await run(job, { runId: "r" });

    expect(refused.ok).toBe(false);
    expect(refused.load).toBeUndefined();

    const allowed = edited(job, { embed: { notes: { ...NOTES, orphans: "allow" } } });
    expect(await run(allowed, { runId: "r" })).toMatchObject({ ok: true, load: { written: 3 } });
  });

  it("goes on when it cannot count, unless that is required, and does not try when it is off", async () => {
    const source = {
      query: "SELECT num FROM orders",
      key: "num",
      totals: { t: { sql: "SELECT 1 FROM nil", count: "num" } },
    };
    const runWith = (mode: string) => run(jobOf("postgres", source, { target, reconcile: mode }));

    expect(printed(await runWith("report"))).toMatch(/^Done in .*, but the run was not reconciled/m);
    expect(printed(await runWith("off"))).not.toMatch(/reconcile/);
    await expect(runWith("require")).rejects.toThrow(/nil/);
  });

  it("says nothing of files under report, and refuses them where proof is asked for", async () => {
    const from = join(tempFolder(), "orders.jsonl");
    writeFileSync(from, '{"id":"1"}\n');

    const job = jobOf("postgres", ORDERS, { target });
    const strict = { ...job, reconcile: "require" };

    expect(printed(await run(job, { from, runId: "r" }))).not.toMatch(/reconcile/);
    expect((await run(strict, { from, repair: true })).ok).toBe(true);

    await expect(run(strict, { from })).rejects.toThrow(/`from` cannot be reconciled/);
    await expect(run(strict, { direct: true })).rejects.toThrow(/`direct` stages nothing/);
    await expect(reconcile(job, { runId: "r" })).rejects.toThrow(/was read from files/);
    await expect(reconcile({ ...job, source: { type: "files", path: from } })).rejects.toThrow(
      /only a SQL database/,
    );
  });
});
