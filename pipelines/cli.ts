#!/usr/bin/env node
import { createRequire } from "node:module";
import yargs from "yargs";
import { codeOf, UsageError } from "../shared/errors.js";
import { flag } from "./commands/flags.js";
import { Invocation } from "./commands/invocation.js";
import { addLookCommands } from "./commands/look-commands.js";
import { addStageCommands } from "./commands/stage-commands.js";
import { addSyncCommand } from "./commands/sync-command.js";

const words = process.argv.slice(2);
const invocation = new Invocation(words);

const cli = yargs(words)
  .scriptName("sql2cosmos")
  .usage("$0 <command> <pipeline.yaml>")
  .version(createRequire(import.meta.url)("sql2cosmos/package.json").version)
  .options({ json: flag("Print the result as one JSON object") })
  .parserConfiguration({ "duplicate-arguments-array": false, "dot-notation": false })
  .locale("en")
  .updateStrings({ "Did you mean %s?": "There is no such command. Did you mean %s?" })
  .wrap(Math.min(110, process.stdout.columns || 110))
  .epilogue("Exit codes: 0 done, 1 stopped (can be resumed), 2 wrong usage, 3 the data needs attention.")
  .middleware(({ only }) => invocation.select(only))
  .demandCommand(1, "Name a command.")
  .recommendCommands()
  .strict()
  .fail((message: string | null, error) => {
    if (message === null) throw error;

    const isFileMissing = message.startsWith("Not enough non-option arguments: got 0");
    throw new UsageError(
      isFileMissing ? `Name the pipeline file: sql2cosmos ${words[0]} orders.yaml` : message,
      {
        hint: "sql2cosmos --help lists the commands, and COMMAND --help its flags.",
      },
    );
  });

addStageCommands(cli, invocation);
addSyncCommand(cli, invocation);
addLookCommands(cli, invocation);
invocation.listenForSignals();

// A reader such as `head` may leave early.
process.stdout.on("error", (error) => {
  if (codeOf(error) !== "EPIPE") invocation.say(`Could not write to standard output: ${error.message}`);
  process.exit(codeOf(error) === "EPIPE" ? undefined : 1);
});

// Losing the log is no reason to stop a migration.
process.stderr.on("error", () => {});

try {
  await cli.parseAsync();
} catch (error) {
  await invocation.fail(error);
}
