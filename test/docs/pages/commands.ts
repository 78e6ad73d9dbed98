import { type Command, usageOf } from "../../../pipelines/commands/command.js";
import { COMMANDS } from "../../../pipelines/commands/commands.js";
import { JSON_FLAG, ONLY } from "../../../pipelines/commands/flags.js";
import { ENVIRONMENT_HELP, EXIT_CODE_HELP, GUARD_HELP } from "../../../pipelines/commands/help.js";
import { blocks, code, page, table, tableWithNotes, withCodeFlags } from "./markdown.js";

const FLAG_HEADER = ["Flag", "Takes", "Meaning"];

export function commandsPage() {
  const overview = COMMANDS.map(({ name, summary }) => [`[${code(name)}](#${name})`, `${summary}.`]);

  return page(
    "Commands",
    "the definitions in `pipelines/commands/`",
    table(["Command", "Does"], overview),
    "`--help` after a command prints its flags. Every command that takes a file also takes these, and `init` takes `--json`:",
    table(FLAG_HEADER, flagRows({ ...JSON_FLAG, ...ONLY })),
    ...COMMANDS.map(commandSection),
    "## Guards",
    "What looks like an accident is refused before anything changes. `--allow a,b` lifts those guards, and `--force` all.",
    helpTable(["Guard", "Refuses"], GUARD_HELP),
    "## Exit codes",
    helpTable(["Code", "Meaning"], EXIT_CODE_HELP),
    "## Environment variables",
    "A pipeline file may name any others, as `${NAME}`.",
    helpTable(["Variable", "Meaning"], ENVIRONMENT_HELP),
  );
}

function commandSection(command: Command) {
  const { only: _, ...flags } = command.flags;
  const rows = flagRows(flags);
  const examples = command.examples.map(([words, purpose]) => `# ${purpose}\nsql2cosmos ${words}`);

  return blocks(
    `## ${command.name}`,
    [`${code(`sql2cosmos ${usageOf(command)}`)}: ${command.summary}.`, ...(command.details ?? [])].join("\n"),
    ["```sh", ...examples, "```"].join("\n"),
    rows.length > 0 ? tableWithNotes(FLAG_HEADER, rows) : undefined,
  );
}

function flagRows(flags: Command["flags"]) {
  return Object.entries(flags).map(([name, { type, choices, conflicts, demandOption, describe }]) => {
    const value =
      choices?.map((choice) => code(String(choice))).join(", ") ??
      { string: "text", number: "number" }[type!];
    const others = [conflicts ?? []].flat().map((other) => `--${other}`);
    const help = others.length > 0 ? `${describe}\nNot with ${others.join(", ")}.` : describe!;

    return [code(`--${name}`), `${value ?? ""}${demandOption ? ", required" : ""}`, withCodeFlags(help)];
  });
}

function helpTable(header: string[], rows: Record<string, string>) {
  return table(
    header,
    Object.entries(rows).map(([name, meaning]) => [code(name), withCodeFlags(meaning)]),
  );
}
