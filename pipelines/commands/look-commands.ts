// The commands that only look, and change neither a run nor the target.

import { groupBy } from "../../shared/group-by.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import { cat, catDifferences, catRejected, check, diff, init, preview, previewSql, runs } from "../index.js";
import { readIfSet } from "../library/functions.js";
import { previewAll } from "../library/set/look-at-all.js";
import { indentJson } from "../terminal/indent-json.js";
import { describeChecks, describeDiff, describeRuns } from "../terminal/listings.js";
import { printData, printJsonList, printLines, printText } from "../terminal/output.js";
import { placeOf } from "../terminal/summary.js";
import { oneLine } from "../terminal/text.js";
import { defineCommand } from "./command.js";
import { CHOSEN_RUN, FROM, flag, number, ONLY, PIPELINE, sourceChoiceOf, text } from "./flags.js";
import { type Invocation, NEEDS_ATTENTION } from "./invocation.js";
import { printListing } from "./json-output.js";

export const initCommand = defineCommand({
  name: "init",
  summary: "Print a pipeline file for the database at SQL_CONNECTION",
  details: ["It takes no file, and the draft goes to standard output."],
  positionals: {},
  flags: {
    table: text("Only this table and its children, such as dbo.Orders."),
    schema: text("Only the tables of this schema."),
    type: {
      choices: ["sqlserver", "postgres"] as const,
      describe: "The database, if the connection string does not tell.",
    },
  },
  examples: [
    ["init > db.yaml", "Draft a pipeline for every table"],
    ["init --table dbo.Orders > orders.yaml", "Draft one for a table and its children"],
  ],

  async action({ table, schema, type, json }, invocation) {
    const pipeline = await init({ ...invocation.options, table, schema, type });

    await (json ? printListing({ pipeline }) : printData(pipeline));
  },
});

export const checkCommand = defineCommand({
  name: "check",
  summary: "Validate the file, and try each service",
  details: ["Names a missing permission, and holds the first documents to the target's rules."],
  positionals: PIPELINE,
  flags: ONLY,
  examples: [["check orders.yaml", "Find a mistake or a missing permission"]],

  async action({ pipeline, json }, invocation) {
    const checks = await check(pipeline, invocation.options);

    process.exitCode = Math.max(...checks.map(({ exitCode = 0 }) => exitCode));
    await (json
      ? printListing({ ok: checks.every(({ ok }) => ok), checks, pipelines: byPipeline("checks", checks) })
      : printText(describeChecks(checks)));
  },
});

/** The `pipelines` field of `--json`, which only a set has. */
function byPipeline(section: string, items: readonly { pipeline?: string }[]): object | undefined {
  const groups = groupBy(items, ({ pipeline }) => pipeline);
  if (groups.size === 0 || groups.has(undefined)) return undefined;

  return Object.fromEntries([...groups].map(([name, group]) => [name, { [section]: group }]));
}

export const previewCommand = defineCommand({
  name: "preview",
  summary: "Print the first documents, and write nothing",
  details: ["They are indented on a terminal, and one a line elsewhere."],
  positionals: PIPELINE,
  flags: {
    ...ONLY,
    limit: number("How many documents (default: 3)."),
    sql: flag("Print the SQL instead."),
    ...FROM,
  },
  examples: [
    ["preview orders.yaml --limit 1", "See one document"],
    ["preview orders.yaml --sql", "See the statement that reads them"],
  ],

  async action(args, invocation) {
    if (args.sql) {
      const sql = await previewSql(args.pipeline, invocation.options);
      await (args.json ? printListing({ sql }) : printData(`${sql.trimEnd()}\n`));
      return;
    }

    const options = { ...invocation.options, ...sourceChoiceOf(args), limit: args.limit };
    const set = await readIfSet(args.pipeline, options);

    if (set) await printSetPreview(await previewAll(set, options), args.json, invocation);
    else if (args.json)
      await printJsonList("documents", await preview(args.pipeline, options), () => undefined);
    else await printDocuments(await preview(args.pipeline, options));
  },
});

/** Indented on a terminal, and one a line for a program. */
function printDocuments(lines: readonly string[]): Promise<number> {
  return printLines(process.stdout.isTTY ? lines.map(indentJson) : lines);
}

/** The names go to standard error, so that standard output holds only documents. */
async function printSetPreview(
  previews: ReadonlyMap<string, string[]>,
  json: boolean | undefined,
  invocation: Invocation,
): Promise<void> {
  if (json) {
    const sections = [...previews].map(
      ([name, lines]) => `${JSON.stringify(name)}:{"documents":[${lines.join(",\n")}]}`,
    );

    return printData(`{"runId":null,"ok":true,"pipelines":{\n${sections.join(",\n")}\n}}\n`);
  }

  for (const [name, lines] of previews) {
    invocation.say(`${name}:`);
    await printDocuments(lines);
  }
}

export const runsCommand = defineCommand({
  name: "runs",
  summary: "List the runs and their state",
  details: ["A run is extracting, staged, loading, loaded, verified, differs or unreadable."],
  positionals: PIPELINE,
  flags: ONLY,
  examples: [["runs orders.yaml", "Find a run's id"]],

  async action({ pipeline, json }, invocation) {
    const listed = await runs(pipeline, invocation.options);

    await (json
      ? printListing({ runs: listed, pipelines: byPipeline("runs", listed) })
      : printText(describeRuns(listed)));
  },
});

export const catCommand = defineCommand({
  name: "cat",
  summary: "Print a run's lines",
  positionals: PIPELINE,
  flags: {
    ...ONLY,
    ...CHOSEN_RUN,
    id: text("Only the documents with this id."),
    rejected: flag(
      "The rejected records, ready to mend and give to --from. Their reasons go to standard error.",
    ),
    differences: {
      ...flag("Every difference that the last verify found, as JSON lines."),
      conflicts: "rejected",
    },
  },
  examples: [
    ["cat orders.yaml --id order-10248", "Print one document"],
    ["cat orders.yaml --rejected > mend.jsonl", "Take the rejected records out to mend them"],
  ],

  async action({ pipeline, run, id, rejected, differences, json }, invocation) {
    const options = { ...invocation.options, runId: run, id };
    const runId = (): string | undefined => invocation.runId;

    if (differences) {
      const found = asJson(catDifferences(pipeline, options));
      await (json ? printJsonList("differences", found, runId) : printLines(found));
      return;
    }

    let count: number;

    if (rejected) {
      const records = catRejected(pipeline, options);
      count = await (json
        ? printJsonList("rejected", asJson(records), runId)
        : printRecords(records, invocation));
    } else {
      const lines = cat(pipeline, options);
      count = await (json ? printJsonList("documents", lines, runId) : printLines(lines));
    }

    const what = rejected ? "rejected record" : "document";
    if (count === 0)
      invocation.say(
        `${runId() ? `Run ${runId()} has` : "These runs have"} no ${what}${id === undefined ? "" : " with that id"}.`,
      );
  },
});

async function* asJson(records: AsyncIterable<object>): AsyncIterable<string> {
  for await (const record of records) yield JSON.stringify(record);
}

/** The records alone go to standard output, ready to be edited and given to `run --from`. */
async function printRecords(
  records: AsyncIterable<RejectedRecord & { pipeline?: string }>,
  invocation: Invocation,
): Promise<number> {
  let count = 0;

  for await (const entry of records) {
    invocation.say(
      `${entry.pipeline ? `${entry.pipeline}: ` : ""}${placeOf(entry)}: ${oneLine(entry.reason)}`,
    );
    await printData(Buffer.concat([Buffer.from(entry.record, entry.encoding ?? "utf8"), Buffer.from("\n")]));
    count++;
  }

  return count;
}

export const diffCommand = defineCommand({
  name: "diff",
  summary: "Show what was added, changed and removed from run A to run B",
  details: ["By default the last two runs, repairs aside. Exits 3 if anything differs."],
  positionals: {
    ...PIPELINE,
    a: { type: "string", describe: "The earlier run's id (default: the last but one)." },
    b: { type: "string", describe: "The later run's id (default: the last)." },
  },
  flags: { ...ONLY, limit: number("How many changes of each kind to name (default: 20).") },
  examples: [
    ["diff orders.yaml", "Compare the last two runs"],
    ["diff orders.yaml march april", "Compare two runs by their ids"],
  ],

  async action({ pipeline, a, b, limit, json }, invocation) {
    const result = await diff(pipeline, a, b, { ...invocation.options, limit });
    const ok = result.added + result.changed + result.removed + result.notCompared === 0;

    process.exitCode = ok ? 0 : NEEDS_ATTENTION;

    const { pipelines: members, ...total } = result;
    const pipelines =
      members && Object.fromEntries(Object.entries(members).map(([name, diff]) => [name, { diff }]));

    await (json
      ? printListing({ runId: invocation.runId, ok, diff: total, pipelines })
      : printText(describeDiff(result)));
  },
});
