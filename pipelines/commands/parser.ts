import { createRequire } from "node:module";
import yargs, { type Argv } from "yargs";
import { type Command, usageOf } from "./command.js";
import { COMMANDS } from "./commands.js";
import { JSON_FLAG } from "./flags.js";
import { ENVIRONMENT_HELP, EXIT_CODE_HELP, GUARD_HELP, helpTable } from "./help.js";
import { parseError } from "./parse-error.js";

type Perform = (command: Command, args: Parameters<Command["action"]>[0]) => Promise<void>;

/** Parsing calls `perform` with the command that the words name, or throws a `UsageError`. */
export function parserOf(words: readonly string[], perform: Perform): Argv {
  const parser = yargs(words)
    .scriptName("sql2cosmos")
    .usage("$0 <command> <pipeline.yaml>")
    .version(createRequire(import.meta.url)("sql2cosmos/package.json").version)
    .options(JSON_FLAG)
    .parserConfiguration({ "duplicate-arguments-array": false, "dot-notation": false })
    .locale("en")
    .updateStrings({ "Did you mean %s?": "There is no such command. Did you mean %s?" })
    .wrap(Math.min(110, process.stdout.columns || 110))
    .epilogue(`${helpTable("Exit codes", EXIT_CODE_HELP)}\n`)
    .epilogue(helpTable("Environment", ENVIRONMENT_HELP))
    .demandCommand(1, "Name a command.")
    .recommendCommands()
    .strict()
    .fail((message: string | null, error): never => {
      if (message === null) throw error;

      const [name = ""] = parser.parsed ? parser.parsed.argv._ : [];
      throw parseError(message, words, String(name));
    });

  for (const command of COMMANDS) {
    parser.command(
      usageOf(command),
      command.summary,
      (own) => declare(command, own),
      (args) => perform(command, args),
    );
  }

  return parser;
}

function declare<T>(command: Command, parser: Argv<T>): Argv<T> {
  const { summary, details = [], positionals, flags, examples } = command;

  parser.usage(`$0 ${usageOf(command)}\n\n${[`${summary}.`, ...details].join(" ")}`).options(flags);
  for (const [name, positional] of Object.entries(positionals)) parser.positional(name, positional);
  for (const [words, purpose] of examples) parser.example(`# ${purpose}\n$0 ${words}`, "");
  if (flags.allow) parser.epilogue(helpTable("Guards, and what they refuse", GUARD_HELP));

  return parser;
}
