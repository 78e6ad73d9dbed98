// What a new user gets wrong before anything connects.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { parserOf } from "../../pipelines/commands/parser.js";
import { check, extract, init, preview, runs } from "../../pipelines/index.js";
import { tempFolder } from "../support/folders.js";

const COSMOS = "AccountEndpoint=https://127.0.0.1/;AccountKey=hunter2";

const withConnection = (connection: string) => `name: orders
source:
  type: sqlserver
  connection: "${connection}"
  table: Orders
`;

function saved(text: string) {
  const file = join(tempFolder(), "p.yaml");
  writeFileSync(file, text);

  return file;
}

async function refusalOf(work: () => Promise<unknown>) {
  try {
    await work();
  } catch (error: any) {
    expect(error.exitCode).toBe(2);
    return { message: error.message.replace(/\S*p\.yaml/g, "p.yaml"), hint: error.hint };
  }

  throw new Error("It was not refused.");
}

it.each(["$SQL", "%SQL%", "$env:SQL", "${env:SQL}", "$(SQL)"])("says how to write %s", async (value) => {
  const { message } = await refusalOf(() => preview(saved(withConnection(value))));

  expect(message).toBe(
    "p.yaml:4: source.connection has a variable in a form that is not filled in: write ${SQL}",
  );
});

it("says so for each connection that the command uses, and for no other key", async () => {
  const text = `name: orders
source: { type: files, path: $FILES }
target: { type: cosmos, endpoint: $COSMOS, database: $db, container: orders }
`;
  const { message } = await refusalOf(() => check(saved(`${text}staging: { connection: $BLOB }`)));

  expect(message.split("\n")).toEqual([
    expect.stringMatching(/^p.yaml:3: target.endpoint .* \$\{COSMOS\}$/),
    expect.stringMatching(/^p.yaml:4: staging.connection .* \$\{BLOB\}$/),
  ]);
  expect(await runs(saved(withConnection("$SQL")))).toEqual([]);
});

it.each([
  [COSMOS, "This is the connection string of a Cosmos DB account."],
  ["Server=127.0.0.1;Password=a;hunter2", "Part 3 of the connection string is not keyword=value."],
])("names the key of the wrong connection string %s", async (connection, problem) => {
  for (const command of [preview, extract]) {
    const { message } = await refusalOf(() => command(saved(withConnection(connection))));
    expect(message).toBe(`p.yaml:4: source.connection is wrong: ${problem}`);
  }

  const { message } = await refusalOf(() => init({ env: { SQL_CONNECTION: connection } }));
  expect(message).toBe(`SQL_CONNECTION: ${problem}`);
});

it("names the staging area's connection, and not its secret", async () => {
  const { message } = await refusalOf(() => runs({ name: "orders", staging: { connection: COSMOS } }));

  expect(message).toMatch(/^staging\.connection: /);
  expect(message).not.toContain("hunter2");
});

it.each(["", "\n# Later.\n", "---\n"])("says that the file %j is empty", async (text) => {
  expect(await refusalOf(() => check(saved(text)))).toEqual({
    message: "The pipeline file p.yaml is empty.",
    hint: expect.stringContaining("sql2cosmos init"),
  });
});

it.each([
  ["migrate m.yaml", 'There is no such command as "migrate".', "lists the commands"],
  ["run m.yaml --dry-run", "Unknown argument: --dry-run", /^--dry-run is a flag of .*clean/],
  [
    "run m.yaml --no-such-thing=1 more -xy",
    "Unknown arguments: --no-such-thing, -xy, more",
    /^sql2cosmos run --help/,
  ],
  ["run m.yaml --no-way", "Unknown argument: --no-way", /^sql2cosmos run --help/],
])("explains the command line %s", async (line, message, hint) => {
  const refusal = await refusalOf(() => parserOf(line.split(" "), async () => {}).parseAsync());

  expect(refusal.message).toBe(message);
  expect(refusal.hint).toMatch(hint);
});
