import { UsageError } from "../../shared/errors.js";
import { COMMANDS } from "./commands.js";

const HELP_HINT = "sql2cosmos --help lists the commands, and COMMAND --help its flags.";
const UNKNOWN_ARGUMENTS = /^Unknown arguments?: (.*)$/s;

/** What yargs says of a command line, in our words. `name` is the word that it took for the command. */
export function parseError(message: string, words: readonly string[], name: string): UsageError {
  if (message.startsWith("Not enough non-option arguments: got 0"))
    return new UsageError(`Name the pipeline file: sql2cosmos ${name} orders.yaml`, { hint: HELP_HINT });

  const unknown = UNKNOWN_ARGUMENTS.exec(message)?.[1];
  if (unknown === undefined) return new UsageError(message, { hint: HELP_HINT });

  if (!COMMANDS.some((command) => command.name === name)) {
    return new UsageError(`There is no such command as "${name}".`, {
      hint: `The command comes first, as in sql2cosmos run orders.yaml. ${HELP_HINT}`,
    });
  }

  // yargs lists a flag without its dashes, and again in camel case.
  const typed = [...new Set(unknown.split(", ").map((argument) => asTyped(argument, words)))];

  return new UsageError(`Unknown argument${typed.length > 1 ? "s" : ""}: ${typed.join(", ")}`, {
    hint: [...typed.flatMap(whereKnown), `sql2cosmos ${name} --help lists what ${name} takes.`].join(" "),
  });
}

/** Without its value, which may be a secret. */
function asTyped(argument: string, words: readonly string[]): string {
  const flags = words.filter((word) => word.startsWith("-")).map((word) => word.replace(/=.*/s, ""));
  const isInGroup = (flag: string): boolean =>
    /^-\w/.test(flag) && argument.length === 1 && flag.includes(argument);

  return flags.find((flag) => isFlagFor(flag, argument) || isInGroup(flag)) ?? argument;
}

function whereKnown(typed: string): string[] {
  const names = COMMANDS.filter(({ flags }) => Object.keys(flags).some((key) => isFlagFor(typed, key))).map(
    ({ name }) => name,
  );

  return names.length > 0 ? [`${typed} is a flag of ${new Intl.ListFormat("en-GB").format(names)}.`] : [];
}

function isFlagFor(typed: string, key: string): boolean {
  const camelCase = (text: string): string => text.replace(/[-_]+(.)/g, (_, letter) => letter.toUpperCase());
  const names = [typed.replace(/^--/, ""), typed.replace(/^--no-/, "")];

  return names.some((name) => camelCase(name) === camelCase(key));
}
