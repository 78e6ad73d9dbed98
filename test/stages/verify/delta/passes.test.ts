import { expect, it } from "vitest";
import { TestTable } from "../../../support/delta.js";
import { auditedRun } from "../../../support/delta-verify.js";

/** Enough for two passes. */
const COUNT = 210_000;

const rows = (first: number, changedEvery = Number.POSITIVE_INFINITY) =>
  Array.from({ length: COUNT }, (_, index) => ({
    id: first + index,
    value: (index + 1) % changedEvery === 0 ? "changed" : "same",
  }));

it("finds every difference of a table that is compared in several passes", async () => {
  const table = new TestTable();
  await table.load(rows(100));

  const byKey = await auditedRun(table, rows(0, 1000));
  const byValues = await auditedRun(table, rows(0, 1000), { write: "insert", keys: [] });
  const matched = COUNT - 310;

  expect((await byKey.verify()).result).toMatchObject({ matched, missing: 100, different: 210, extra: 100 });
  expect((await byValues.verify()).result).toMatchObject({ matched, missing: 310, different: 0, extra: 310 });
});
