// The commands that do the work.

import { UsageError } from "../../shared/errors.js";
import { audit, clean, extract, load, plan, query, reconcile, run, verify } from "../index.js";
import { describeClean, describeSetClean } from "../terminal/listings.js";
import { printJson, printJsonList, printLines, printText } from "../terminal/output.js";
import { describeProfile } from "../terminal/profile.js";
import { defineCommand } from "./command.js";
import {
  CHOSEN_RUN,
  FROM,
  flag,
  GUARD_FLAGS,
  guardChoicesOf,
  number,
  ONLY,
  PIPELINE,
  REPAIR,
  STARTED_RUN,
  sourceChoiceOf,
  text,
} from "./flags.js";
import { setAsideIn } from "./set-aside.js";

export const runCommand = defineCommand({
  name: "run",
  summary: "Clean, extract, reconcile, audit, load and verify",
  positionals: PIPELINE,
  flags: {
    ...ONLY,
    ...STARTED_RUN,
    ...FROM,
    ...REPAIR,
    ...GUARD_FLAGS,
    verify: { ...flag("Read the target back afterwards; --no-verify skips that."), default: true },
    direct: flag(
      "Stream from the source to Cosmos DB, and stage nothing.",
      "It gives up the audit before the first write, resuming, verify, `changedOnly`, `deleteMissing` and shards.",
      "A file with several pipelines refuses it.",
    ),
    "set-aside": text("With --direct: a file that rejected records are added to, with their reasons."),
  },
  examples: [
    ["run orders.yaml", "Move the data, and check it"],
    ["run orders.yaml --from mend.jsonl --repair", "Add records that were rejected and mended"],
  ],

  async action(args, invocation) {
    const { resume, repair, direct, setAside } = args;
    if (setAside !== undefined && !direct)
      throw new UsageError("--set-aside goes with --direct; a run keeps its own.");

    const onSetAside = setAside === undefined ? undefined : setAsideIn(setAside);
    const choices = {
      ...sourceChoiceOf(args),
      runId: args.run,
      verify: args.verify,
      resume,
      repair,
      ...guardChoicesOf(args),
      direct,
      onSetAside,
    };

    await invocation.finish(await run(args.pipeline, { ...invocation.options, ...choices }), args);
  },
});

export const extractCommand = defineCommand({
  name: "extract",
  summary: "Stage one: read the source into a run of JSONL",
  positionals: PIPELINE,
  flags: {
    ...ONLY,
    ...STARTED_RUN,
    ...FROM,
    ...REPAIR,
    shard: number(
      "Extract one shard of a planned run. The command without it finishes what is left, and seals the run.",
    ),
  },
  examples: [
    ["extract orders.yaml", "Stage the source, and touch no target"],
    ["extract orders.yaml --from exports/", "Stage another tool's files"],
  ],

  async action(args, invocation) {
    const choices = {
      ...sourceChoiceOf(args),
      runId: args.run,
      resume: args.resume,
      repair: args.repair,
      shard: args.shard,
    };

    await invocation.finish(await extract(args.pipeline, { ...invocation.options, ...choices }), args);
  },
});

export const reconcileCommand = defineCommand({
  name: "reconcile",
  summary: "Compare a run with the source's tables",
  details: ["Exits 3 for a row, a total or a table that is not accounted for."],
  positionals: PIPELINE,
  flags: { ...ONLY, ...CHOSEN_RUN },
  examples: [["reconcile orders.yaml", "Account for every row of the newest run"]],

  async action(args, invocation) {
    await invocation.finish(await reconcile(args.pipeline, { ...invocation.options, runId: args.run }), args);
  },
});

export const auditCommand = defineCommand({
  name: "audit",
  summary: "Check and profile a run, without touching the target",
  details: ["It needs no connection to the target."],
  positionals: PIPELINE,
  flags: {
    ...ONLY,
    ...CHOSEN_RUN,
    html: text(
      "Also write a self-contained report to this file. It shows what reconcile, load and verify have stored.",
    ),
    sql: {
      ...text(
        "Instead, query the view `documents` with DuckDB, and print each row as JSON.",
        "The view `lines` adds `_part`, `_line` and `_text`. In a set it needs --only with one name.",
      ),
      conflicts: ["html", "shard"],
    },
    "ru-per-second": number(
      "The throughput to estimate the load's time for (default: the target's budget or throughput, else 10,000).",
    ),
    shard: number("Inspect one shard of a planned run. Only the command without it reports findings."),
  },
  examples: [
    ["audit orders.yaml --html report.html", "Write the report for the change ticket"],
    ['audit orders.yaml --sql "SELECT count(*) FROM documents"', "Query the staged documents"],
  ],

  async action(args, invocation) {
    const options = { ...invocation.options, runId: args.run };

    if (args.sql !== undefined) {
      const rows = query(args.pipeline, args.sql, options);
      await (args.json ? printJsonList("rows", rows, () => invocation.runId) : printLines(rows));
      return;
    }

    const result = await audit(args.pipeline, {
      ...options,
      html: args.html,
      ruPerSecond: args.ruPerSecond,
      shard: args.shard,
    });
    const report = args.html === undefined ? [] : ["", `The report is in ${args.html}.`];

    await invocation.finish(result, args, [
      ...(result.audit ? describeProfile(result.audit) : []),
      ...report,
    ]);
  },
});

export const loadCommand = defineCommand({
  name: "load",
  summary: "Stage two: send a run to the target, from where it stopped",
  details: ["Audits the run first if need be."],
  positionals: PIPELINE,
  flags: {
    ...ONLY,
    ...CHOSEN_RUN,
    ...GUARD_FLAGS,
    restart: flag("Send everything again. `recreate` does not happen a second time."),
    shard: number(
      "Load one shard of a planned run. The command without it finishes, deletes and adds up.",
      "A Delta target is loaded without it.",
    ),
    "dry-run": flag(
      "Count what would be written and deleted, warn of what a guard would refuse, and change nothing.",
    ),
  },
  examples: [
    ["load orders.yaml --dry-run", "See what would change"],
    ["load orders.yaml --run march --allow older-run", "Put an earlier run back"],
  ],

  async action(args, invocation) {
    const { restart, shard, dryRun } = args;
    const options = {
      ...invocation.options,
      ...guardChoicesOf(args),
      runId: args.run,
      restart,
      shard,
      dryRun,
    };

    await invocation.finish(await load(args.pipeline, options), args);
  },
});

export const verifyCommand = defineCommand({
  name: "verify",
  summary: "Compare the target with a run",
  details: ["Exits 3 if they differ, or if the run has rejected records."],
  positionals: PIPELINE,
  flags: {
    ...ONLY,
    ...CHOSEN_RUN,
    extra: flag(
      "Also look for documents that the run lacks, which reads every key in the target.",
      "Give it to every shard's command or to none.",
    ),
    fix: flag(
      "Send again what is missing or different, and read it back.",
      "To delete what is extra too, add --extra and `--allow delete-extra`.",
      "It is only for a run whose load finished and that no full run has replaced, and not for a shard.",
    ),
    shard: number("Read one shard's share of a planned run; verify without it then gives the verdict."),
    ...GUARD_FLAGS,
  },
  examples: [
    ["verify orders.yaml --extra", "Find missing, different and extra documents"],
    ["verify orders.yaml --fix", "Send again what differs"],
  ],

  async action(args, invocation) {
    const options = {
      ...invocation.options,
      ...guardChoicesOf(args),
      runId: args.run,
      extra: args.extra,
      fix: args.fix,
      shard: args.shard,
    };

    await invocation.finish(await verify(args.pipeline, options), args);
  },
});

export const cleanCommand = defineCommand({
  name: "clean",
  summary: "Delete stale runs",
  details: [
    "Without flags it deletes finished and refused runs, but for the newest `staging.keep` and each source's",
    "newest rejected records. A run is finished once it is loaded or, without a target, staged.",
    "It leaves other pipelines' runs, a run that is in use, and the baseline of `changedOnly` and `deleteMissing`.",
  ],
  positionals: PIPELINE,
  flags: {
    ...ONLY,
    run: text(
      "Delete this one run, even if it is unfinished, damaged or another pipeline's.",
      "With --force, even the baseline.",
    ),
    keep: number("How many finished runs to leave (default: `staging.keep`)."),
    "older-than": text(
      "Delete every run older than this, finished or not: a number and s, m, h, d or w, such as `7d`.",
      "Only an explicit --keep spares some.",
    ),
    "dry-run": flag("Say what would be deleted."),
    force: flag(
      "Also delete runs that are unfinished or hold the newest rejected records.",
      "Under `recreate` or `tableAction`, also the last loaded run, which the guard `shrink` compares with.",
    ),
  },
  examples: [["clean orders.yaml --older-than 7d --dry-run", "See which runs are over a week old"]],

  async action({ pipeline, run: runId, keep, olderThan, dryRun, force, json }, invocation) {
    const result = await clean(pipeline, { ...invocation.options, runId, keep, olderThan, dryRun, force });

    const lines = result.clean ? describeClean(result.clean) : describeSetClean(result.pipelines ?? {});

    await (json ? printJson(result) : printText(lines));
  },
});

export const planCommand = defineCommand({
  name: "plan",
  summary: "Start a run that is cut into shards",
  positionals: PIPELINE,
  flags: {
    ...ONLY,
    shards: { ...number("How many shards, numbered from 0."), demandOption: true as const },
    run: text("Name the run."),
    ...FROM,
    ...REPAIR,
  },
  examples: [["plan orders.yaml --run march --shards 8", "Cut a run for eight workers"]],

  async action(args, invocation) {
    const choices = { ...sourceChoiceOf(args), runId: args.run, repair: args.repair, shards: args.shards };

    await invocation.finish(await plan(args.pipeline, { ...invocation.options, ...choices }), args);
  },
});
