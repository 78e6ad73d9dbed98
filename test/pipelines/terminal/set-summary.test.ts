import { expect, it } from "vitest";
import { describeSet, describeSetVerdict } from "../../../pipelines/terminal/set-summary.js";

const staged = {
  runId: "mon",
  ok: true,
  seconds: 1,
  extract: { documents: 5, rejected: 0, bytes: 9, parts: 1 },
};
const load = { written: 5, unchanged: 0, deleted: 0, rejected: 0, requestCharge: 0 };

it("gives no total for a stage that only some pipelines have finished", () => {
  const stopped: any = { ...staged, pipelines: { a: { ...staged, load }, b: staged } };

  expect(describeSet(stopped).slice(1)).toEqual([
    "  Pipeline  Documents  Written",
    "  a                 5        5",
    "  b                 5",
    "  (all)            10",
  ]);
});

it("says that the rows of a reconciled set are accounted for", () => {
  const reconcile = { required: true, balanced: true, tables: [{ rows: 7 }], totals: [], restrictions: [] };
  const result: any = { runId: "mon", ok: true, seconds: 1, reconcile, pipelines: {} };

  expect(describeSetVerdict(result, (name) => name, undefined)).toEqual([
    "Done in 1.0 s. 7 rows accounted for.",
  ]);
});
