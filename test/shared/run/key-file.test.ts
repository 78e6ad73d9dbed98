import { appendFileSync, copyFileSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { cosmosKeys } from "../../../shared/cosmos/key-scheme.js";
import { contentHash } from "../../../shared/fingerprint.js";
import { hashFile, readHashBytes } from "../../../shared/run/hash-file.js";
import { keyFile } from "../../../shared/run/key-file.js";
import { readKeyedLines } from "../../../shared/run/keyed-lines.js";
import { order, orders } from "../../support/orders.js";
import { stageLines } from "../../support/stage-lines.js";

const { signal } = new AbortController();
const scheme = cosmosKeys({ partitionKey: ["/customer"] });

async function stage(lines, settings = {}) {
  const target = { type: "cosmos", connection: "${UNSET}", database: "d", container: "c", ...settings };
  const { run } = await stageLines(lines, {
    target: { ...target, partitionKey: "/customer" },
    staging: { partBytes: 1_000_000 },
  });

  const { parts } = run.manifest;
  const files = parts.map((part) => run.store.describe(keyFile(part, scheme.definition).path));

  return { run, part: parts[0], files };
}

async function all<T>(items: AsyncIterable<T>) {
  const list: T[] = [];
  for await (const item of items) list.push(item);

  return list;
}

it("gives each line its key and length, without parsing it", async () => {
  const { run, part } = await stage([{ id: "a\tü", customer: 1 }, { id: "b" }, ...orders(20_000)]);
  const keyOf = () => expect.unreachable();

  const batches = await all(readKeyedLines(run, part, { ...scheme, keyOf }, signal));
  const lines = batches.flatMap((batch) => batch.lines);
  const keys = batches.flatMap((batch) => batch.keys);

  expect(keys).toHaveLength(part.count);
  expect(keys.slice(0, 2).map(({ key }) => key)).toEqual(['["a\\tü",1]', undefined]);
  expect(keys).toEqual(lines.map((line) => ({ key: scheme.keyOf(line.toString()), bytes: line.length })));
});

it("makes the same file again when it is missing, changed, cut or another part's", async () => {
  const { run, part, files } = await stage(orders(30_000));
  const whole = readFileSync(files[0], "utf8");

  for (const damage of [
    () => rmSync(files[0]),
    () => writeFileSync(files[0], whole.replace("order-1", "order-2")),
    () => writeFileSync(files[0], whole.slice(0, 10)),
    () => copyFileSync(files[1], files[0]),
  ]) {
    damage();
    const [first] = await all(readKeyedLines(run, part, scheme, signal));

    expect(first.keys[0].key).toBe('["order-1","c1"]');
    expect(readFileSync(files[0], "utf8") === whole).toBe(true);
  }
});

it("reports a part that has grown as damaged", async () => {
  const { run, part } = await stage(orders(2));
  appendFileSync(run.store.describe(part.name), `${JSON.stringify(order(3))}\n`);

  await expect(all(readKeyedLines(run, part, scheme, signal))).rejects.toThrow("changed after it was staged");
});

it.each([true, false])("has each line's hash, from the audit if changedOnly (%s)", async (changedOnly) => {
  const { run, part } = await stage(orders(2), { changedOnly });
  expect(existsSync(run.store.describe(hashFile(part).path))).toBe(changedOnly);

  const hashes = Buffer.concat(await all(readHashBytes(run, part, signal))).toString();

  expect(hashes).toBe(orders(2).reduce((text, one) => `${text}${contentHash(JSON.stringify(one))}\n`, ""));
});
