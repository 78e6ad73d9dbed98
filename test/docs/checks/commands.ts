import type { Command } from "../../../pipelines/commands/command.js";
import { COMMANDS } from "../../../pipelines/commands/commands.js";
import { guardChoicesOf } from "../../../pipelines/commands/flags.js";
import { parserOf } from "../../../pipelines/commands/parser.js";
import { requireKnownGuards } from "../../../shared/guards.js";
import { codeSpans, type Piece, readFile } from "../manual.js";

const SHELL_WORD = /#.*|(?:"[^"]*"|'[^']*'|\\\n|[^\s|;&<>()"'])+|\S|\n/g;
const ENDS_COMMAND = /^([|;&<>()\n]|#.*)$/;
const MAY_PRECEDE_COMMAND = /^(\$|npx|do|then|time|\w+=.*)$/;

const SPARK_FLAGS = readFile("pipelines/spark/sql2cosmos_job.py").text.match(
  /(?<=add_argument\(\s*")--[a-z-]+/g,
)!;

/** The words after `sql2cosmos` in each command of a shell script. */
export function commandsIn(script: string): string[][] {
  const commands: string[][] = [[]];

  for (const word of script.replaceAll("\\\n", " ").match(SHELL_WORD) ?? []) {
    const words = commands.at(-1)!;

    if (ENDS_COMMAND.test(word)) commands.push([]);
    else if (words.length > 0 || !MAY_PRECEDE_COMMAND.test(word))
      words.push(word.replace(/^(["'])(.*)\1$/s, "$2"));
  }

  return commands.filter(([program]) => program === "sql2cosmos").map((words) => words.slice(1));
}

/** Gives each command to the real parser, and runs none. */
export async function shellProblems({ place, text }: Piece): Promise<string[]> {
  const problems: string[] = [];

  for (const words of commandsIn(text)) {
    try {
      // The parser would answer these itself, and exit.
      if (words.includes("--help") || words.includes("--version"))
        requireKnownWords(["sql2cosmos", ...words]);
      else
        await parserOf(words, async (_, args) => requireKnownGuards(guardChoicesOf(args).allow)).parseAsync();
    } catch (error) {
      problems.push(`${place}: sql2cosmos ${words.join(" ")}: ${error.message}`);
    }
  }

  return problems;
}

/** Checks code in a line of prose, such as `--extra` or `verify --extra`. It need not be a whole command. */
export function inlineProblems({ place, text }: Piece): string[] {
  return codeSpans(text).flatMap((span) => {
    try {
      requireKnownWords(span.split(" "));
      return [];
    } catch (error) {
      return `${place}: ${span}: ${error.message}`;
    }
  });
}

function requireKnownWords(words: string[]) {
  const isProgram = words[0] === "sql2cosmos";
  const first = words[isProgram ? 1 : 0] ?? "";
  const command = COMMANDS.find(({ name }) => name === first);

  if (isProgram && !command && /^[a-z]/.test(first)) throw new Error(`There is no command ${first}.`);

  // Anything else is another program's command line, or no command line at all.
  if (!isProgram && !command && !first.startsWith("--")) return;

  const known = command ? flagsOf(command) : [...COMMANDS.flatMap(flagsOf), ...SPARK_FLAGS];
  const flags = words.flatMap((word) => word.match(/^--[a-z][\w-]*/) ?? []);
  const unknown = flags.find((flag) => !known.includes(flag));

  if (unknown) throw new Error(`There is no flag ${unknown}${command ? ` of ${command.name}` : ""}.`);
}

function flagsOf({ flags }: Command) {
  const own = Object.entries(flags).flatMap(([name, { type }]) =>
    type === "boolean" ? [name, `no-${name}`] : name,
  );

  return [...own, "json", "help", "version"].map((name) => `--${name}`);
}
