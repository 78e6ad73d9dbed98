import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { audit, extract, plan } from "../../../pipelines/index.js";
import { describeVerdict } from "../../../pipelines/terminal/verdict.js";
import { tempFolder } from "../../support/folders.js";
import { order } from "../../support/orders.js";
import { writeLines } from "../../support/stage-lines.js";

const COSMOS = {
  type: "cosmos",
  connection: "${UNSET}",
  database: "d",
  container: "c",
  partitionKey: "/customer",
};
const DELTA = { type: "delta", path: "table", keys: ["id"] };
const runId = "r";

function writeInput(folder: string, files: (string | object)[][]) {
  const path = join(folder, "input");

  mkdirSync(path);

  // Shards are given files by size, so blank lines make them equal, and keep them in this order.
  for (const [index, lines] of files.entries()) {
    const file = writeLines(path, lines, `${index}.jsonl`);
    appendFileSync(file, "\n".repeat(20_000 - readFileSync(file).length));
  }

  return { type: "files", path };
}

/** A run with a shard for each file, and so a part for each. */
async function stage(files: (string | object)[][], target: object = COSMOS) {
  const folder = tempFolder();
  const pipeline: any = { name: "test", source: writeInput(folder, files), staging: { folder }, target };

  await plan(pipeline, { runId, shards: files.length });
  await extract(pipeline, { runId });

  const inRun = (path: string) => join(folder, "test", runId, path);
  const filesIn = (path: string) =>
    readdirSync(inRun(path), { recursive: true, encoding: "utf8" })
      .filter((name) => name.includes("."))
      .sort()
      .map((name) => inRun(join(path, name)));

  /** All that an audit has stored, but for its time. */
  const stored = () =>
    [...filesIn("audits"), ...filesIn("keys")].map((file) => [
      file,
      readFileSync(file, "utf8").replace(/"auditedAt".*/, ""),
    ]);

  return { pipeline, inRun, filesIn, stored, part: (number: number) => inRun(`r-0000${number}.jsonl`) };
}

const wide = (prefix: string, count: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`${prefix}${index}`, { a: [index] }]));

const DIRTY = [
  [order(1), order(2, { ttl: 0, customer: [] }), order(3, { id: "a%" }), order(1), "not json"],
  [order(4, { lines: [{ 2: 1, 1: "[1]" }] }), order(2), order(3, { id: "a%" }), order(5, { id: "é" })],
  [order(1, { ttl: 0 }), order(6, { lines: [] }), order(5, { id: "é" }), order(7, { id: "b%" })],
];

describe("an audit by shards", () => {
  it.each([
    ["duplicates across shards", COSMOS, DIRTY, { duplicate: 4, "ttl-invalid": 2 }],
    [
      "more fields than the profile lists",
      COSMOS,
      [
        [order(1, wide("a", 200))],
        [order(2, wide("b", 200))],
        [order(3, { ...wide("c", 400), ...wide("a", 9) })],
      ],
      {},
    ],
    [
      "a shape that grows",
      { ...DELTA, rename: { a: "b", totl: "sum" } },
      [[order(1, { at: "2024-01-01" })], [order(200, { a: 1, at: "soon" })], [{ z: 0.125, ...order(1) }]],
      { duplicate: 1 },
    ],
    [
      "types that contradict an earlier shard's",
      DELTA,
      [
        [order(1, { a: 1 })],
        [order(2, { b: 1 }), order(3, { a: "x", c: 1 }), order(4, { a: "y" })],
        [order(5, { a: "x" }), order(6, { a: 2 }), order(7, { c: "x" })],
      ],
      { "type-mismatch": 3 },
    ],
  ])("stores exactly what one process does, with %s", async (_, target, files, findings) => {
    const { pipeline, inRun, stored } = await stage(files, target);
    const whole = await audit(pipeline);
    const expected = stored();

    expect(Object.fromEntries(whole.audit!.findings.map(({ kind, count }) => [kind, count]))).toMatchObject(
      findings,
    );

    for (const shards of [[2, 0, 1], [1]]) {
      for (const folder of ["audits", "keys"]) rmSync(inRun(folder), { recursive: true });
      for (const shard of shards) await audit(pipeline, { shard });

      expect((await audit(pipeline)).audit).toEqual(whole.audit);
      expect(stored()).toEqual(expected);
    }
  });

  it.each([COSMOS, DELTA])("reads a part only once, until the audit is sealed ($type)", async (target) => {
    const { pipeline, part } = await stage([[order(1)], [order(2, { a: 1 }), order(1)]], target);

    await audit(pipeline, { shard: 0 });
    const result = await audit(pipeline, { shard: 1 });

    expect(result).toMatchObject({ ok: true, shard: 1, auditShard: { parts: 1, documents: 2 } });
    expect(describeVerdict(result, (...words) => words.join(" "))[0]).toMatch(/: audit --run r$/);

    for (const number of [1, 2]) rmSync(part(number));

    expect((await audit(pipeline, { shard: 1 })).auditShard).toEqual(result.auditShard);
    expect((await audit(pipeline)).audit?.findings).toMatchObject([{ kind: "duplicate" }]);
    expect((await audit(pipeline)).audit?.findings).toMatchObject([{ kind: "checksum", count: 2 }]);
  });

  it.each([".json", ".findings", ".keys"])("inspects a part again when its %s is damaged", async (ending) => {
    const { pipeline, filesIn } = await stage(DIRTY);
    const whole = await audit(pipeline);

    await audit(pipeline, { shard: 0 });
    writeFileSync(filesIn("").find((file) => file.endsWith(`1.jsonl${ending}`))!, "");

    expect((await audit(pipeline)).audit).toEqual(whole.audit);
  });

  it("stops at a damaged part, and keeps no key file for it", async () => {
    const { pipeline, part, filesIn } = await stage([[order(1)], [order(2)]]);
    appendFileSync(part(2), `${JSON.stringify(order(3))}\n`);

    await expect(audit(pipeline, { shard: 1 })).rejects.toThrow("changed after it was staged");
    expect((await audit(pipeline)).audit).toMatchObject({ findings: [{ kind: "checksum" }] });
    expect(filesIn("keys")).toEqual([expect.stringMatching(/1\.jsonl\.keys$/)]);
  });

  it("refuses a shard that the run lacks, and a report of one", async () => {
    const { pipeline, inRun } = await stage([[order(1)]]);

    await expect(audit(pipeline, { shard: 1 })).rejects.toThrow("has no shard 1");
    await expect(audit(pipeline, { shard: 0, html: inRun("a.html") })).rejects.toThrow("not to a `shard`");
    expect(existsSync(inRun("audits"))).toBe(false);
  });

  it("takes a shard of every pipeline in a set", async () => {
    const folder = tempFolder();
    const source = writeInput(folder, [[order(1)], [order(2), order(1)]]);
    const member = (container: string) => ({ source, target: { ...COSMOS, container } });
    const set: any = { name: "shop", staging: { folder }, pipelines: { a: member("a"), b: member("b") } };

    await plan(set, { runId, shards: 2 });
    await extract(set, { runId });

    const inspected = { auditShard: { documents: 2 } };
    expect(await audit(set, { shard: 1 })).toMatchObject({
      shard: 1,
      pipelines: { a: inspected, b: inspected },
    });

    const duplicate = { audit: { findings: [{ kind: "duplicate" }] } };
    expect((await audit(set)).pipelines).toMatchObject({ a: duplicate, b: duplicate });
  });
});

it("resumes an interrupted audit after its last finished part", async () => {
  const { pipeline, part } = await stage(DIRTY);
  const whole = await audit(pipeline);

  const stop = new AbortController();
  const onProgress = (event) => event.documents > DIRTY[0].length && stop.abort(new Error("stopped"));

  await expect(audit(pipeline, { signal: stop.signal, onProgress })).rejects.toThrow("stopped");
  rmSync(part(1));

  expect((await audit(pipeline)).audit).toEqual(whole.audit);
});
