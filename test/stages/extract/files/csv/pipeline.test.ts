import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { cat, catRejected, check, extract, preview, run } from "../../../../../pipelines/index.js";
import { type PostgresServer, startPostgres } from "../../../../servers/postgres.js";
import { collect } from "../../../../support/context.js";
import { tempFolder } from "../../../../support/folders.js";
import { startJob } from "../../../../support/job.js";

function fileOf(content: string | Buffer) {
  const path = join(tempFolder(), "orders.csv");
  writeFileSync(path, content);

  return path;
}

async function pipelineFor(content: string, settings: object = {}) {
  const { pipeline } = await startJob([]);

  return { ...pipeline, source: { type: "files", path: fileOf(content), key: "n", ...settings } };
}

it("checks and loads a CSV file, and then its mended rows", async () => {
  const pipeline = await pipelineFor("n,total\n1,1.50\n2,oops\n3\n", { columns: { total: "decimal" } });
  Object.assign(pipeline, { maxRejects: 2 });

  expect((await check(pipeline))[0]).toMatchObject({ section: "source", ok: true });
  expect(await run(pipeline)).toMatchObject({ extract: { documents: 1, rejected: 2 }, load: { written: 1 } });

  const rejected = (await collect(catRejected(pipeline))).map(({ record }) => `${record}\n`).join("");
  const from = fileOf(rejected.replace("oops", "2.50").replace("3\n", "3,\n"));

  expect(await run(pipeline, { from, repair: true })).toMatchObject({ ok: true, load: { written: 2 } });
  expect(await collect(cat(pipeline))).toEqual(['{"id":"2","n":"2","total":2.50}', '{"id":"3","n":"3"}']);
});

it("reports a cell that does not fit its column's type as not-convertible, with its line and advice", async () => {
  const pipeline = await pipelineFor("n,total\n1,1.50\n2,oops\n", { columns: { total: "decimal" } });

  expect((await run(pipeline)).audit?.findings).toMatchObject([
    {
      kind: "not-convertible",
      count: 1,
      advice: expect.stringContaining("`columns` for CSV"),
      examples: [{ position: expect.stringContaining("line 3"), reason: expect.stringContaining("oops") }],
    },
  ]);
});

it("suggests columns that can be pasted, and no number for leading zeros", async () => {
  const pipeline = await pipelineFor("n,zip,Unit price,day,paid\n1,10115,1.5,2024-03-01,t\n2,01067,2,,f\n");
  const notices: string[] = [];
  const onProgress = (event) => event.type === "notice" && notices.push(event.message);

  await preview(pipeline, { onProgress });
  const pasted = parse(notices[0]!.slice(notices[0]!.indexOf("columns:")));
  await preview({ ...pipeline, source: { ...pipeline.source, ...pasted } }, { onProgress });

  expect(pasted).toEqual({ columns: { n: "int", "Unit price": "decimal", day: "date", paid: "boolean" } });
  expect(notices).toHaveLength(1);
});

it("resumes among rows that span lines, but not with other settings", async () => {
  const numbers = Array.from({ length: 20_000 }, (_, n) => String(n));
  const pipeline = await pipelineFor(`n,a\n${numbers.map((n) => `${n},"x\n${"y".repeat(60)}"\n`).join("")}`);
  pipeline.staging = { ...pipeline.staging, partBytes: 100_000 };

  const stop = new AbortController();
  const onProgress = (event) => event.type === "progress" && stop.abort(new Error("stop"));
  await expect(extract(pipeline, { runId: "r", signal: stop.signal, onProgress })).rejects.toThrow("stop");

  const changed = { ...pipeline, source: { ...pipeline.source, nullText: "x" } };
  await expect(extract(changed, { runId: "r" })).rejects.toMatchObject({ exitCode: 2 });

  await extract(pipeline, { runId: "r" });
  expect((await collect(cat(pipeline))).map((line) => JSON.parse(line).id)).toEqual(numbers);
});

describe("what PostgreSQL's COPY writes", () => {
  const columns = {
    n: "bigint",
    note: "text",
    total: "decimal",
    price: "money",
    ratio: "float",
    share: "real",
    paid: "boolean",
    day: "date",
    clock: "time(3)",
    placed: "timestamp",
    sent: "timestamptz",
    guid: "uuid",
    bytes: "binary",
    lines: "json",
  };
  let server: PostgresServer;

  beforeAll(async () => {
    server = await startPostgres();
    await server.execute(String.raw`
      CREATE TABLE orders (n bigint PRIMARY KEY, note text, total numeric(19, 4), price money, ratio float8,
        share real, paid boolean, day date, clock time(3), placed timestamp, sent timestamptz, guid uuid,
        bytes bytea, lines jsonb);
      INSERT INTO orders VALUES
        (1, E'a,"b"\t\\\\c/\r\n😀', -10.5, -1234.5, 0.3, 0.15, true, '2024-03-01', '08:00:00.5',
         '2024-03-01 08:00:00.12', '2024-03-01 01:00:00.5+02', '6f9619ff-8b86-d011-b42d-00c04fc964ff',
         '\xfffefd', '{"b": 1.10, "a": ["x\"y"]}'),
        (2, '', 'NaN', 0, 1e300, '-Infinity', false, '0001-01-01', '00:00', 'infinity', '2024-03-01 00:00+00',
         NULL, '', '[]');
      INSERT INTO orders (n, note) VALUES (3, NULL), (4, 'NULL'), (5, '\N'), (6, ' '), (638000000000000123, '\.');
    `);
  });

  afterAll(() => server.stop());

  it.each([
    ["(FORMAT csv, HEADER)", { quoting: "double", nullText: "" }],
    [
      "(FORMAT csv, FORCE_QUOTE *, DELIMITER ';', NULL 'nil')",
      { quoting: "double", nullText: "nil", header: false },
    ],
    ["(FORMAT text)", { quoting: "copy-text", header: false }],
  ])("%s gives the documents of the table", async (options, settings) => {
    const path = fileOf(await server.copyOut(`COPY orders TO STDOUT ${options}`));
    const table = { type: "postgres", connection: server.connectionString, table: "orders" };
    const documentsOf = (source) => preview({ name: "test", source }, { limit: 10 });

    const documents = await documentsOf({ type: "files", path, key: "n", columns, ...settings });

    expect(documents).toHaveLength(7);
    expect(documents).toEqual(await documentsOf(table));
  });
});
