// The Delta Lake project's own test tables, most of them written by Spark, against the values that it expects.

import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { logPath } from "../../shared/delta/log/log-files.js";
import { readTable, TestTable } from "../support/delta.js";
import { PUBLIC_DATA, warnOfMissingData } from "../support/public-data.js";
import { peer, python } from "./delta-peer.js";

const archive = join(PUBLIC_DATA, "delta-tables.tar.gz");
const folder = mkdtempSync(join(tmpdir(), "sql2cosmos-test-"));
const pathOf = (name: string, inside = "delta") => join(folder, "delta-tables", name, inside);

let tables: { name: string; expectedRows?: number }[] = [];

if (existsSync(archive)) {
  execFileSync("tar", ["-xzf", archive, "-C", folder]);
  tables = JSON.parse(readFileSync(pathOf("", "manifest.json"), "utf8"));
} else {
  warnOfMissingData("the public Delta tables");
}

afterAll(() => rmSync(folder, { recursive: true, force: true }));

describe.skipIf(!python || tables.length === 0)("the public Delta tables", () => {
  const withExpected = tables.filter(({ name }) => existsSync(pathOf(name, "expected")));

  it("are 24, and 21 of them have expected values", () => {
    expect([tables.length, withExpected.length]).toEqual([24, 21]);
  });

  it.each(withExpected)("$name has the expected values", async ({ name, expectedRows }) => {
    const [expected] = await peer(["parquet", pathOf(name, "expected")]);

    // Upstream read this partition value in its own time zone. The log says 11:11:11.
    const corrected = expected.map((text: string) =>
      text.replace(/("as_timestamp":"2021-09-08T)\d\d/, "$111"),
    );
    const texts = await readTable(pathOf(name));

    expect(texts).toEqual(corrected.sort());
    expect(texts).toHaveLength(expectedRows!);
  });

  it.each(["delta-0.8.0-special-partition", "table_with_deletion_logs"])(
    "%s reads as in deltalake",
    async (name) => {
      const [expected] = await peer(["read", pathOf(name)]);

      expect(expected).not.toEqual([]);
      expect(await readTable(pathOf(name))).toEqual(expected.sort());
    },
  );

  it("type-widening gives its narrow row in the wide types", async () => {
    expect(await readTable(pathOf("type-widening"))).toEqual([
      '{"byte_long":1,"int_long":2,"float_double":3.4000000953674316e+000,"byte_double":5.000000000000000e+000,"short_double":6.000000000000000e+000,"int_double":7.000000000000000e+000,"decimal_decimal_same_scale":123.45,"decimal_decimal_greater_scale":67.89000,"byte_decimal":1.0,"short_decimal":2.0,"int_decimal":3.0,"long_decimal":4.0,"date_timestamp_ntz":"2024-09-09T00:00:00"}',
      '{"byte_long":9223372036854775807,"int_long":9223372036854775807,"float_double":1.234567890123000e+000,"byte_double":1.234567890123000e+000,"short_double":1.234567890123000e+000,"int_double":1.234567890123000e+000,"decimal_decimal_same_scale":12345678901234.56,"decimal_decimal_greater_scale":12345678901.23456,"byte_decimal":123.4,"short_decimal":12345.6,"int_decimal":1234567890.1,"long_decimal":123456789012345678.9,"date_timestamp_ntz":"2024-09-09T12:34:56.123456"}',
    ]);
  });

  it("travel by version and by time", async () => {
    const path = pathOf("time-travel-start-start20-start40");
    const minute = (minutes: number) => new Date(1540415658000 + minutes * 60_000);
    for (const version of [0, 1, 2])
      utimesSync(join(path, logPath(version)), new Date(), minute(version * 20));

    expect(await readTable(path, { version: 1 })).toHaveLength(20);
    expect(await readTable(path, { timestamp: minute(19).toISOString() })).toHaveLength(10);
    expect(await readTable(path, { timestamp: minute(20).toISOString() })).toHaveLength(20);
    expect(await readTable(path, { timestamp: minute(41).toISOString() })).toHaveLength(30);
  });

  it.each(["time-travel-schema-changes-b", "time-travel-partition-changes-b"])(
    "%s has its old layout at version 0",
    async (name) => {
      const [expected] = await peer(["read", pathOf(name), 0]);

      expect(await readTable(pathOf(name), { version: 0 })).toEqual(expected.sort());
    },
  );

  it("refuse a version that was vacuumed", async () => {
    await expect(readTable(pathOf("snapshot-vacuumed"), { version: 0 })).rejects.toThrow(
      /Version 0 .* vacuumed away/,
    );
  });

  // These change the tables, so they come last.
  it.each([
    ["dv-with-columnmapping", "col1"],
    ["dv-partitioned-with-checkpoint", "col1"],
    ["table-with-columnmapping-mode-id", "IntegerType"],
    ["table-with-columnmapping-mode-name", "IntegerType"],
    ["v2-checkpoint-parquet", "id"],
  ])("%s takes a merge that deltalake reads", async (name, key) => {
    const table = new TestTable(pathOf(name));
    const [first = "", ...others] = (await table.texts()).filter((text) => text.includes(`"${key}":`));
    const moved = others[0]!.replace(new RegExp(`"${key}":-?\\d+`), `"${key}":777`);
    const before = await table.texts();

    await table.load([first], { write: "delete", keys: key });
    const result = await table.load([moved, ...others], { keys: key, write: "upsert" });
    const expected = [...before.filter((text) => text !== first), moved].sort();

    expect(result).toMatchObject({ inserted: 1, updated: 0, unchanged: others.length });
    expect(await table.texts()).toEqual(expected);
    expect((await peer(["read", table.path]))[0].sort()).toEqual(expected);
  });
});
