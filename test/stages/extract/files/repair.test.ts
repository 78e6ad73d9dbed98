import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cat, catRejected, extract } from "../../../../pipelines/index.js";
import { collect } from "../../../support/context.js";
import { tempFolder } from "../../../support/folders.js";
import { read } from "./read.js";

/** Extracts the content, and mends what is rejected by putting 1 for BAD. */
async function mend(content: string | Buffer, source: object) {
  const folder = tempFolder();
  const [path, from] = [join(folder, "export"), join(folder, "mended")];
  const pipeline: any = {
    name: "orders",
    source: { type: "files", path, ...source },
    staging: { folder: join(folder, "staging") },
  };

  writeFileSync(path, content);
  await extract(pipeline);

  const rejected = await collect(catRejected(pipeline));
  writeFileSync(from, rejected.map(({ record }) => `${record.replace("BAD", "1")}\n`).join(""));

  return { pipeline, repair: { from, repair: true } };
}

test.each([
  ["windows-1252", "latin1"],
  ["utf-16le", "utf16le"],
] as const)("a record that was read as %s keeps its letters", async (encoding, nodeName) => {
  const { pipeline, repair } = await mend(Buffer.from('{"id":"Münster","n":BAD}\n', nodeName), { encoding });
  await extract(pipeline, repair);

  expect(await collect(cat(pipeline))).toEqual(['{"id":"Münster","n":1}']);
});

test("the encoding still reads the records that were printed with their own bytes", async () => {
  const content = Buffer.concat([Buffer.from('{"id":"é"}\n', "latin1"), Buffer.from('{"id":"ü"}')]);

  expect((await read(content, { encoding: "windows-1252", isRepair: true }, [1])).documents).toEqual([
    '{"id":"é"}',
    '{"id":"ü"}',
  ]);
});

test.each([
  ["a line", String.raw`{"id":"1","path":"C:\\\\new","n":BAD}`],
  ["an array", String.raw`[{"id":"1","path":"C:\\\\new","n":BAD}]`],
])("the backslashes of %s are undoubled only once", async (_name, content) => {
  const { pipeline, repair } = await mend(content, { doubledBackslashes: true });

  await expect(extract(pipeline, repair)).rejects.toMatchObject({
    hint: expect.stringContaining("so add `doubledBackslashes: false`"),
  });
  await extract(pipeline, { ...repair, doubledBackslashes: false });

  expect(await collect(cat(pipeline))).toEqual([String.raw`{"id":"1","path":"C:\\new","n":1}`]);
});

test("a repair of wrapped records is taken up again by its id alone", async () => {
  const { pipeline, repair } = await mend('{"value":[{"id":"1","n":BAD}]}', { records: "value" });
  const { runId } = await extract(pipeline, repair);

  expect((await extract(pipeline, { runId: runId! })).extract?.documents).toBe(1);
});
