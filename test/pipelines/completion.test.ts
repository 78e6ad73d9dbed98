import { spawnSync } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { COMMANDS } from "../../pipelines/commands/commands.js";
import { completionsOf } from "../../pipelines/commands/completion.js";
import { COMMAND, cli, writePipeline } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";

// The script needs bash 4, which macOS and Windows do not come with.
const hasBash = spawnSync("bash", ["-c", "type mapfile"]).status === 0;

it.each([
  ["r", ["run", "reconcile", "runs"]],
  ["--json ver", ["verify"]],
  ["load p.yaml --r", ["--run", "--restart"]],
  ["run p.yaml --no", ["--no-verify"]],
  ["load p.yaml --allow sh", ["shrink", "short-vacuum", "shared-target"]],
  ["load p.yaml --allow = e", ["empty-run"]],
  ["load p.yaml --allow shrink,o", ["shrink,older-run"]],
  ["init --type ", ["sqlserver", "postgres"]],
  ["run ", []],
  ["run r", []],
  ["run p.yaml --from ", []],
  ["cat p.yaml --allow sh", []],
])("completes `%s`", (line, expected) => {
  expect(completionsOf(COMMANDS, line.split(" "))).toEqual(expected);
});

it.skipIf(!hasBash)("completes in bash, and does not run the command that it completes", () => {
  const folder = tempFolder();
  writeFileSync(join(folder, "in.jsonl"), '{"id":"1"}\n');
  writePipeline(folder, { name: "p", source: { type: "files", path: "in.jsonl" } }, "p.yaml");

  const script = `
    sql2cosmos() { "$NODE" "$COMMAND" "$@"; }
    source <(sql2cosmos completion)
    complete -p sql2cosmos

    tab() {
      COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
      _sql2cosmos_yargs_completions
      echo "[\${COMPREPLY[*]}]"
    }
    tab sql2cosmos extract p.yaml --res
    tab sql2cosmos extract p.yaml`;
  const env = { ...process.env, SHELL: "/bin/bash", NODE: process.execPath, COMMAND };
  const { stdout } = spawnSync("bash", ["-c", script], { cwd: folder, env, encoding: "utf8" });

  // With `-o default`, no reply makes bash complete a file's name.
  expect(stdout).toMatch(/^complete .*-o default .*\n\[--resume\]\n\[\]\n$/);
  expect(readdirSync(folder).sort()).toEqual(["in.jsonl", "p.yaml"]);
});

it("prints the script for zsh when that is the shell", async () => {
  expect((await cli(["completion"], { env: { SHELL: "/bin/zsh" } })).stdout).toMatch(/^#compdef sql2cosmos/);
});
