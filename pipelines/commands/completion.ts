import yargs from "yargs";
import { GUARDS } from "../../shared/guards.js";
import { type Command, defineCommand } from "./command.js";
import { JSON_FLAG } from "./flags.js";

/** What yargs's script puts before the words that it wants completed. */
export const COMPLETION_REQUEST = "--get-yargs-completions";

export const completionCommand = defineCommand({
  name: "completion",
  summary: "Print a script that completes commands and flags in bash or zsh",
  details: ["The script is for zsh if `SHELL` names it."],
  positionals: {},
  flags: {},
  examples: [["completion >> ~/.bashrc", "Complete with Tab in every new shell"]],

  async action() {
    yargs().scriptName("sql2cosmos").showCompletionScript();
  },
});

/**
 * What the last word could become. With nothing to offer, the shell completes a file's name.
 * The words are never given to the parser, so completing cannot run a command.
 */
export function completionsOf(commands: readonly Command[], words: readonly string[]): string[] {
  const current = words.at(-1) ?? "";

  // Bash makes three words of `--allow=shrink`.
  const earlier = words.slice(0, -1).filter((word) => word !== "=");
  const command = commands.find(({ name }) => name === earlier.find((word) => !word.startsWith("-")));

  return candidates(commands, command, earlier.at(-1) ?? "", current).filter((word) =>
    word.startsWith(current),
  );
}

function candidates(
  commands: readonly Command[],
  command: Command | undefined,
  previous: string,
  current: string,
): string[] {
  const flags: Command["flags"] = { ...command?.flags, ...JSON_FLAG, help: {}, version: {} };
  const awaiting = previous.startsWith("--") ? flags[previous.slice(2)] : undefined;

  if (awaiting && previous === "--allow") {
    const listed = current.slice(0, current.lastIndexOf(",") + 1);
    return GUARDS.map((guard) => listed + guard);
  }

  if (awaiting?.choices) return awaiting.choices.map(String);

  if (current.startsWith("-")) {
    return Object.entries(flags).map(([name, flag]) =>
      flag.default === true ? `--no-${name}` : `--${name}`,
    );
  }

  return command ? [] : commands.map(({ name }) => name);
}
