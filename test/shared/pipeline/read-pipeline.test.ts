import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { tempFolder } from "../../support/folders.js";
import { readPipeline } from "../../support/read-pipeline.js";

const WHOLE = `name: orders
source:
  type: sqlserver
  connection: \${SQL}
  query: SELECT 1 AS id
target:
  type: cosmos
  connection: \${COSMOS}
  database: store
  container: orders
  ruPerSecond: \${RU}
`;

function save(content: string | Buffer, dotEnv?: string) {
  const folder = tempFolder();
  writeFileSync(join(folder, "p.yaml"), content);
  if (dotEnv) writeFileSync(join(folder, ".env"), dotEnv);

  return join(folder, "p.yaml");
}

async function mistakesOf(content: string, needs: any[] = [], environment = {}) {
  const error = await readPipeline(save(content), { needs, environment }).catch((thrown) => thrown);
  expect(error.exitCode).toBe(2);

  return error.message.replaceAll(/^.*p\.yaml:/gm, "").split("\n");
}

it("reports every mistake at once, each with its line", async () => {
  const mistakes = await mistakesOf(
    `name: orders
source:
  type: sqlserver
  connection: \${SQL}
  lossyNumbers: round
staging:
  kepp: 2
  partBytes: big
target:
  type: cosmos
  connection: x
  database: store
maxRejects: -1
`,
    ["source"],
  );

  expect(mistakes).toEqual([
    "2: source needs exactly one of query, queryFile, table",
    "4: source.connection needs SQL: set it in the environment or in .env",
    "5: source.lossyNumbers must be one of reject, string, keep",
    '7: staging.kepp is not a known key. Did you mean "keep"?',
    "8: staging.partBytes must be a number",
    "9: target.container is required",
    "13: maxRejects must be at least 0",
  ]);
});

it("needs only the sections and variables that the command uses", async () => {
  const forExtract = await readPipeline(save(WHOLE), { needs: ["source"], environment: { SQL: "s" } });
  const forAudit = await readPipeline(save(WHOLE), { needs: ["target-rules"], environment: { RU: "400" } });

  expect(forExtract.pipeline.source).toMatchObject({ connection: "s" });
  expect(forAudit.pipeline.target).toMatchObject({ ruPerSecond: 400 });
  expect(await mistakesOf("name: orders", ["target"])).toEqual(["1: target is required for this command"]);
});

it("takes variables from .env unless the environment has them, and never reads them as YAML", async () => {
  const file = save(WHOLE, '\uFEFFSQL="Server=a;Password=p#1: {x}"\r\nCOSMOS=file\r\nRU=1\r\n');
  const { pipeline } = await readPipeline(file, {
    needs: ["source", "target"],
    environment: { COSMOS: "0123" },
  });

  expect(pipeline.source).toMatchObject({ connection: "Server=a;Password=p#1: {x}" });
  expect(pipeline.target).toMatchObject({ connection: "0123" });
});

it.each([
  ["the last of two values, past a line of one space", "SQL=old\n \nSQL=new\n", "new"],
  ["the variable after an indented comment", "A=1\n  # a note\nSQL=kept\n", "kept"],
  ["a password in single quotes as it is", `SQL='Password="p\\nw#$x;"'`, 'Password="p\\nw#$x;"'],
  ["a password with a single quote, in backticks", "SQL=`p'\\n#w`", "p'\\n#w"],
  ["a line break for \\n in double quotes", 'SQL="p\\nw"', "p\nw"],
  ["a bare value up to its #", "SQL=p#w", "p"],
])("reads from .env %s", async (_, dotEnv, connection) => {
  const { pipeline } = await readPipeline(save(WHOLE, dotEnv), { needs: ["source"], environment: {} });

  expect(pipeline.source).toMatchObject({ connection });
});

it("leaves an escaped variable as text", async () => {
  const file = save(WHOLE.replace("SELECT 1", () => "SELECT '$${HOME}'"));
  const { pipeline } = await readPipeline(file, { needs: [], environment: { HOME: "/root" } });

  expect(pipeline.source).toMatchObject({ query: "SELECT '${HOME}' AS id" });
});

it.each([
  ["JSON", '{"name": "café"}'],
  ["UTF-8 with a BOM and CRLF", "\uFEFFname: café\r\nstaging:\r\n"],
  ["UTF-16", Buffer.from("\uFEFFname: café\r\n", "utf16le")],
])("reads a file saved as %s", async (_, content) => {
  const { pipeline } = await readPipeline(save(content), { needs: [] });

  expect(pipeline).toMatchObject({ name: "café", staging: { keep: 3 } });
});

it("keeps a secret out of a syntax error", async () => {
  const mistakes = await mistakesOf("name: a\ntarget:\n  connection: [hunter2: : }\n");

  expect(mistakes[0]).toMatch(/^3: /);
  expect(mistakes.join()).not.toContain("hunter2");
});

it.each(["..", "a/../b", "/etc", "a\\b", "a//b"])(
  "refuses the prefix %s, where clean could stray",
  async (prefix) => {
    expect(await mistakesOf(`name: a\nstaging:\n  prefix: '${prefix}'`)).toEqual([
      expect.stringContaining("3: staging.prefix must be folder names"),
    ]);
  },
);

it.each([
  ["{OrderID}", "put a template in quotes"],
  ["OrderID", 'such as "{OrderID}"'],
  ['"{OrderID|hex}"', "the encodings are url, base64url, trim, escape"],
])("explains the id %s", async (id, advice) => {
  const mistakes = await mistakesOf(`name: a\nsource:\n  type: files\n  path: x\n  id: ${id}`);

  expect(mistakes).toEqual([expect.stringContaining(advice)]);
});
