// The command and the library have different words for one option: `--run ID` and `runId: "ID"`. So a message never
// spells an option by hand. It names it as the library does, and this file writes it as the caller would type it.

import { shellWord } from "./shell-word.js";

/** The library's options that messages speak of, and the flags that choose what a command does. */
export type OptionName =
  | "allow"
  | "direct"
  | "doubledBackslashes"
  | "dryRun"
  | "encoding"
  | "extra"
  | "fix"
  | "force"
  | "from"
  | "html"
  | "keep"
  | "limit"
  | "olderThan"
  | "once"
  | "only"
  | "records"
  | "repair"
  | "restart"
  | "resume"
  | "runId"
  | "ruPerSecond"
  | "schema"
  | "shard"
  | "shards"
  | "table"
  | keyof typeof FUNCTION_OF_FLAG
  | (typeof COMMAND_ONLY)[number];

/** Flags that are functions of their own in the library. */
const FUNCTION_OF_FLAG = { rejected: "catRejected", differences: "catDifferences", sql: "query" } as const;

/** Flags that the library has no word for. Its callers are sent to the command. */
const COMMAND_ONLY = ["setup", "status", "drop", "metrics"] as const;

type Value = string | number | boolean | readonly string[];

/** Options with their values. One that is undefined is left out. */
export type Given = { readonly [Name in OptionName]?: Value };

let isCommand = false;

/** A process is either the command or a program that calls the library, so the command says so once, as it starts. */
export function speakInFlags(): void {
  isCommand = true;
}

/** `option("runId")` is `--run` or `runId`, and `option({ allow: ["shrink"] })` is `--allow shrink` or `allow: ["shrink"]`. */
export function option(named: OptionName | Given): string {
  if (typeof named === "string")
    return isCommand || isCommandOnly(named) ? flag(named) : `\`${functionOf(named) ?? named}\``;

  const entries = entriesOf(named);
  const needsFlags = isCommand || entries.some(([name]) => isCommandOnly(name));

  return needsFlags ? asFlags(entries).join(" ") : `\`${asMembers(entries)}\``;
}

/**
 * `load --run mon`, or `load(pipeline, { runId: "mon" })`. With the pipeline's `file`, the command is whole and can
 * be pasted.
 */
export function command(name: string, given: Given = {}, file?: string): string {
  const entries = entriesOf(given);

  if (isCommand) return asCommand(name, given, file);
  if (entries.some(([key]) => isCommandOnly(key))) return asCommand(name, given, file ?? "FILE");

  const called = entries.map(([key]) => functionOf(key)).find(Boolean) ?? name;
  const members = asMembers(entries.filter(([key]) => functionOf(key) === undefined));
  const sql = given.sql === undefined ? "" : `, ${asLiteral(given.sql)}`;

  return `\`${called}(pipeline${sql}${members && `, { ${members} }`})\``;
}

/** Follows the name of a pipeline key that is an option too. The library's option has the key's name, and needs no more. */
export function orFlag(name: OptionName, value = true): string {
  return isCommand ? ` (or ${option({ [name]: value })})` : "";
}

/** The flag, whoever is calling. Text that a run stores may be read by either caller, so it gives both words. */
export function flag(name: OptionName): string {
  return name === "runId" ? "--run" : `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

/** The command, whoever is calling. The HTML report has it, because a report is handed on to other people. */
export function asCommand(name: string, given: Given, file?: string): string {
  const start = file === undefined ? [name] : ["sql2cosmos", name, shellWord(file)];

  return [...start, ...asFlags(entriesOf(given))].join(" ");
}

type Entry = readonly [OptionName, Value];

function entriesOf(given: Given): Entry[] {
  return (Object.entries(given) as [OptionName, Value | undefined][]).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, value] as const],
  );
}

function isCommandOnly(name: OptionName): boolean {
  return COMMAND_ONLY.some((other) => other === name);
}

function functionOf(name: OptionName): string | undefined {
  return (FUNCTION_OF_FLAG as Partial<Record<OptionName, string>>)[name];
}

function asFlags(entries: readonly Entry[]): string[] {
  return entries.map(([name, value]) => {
    if (typeof value === "boolean") return value ? flag(name) : flag(name).replace("--", "--no-");

    return `${flag(name)} ${shellWord([value].flat().join(","))}`;
  });
}

function asMembers(entries: readonly Entry[]): string {
  return entries.map(([name, value]) => `${name}: ${asLiteral(value)}`).join(", ");
}

function asLiteral(value: Value): string {
  return Array.isArray(value) ? `[${value.map(asLiteral).join(", ")}]` : JSON.stringify(value);
}
