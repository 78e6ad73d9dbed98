import { expect, it } from "vitest";
import { load, run, sync, UsageError, verify } from "../../pipelines/index.js";

// These are refused before the file is read, so it need not exist.
const FILE = "orders.yaml";

it.each([
  [run, {}],
  [sync, { once: true }],
  [verify, { fix: true }],
])("refuses dryRun where it would be ignored and the target written: %#", async (call: any, options) => {
  await expect(call(FILE, { ...options, dryRun: true })).rejects.toThrow(/has no `dryRun`/);
});

it.each([
  [load, "allow", "shrink"],
  [run, "only", "orders"],
  [sync, "only", "orders"],
])("says that a list must be an array: %#", async (call: any, name, value) => {
  const error = await call(FILE, { [name]: value }).catch((caught) => caught);

  expect(error).toBeInstanceOf(UsageError);
  expect(error.hint).toBe(`Write \`${name}: ["${value}"]\`.`);
});
