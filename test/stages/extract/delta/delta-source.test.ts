import { readFileSync, rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { cat, extract, plan } from "../../../../pipelines/index.js";
import { logPath } from "../../../../shared/delta/log/log-files.js";
import { sliceFiles } from "../../../../stages/extract/delta/slices.js";
import { collect, testContext } from "../../../support/context.js";
import { creation, openSource, TestTable } from "../../../support/delta.js";
import { tempFolder } from "../../../support/folders.js";

const { signal } = testContext();

/** Versions 0, 1 and 2 each add three rows, for the years 2020, 2021 and 2022. */
async function threeYears(metadata: object = {}) {
  const table = new TestTable();

  for (const version of [0, 1, 2]) {
    const year = String(2020 + version);
    const query = `SELECT range AS n FROM range(${version * 3}, ${version * 3 + 3})`;
    const start =
      version === 0 ? creation({ n: "long", year: "int" }, { partitionColumns: ["year"], ...metadata }) : [];
    const file = await table.parquet(`year=${year}/a [1].parquet`, query, { partitionValues: { year } });

    table.commit(version, { commitInfo: { inCommitTimestamp: Date.parse(`${year}-06-01`) } }, ...start, file);
    utimesSync(join(table.path, logPath(version)), new Date(), new Date(`${year}-01-01`));
  }

  return table;
}

async function numbers(table: TestTable, settings: object) {
  return (await table.rows(settings)).map(({ n }) => n);
}

it("writes values as FOR JSON does", async () => {
  const table = new TestTable();
  const columns = {
    ...{
      big: "long",
      price: "decimal(38,20)",
      ratio: "double",
      nan: "double",
      at: "timestamp",
      local: "timestamp_ntz",
    },
    ...{
      bytes: "binary",
      url: "string",
      pairs: "map<struct<a: int>, string>",
      nothing: "string",
      day: "date",
    },
  };
  const file = await table.parquet(
    "a.parquet",
    `SELECT 638000000000000123 AS big, 0.1::DECIMAL(38,20) AS price, 1.5::DOUBLE AS ratio, 'nan'::DOUBLE AS nan,
      TIMESTAMPTZ '2024-03-01 09:00:00.000001+01' AS at, TIMESTAMP '2024-03-01 08:00:00' AS local,
      '\\xFF\\xFF'::BLOB AS bytes, 'a/b' || chr(31) AS url, MAP([{ a: 1 }], ['x']) AS pairs`,
    { partitionValues: { day: "2024-02-29" } },
  );
  table.commit(0, ...creation(columns, { partitionColumns: ["day"] }), file);

  expect(await table.texts()).toEqual([
    '{"big":638000000000000123,"price":0.10000000000000000000,"ratio":1.500000000000000e+000,"nan":"NaN",' +
      '"at":"2024-03-01T08:00:00.000001Z","local":"2024-03-01T08:00:00","bytes":"\\/\\/8=","url":"a\\/b\\u001f",' +
      '"pairs":[{"key":{"a":1},"value":"x"}],"day":"2024-02-29"}',
  ]);
});

it("travels by the log files' times, or by the commits' own when the table keeps them", async () => {
  const plain = await threeYears();
  const timed = await threeYears({ configuration: { "delta.enableInCommitTimestamps": "true" } });

  expect(await plain.rows({ timestamp: "2021-03-01" })).toHaveLength(6);
  expect(await timed.rows({ timestamp: "2021-03-01" })).toHaveLength(3);
  await expect(plain.rows({ timestamp: "2019-12-31T23:59:59Z" })).rejects.toThrow(/no version as old as/);
});

it("travels by the commits' own times when the property is written as True", async () => {
  const table = await threeYears({ configuration: { "delta.enableInCommitTimestamps": "True" } });

  expect(await table.rows({ timestamp: "2021-03-01" })).toHaveLength(3);
});

it("filters with where, and never opens a partition that cannot match", async () => {
  const table = await threeYears();
  expect(await numbers(table, { where: "year = 2022 OR n = 0 -- or the first" })).toEqual([0, 6, 7, 8]);

  rmSync(join(table.path, "year=2020"), { recursive: true });

  expect(await numbers(table, { where: "YEAR > 2020 AND n % 2 = 0 AND n < 9223372036854775807" })).toEqual([
    4, 6, 8,
  ]);
  expect(await numbers(table, { where: "(year = 2021 AND n = 3) OR (year IN (2022) AND n = 8)" })).toEqual([
    3, 8,
  ]);

  await expect(table.rows()).rejects.toThrow(/Version 2 .* vacuumed away: .*year=2020/);

  const old = await openSource({ path: table.path, version: 1 });
  await expect(old.plan(undefined, signal)).rejects.toThrow(/Version 1 .* vacuumed away/);
  await old.close();
});

it("names what is wrong with its settings", async () => {
  const table = await threeYears();

  await expect(table.rows({ where: "yaer = 1" })).rejects.toThrow(
    /source.where cannot be used: .*"yaer" not found/,
  );
  await expect(table.rows({ where: "n = 1) OR (true" })).rejects.toThrow(
    /source.where cannot be used: syntax error/,
  );
  await expect(table.rows({ key: "yaer" })).rejects.toThrow('Did you mean "year"?');
});

it("takes a missing table for an empty one only with allowMissing", async () => {
  const table = new TestTable();

  await expect(table.rows()).rejects.toThrow(/There is no Delta table at/);
  expect(await table.rows({ allowMissing: true })).toEqual([]);
});

it("resumes after any record", async () => {
  const source = await openSource({ path: (await threeYears()).path });
  const [slice = null] = await source.plan(1, signal);
  const records = (await collect(source.read(slice, undefined, signal))).flat();

  expect(records).toHaveLength(9);
  for (const [index, { cursor }] of records.entries()) {
    expect((await collect(source.read(slice, cursor, signal))).flat()).toEqual(records.slice(index + 1));
  }

  await source.close();
});

it("keeps a sharded run to the version that it was planned on", async () => {
  const table = await threeYears();
  const source = { type: "delta", path: table.path, key: "n" };
  const pipeline: any = { name: "years", source, staging: { folder: tempFolder() } };

  const { runId } = await plan(pipeline, { shards: 3 });
  await extract(pipeline, { runId: runId!, shard: 1 });
  await table.load([{ n: 99, year: 2020 }], { keys: "n", tableAction: "overwrite" });
  await extract(pipeline, { runId: runId! });

  const ids = (await collect(cat(pipeline))).flat().map((line: any) => JSON.parse(line).id);
  expect(ids.sort()).toEqual([..."012345678"]);
});

it("fails, and does not stop short, when a file is damaged partway", async () => {
  const table = new TestTable();
  const file = await table.parquet(
    "a.parquet",
    "SELECT md5(range::VARCHAR) AS id FROM range(40000)",
    {},
    ", ROW_GROUP_SIZE 2048, COMPRESSION gzip",
  );
  table.commit(0, ...creation({ id: "string" }), file);

  const bytes = readFileSync(join(table.path, "a.parquet"));
  table.write("a.parquet", bytes.fill(0xff, bytes.length - 100_000, bytes.length - 20_000));

  await expect(table.texts()).rejects.toThrow(/a\.parquet/);
});

it("cuts files into slices that cover them once, and are about equal", () => {
  const sizes = fc.array(fc.integer({ min: 1e7, max: 1e8 }), { minLength: 1, maxLength: 40 });

  fc.assert(
    fc.property(sizes, fc.integer({ min: 1, max: 8 }), (all, shards) => {
      const files: any[] = all.map((size) => ({ size }));
      const slices = sliceFiles({ version: 0, files }, files, shards).map(({ from, to }) =>
        all.slice(from, to),
      );
      const bytes = (some: number[]) => some.reduce((sum, size) => sum + size, 0);

      expect(slices.flat()).toEqual(all);
      expect(slices.filter((slice) => slice.length > 0)).toHaveLength(Math.min(shards, all.length));
      expect(Math.max(...slices.map(bytes))).toBeLessThan(bytes(all) / slices.length + 2e8);
    }),
    { seed: 6 },
  );
});
