#!/usr/bin/env node
import "./commands/speak-in-flags.js";
import { codeOf } from "../shared/errors.js";
import { COMMANDS } from "./commands/commands.js";
import { COMPLETION_REQUEST, completionsOf } from "./commands/completion.js";
import { Invocation } from "./commands/invocation.js";
import { parserOf } from "./commands/parser.js";
import { printLines } from "./terminal/output.js";

const words = process.argv.slice(2);
const invocation = new Invocation(words);

invocation.listenForSignals();

// A reader such as `head` may leave early.
process.stdout.on("error", (error) => {
  if (codeOf(error) !== "EPIPE") invocation.say(`Could not write to standard output: ${error.message}`);
  process.exit(codeOf(error) === "EPIPE" ? undefined : 1);
});

// Losing the log is no reason to stop a migration.
process.stderr.on("error", () => {});

try {
  if (words[0] === COMPLETION_REQUEST) {
    // The next word is the program's own name.
    await printLines(completionsOf(COMMANDS, words.slice(2)));
  } else {
    await parserOf(words, (command, args) => {
      invocation.select(args.only);
      return command.action(args, invocation);
    }).parseAsync();
  }
} catch (error) {
  await invocation.fail(error);
}
