import { appendFileSync } from "node:fs";
import { UsageError } from "../../shared/errors.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import { audit, clean, extract, load, plan, query, reconcile, run, verify } from "../index.js";
import { describeClean, describeSetClean } from "../terminal/listings.js";
import { printJson, printLines, printText, printWrapped } from "../terminal/output.js";
import { describeProfile } from "../terminal/profile.js";
import {
  CHOSEN_RUN,
  type Cli,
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
import type { Invocation } from "./invocation.js";

/** The commands that do the work. */
export function addStageCommands(cli: Cli, invocation: Invocation): void {
  for (const add of [addRun, addExtract, addReconcile, addAudit, addLoad, addVerify, addClean, addPlan])
    add(cli, invocation);
}

function addRun(cli: Cli, invocation: Invocation): void {
  const flags = {
    ...STARTED_RUN,
    ...FROM,
    ...REPAIR,
    ...GUARD_FLAGS,
    verify: { ...flag("Read the target back afterwards; --no-verify skips that"), default: true },
    direct: flag("Stream from the source to Cosmos DB, and stage nothing"),
    "set-aside": text("With --direct: a file that rejected records are added to"),
  };

  cli.command(
    "run <pipeline>",
    "Clean, extract, reconcile, audit, load and verify",
    (command) => command.positional("pipeline", PIPELINE).options(ONLY).options(flags),
    async (args) => {
      const { resume, repair, direct, setAside } = args;
      if (setAside !== undefined && !direct)
        throw new UsageError("--set-aside goes with --direct; a run keeps its own.");

      const onSetAside = (record: RejectedRecord): void => {
        if (setAside !== undefined) appendFileSync(setAside, `${JSON.stringify(record)}\n`);
      };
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
  );
}

function addExtract(cli: Cli, invocation: Invocation): void {
  const flags = { ...STARTED_RUN, ...FROM, ...REPAIR, shard: number("Extract one shard of a planned run") };

  cli.command(
    "extract <pipeline>",
    "Stage one: read the source into a run of JSONL",
    (command) => command.positional("pipeline", PIPELINE).options(ONLY).options(flags),
    async (args) => {
      const choices = {
        ...sourceChoiceOf(args),
        runId: args.run,
        resume: args.resume,
        repair: args.repair,
        shard: args.shard,
      };

      await invocation.finish(await extract(args.pipeline, { ...invocation.options, ...choices }), args);
    },
  );
}

function addReconcile(cli: Cli, invocation: Invocation): void {
  cli.command(
    "reconcile <pipeline>",
    "Compare a run with the source's tables",
    (command) => command.positional("pipeline", PIPELINE).options(ONLY).options(CHOSEN_RUN),
    async (args) => {
      await invocation.finish(
        await reconcile(args.pipeline, { ...invocation.options, runId: args.run }),
        args,
      );
    },
  );
}

function addAudit(cli: Cli, invocation: Invocation): void {
  const flags = {
    ...CHOSEN_RUN,
    html: text("Also write a self-contained report to this file"),
    sql: { ...text("Instead, query the view `documents` with DuckDB"), conflicts: ["html", "shard"] },
    "ru-per-second": number("The throughput to estimate the load's time for"),
    shard: number("Inspect one shard of a planned run"),
  };

  cli.command(
    "audit <pipeline>",
    "Check and profile a run, without touching the target",
    (command) => command.positional("pipeline", PIPELINE).options(ONLY).options(flags),
    async (args) => {
      const options = { ...invocation.options, runId: args.run };

      if (args.sql !== undefined) {
        const rows = query(args.pipeline, args.sql, options);
        await (args.json ? printWrapped("rows", rows, () => invocation.runId) : printLines(rows));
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
  );
}

function addLoad(cli: Cli, invocation: Invocation): void {
  const flags = {
    ...CHOSEN_RUN,
    ...GUARD_FLAGS,
    restart: flag("Send everything again"),
    shard: number("Load one shard of a planned run"),
    "dry-run": flag("Count what would be written and deleted, and change nothing"),
  };

  cli.command(
    "load <pipeline>",
    "Stage two: send a run to the target, from where it stopped",
    (command) => command.positional("pipeline", PIPELINE).options(ONLY).options(flags),
    async (args) => {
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
  );
}

function addVerify(cli: Cli, invocation: Invocation): void {
  const flags = {
    ...CHOSEN_RUN,
    extra: flag("Also look for documents that the run lacks"),
    fix: flag(
      "Send again what is missing or different. To delete what is extra too, add --extra --allow delete-extra",
    ),
    shard: number("Read one shard's share of a planned run; verify without it then gives the verdict"),
    ...GUARD_FLAGS,
  };

  cli.command(
    "verify <pipeline>",
    "Compare the target with a run",
    (command) => command.positional("pipeline", PIPELINE).options(ONLY).options(flags),
    async (args) => {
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
  );
}

function addClean(cli: Cli, invocation: Invocation): void {
  const flags = {
    run: text("Delete this one run, even if it is unfinished or damaged"),
    keep: number("How many finished runs to leave (default: staging.keep)"),
    "older-than": text("Delete only runs older than this, such as 7d, finished or not"),
    "dry-run": flag("Say what would be deleted"),
    force: flag("Also delete runs that are unfinished or hold the newest rejected records"),
  };

  cli.command(
    "clean <pipeline>",
    "Delete stale runs",
    (command) => command.positional("pipeline", PIPELINE).options(ONLY).options(flags),
    async ({ pipeline, run: runId, keep, olderThan, dryRun, force, json }) => {
      const result = await clean(pipeline, { ...invocation.options, runId, keep, olderThan, dryRun, force });

      const lines = result.clean ? describeClean(result.clean) : describeSetClean(result.pipelines ?? {});

      await (json ? printJson(result) : printText(lines));
    },
  );
}

function addPlan(cli: Cli, invocation: Invocation): void {
  const flags = {
    shards: { ...number("How many shards, numbered from 0"), demandOption: true as const },
    run: text("Name the run"),
    ...FROM,
    ...REPAIR,
  };

  cli.command(
    "plan <pipeline>",
    "Start a run that is cut into shards",
    (command) => command.positional("pipeline", PIPELINE).options(ONLY).options(flags),
    async (args) => {
      const choices = { ...sourceChoiceOf(args), runId: args.run, repair: args.repair, shards: args.shards };

      await invocation.finish(await plan(args.pipeline, { ...invocation.options, ...choices }), args);
    },
  );
}
