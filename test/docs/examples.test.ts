import { describe, expect, it } from "vitest";
import { commandsIn, inlineProblems, shellProblems } from "./checks/commands.js";
import { typeProblems } from "./checks/typescript.js";
import { yamlProblems } from "./checks/yaml.js";
import { codeBlocks, proseLines, readManual } from "./manual.js";

const manual = readManual();
const sample = (text: string) => ({ place: "sample", text });

describe("YAML", () => {
  it("is a valid pipeline file, or a fragment of one, in every block", async () => {
    const blocks = codeBlocks(manual, "yaml", "yml");

    expect(blocks.length).toBeGreaterThan(5);
    expect((await Promise.all(blocks.map(yamlProblems))).flat()).toEqual([]);
  });

  it.each([
    "source: { embed: { lines: { table: Lines } } }",
    "source: { jsonColumns: [Lines] }",
    "source: { type: postgres, queryFile: orders.sql }",
    "target: { endpoint: https://shop.documents.azure.com, ruPerSecond: '${RU}' }",
    "target: { schema: { id: string } }",
    "pipelines: { a: { source: { table: A } }, b: { source: { query: SELECT 1 } } }",
    "skip: [dbo.AuditLog]",
  ])("may be the fragment %s", async (text) => {
    expect(await yamlProblems(sample(text))).toEqual([]);
  });

  it.each([
    ["source: { embed: { lines: { tabel: Lines } } }", "tabel is not a known key"],
    ["target: { throughput: 400, autoscale: 1000 }", "takes only one of"],
    ["fields: { City: null }", "fields is not a known key"],
    ["name: orders\nsource: { type: postgres, table: orders }", "source.connection is required"],
    ["pipelines: { a: { target: { write: merge } } }", "pipelines.a.target.write must be one of"],
    ["source: {", "Flow map"],
  ])("may not be %j", async (text, problem) => {
    expect((await yamlProblems(sample(text))).join()).toContain(problem);
  });
});

it("has TypeScript that fits the package's types, and would know if it did not", () => {
  const blocks = codeBlocks(manual, "ts", "typescript");
  const wrong = sample('import { load } from "sql2cosmos";\nawait load("orders.yaml", { runID: "march" });');

  expect(blocks.length).toBeGreaterThan(0);
  expect(typeProblems([...blocks, wrong])).toEqual([
    expect.stringMatching(/^sample: .*'runID' does not exist/),
  ]);
});

describe("commands", () => {
  it("parse, in every shell block", async () => {
    const blocks = codeBlocks(manual, "sh", "bash", "shell", "console");

    expect(blocks.flatMap(({ text }) => commandsIn(text)).length).toBeGreaterThan(20);
    expect((await Promise.all(blocks.map(shellProblems))).flat()).toEqual([]);
  });

  it("and flags exist, where prose names them", () => {
    expect(manual.flatMap(proseLines).flatMap(inlineProblems)).toEqual([]);
  });

  it.each([
    ["sql2cosmos lod orders.yaml", "no such command"],
    ["sql2cosmos lod --help", "no command lod"],
    ["cd x && A=1 npx sql2cosmos load orders.yaml \\\n  --extra # why", "Unknown argument: --extra"],
    ["tool | sql2cosmos run --from - > log", "Name the pipeline file"],
    ["for k in 0 1; do sql2cosmos load orders.yaml --allow shrunk; done", '"shrunk"'],
  ])("may not be %j", async (text, problem) => {
    expect(await shellProblems(sample(text))).toEqual([expect.stringContaining(problem)]);
  });

  it.each([
    ["Use `--fast`.", "no flag --fast"],
    ["Use `load --extra`.", "no flag --extra of load"],
    ["Use `sql2cosmos lod`.", "no command lod"],
  ])("may not be named as in %j", (text, problem) => {
    expect(inlineProblems(sample(text))).toEqual([expect.stringContaining(problem)]);
  });
});
