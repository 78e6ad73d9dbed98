import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, expectTypeOf, it } from "vitest";
import * as library from "../../pipelines/index.js";
import { command, type OptionName, option } from "../../shared/caller.js";
import { documents, EMPTYING, listen, refusalOf, startFixture } from "../pipelines/targets/fixture.js";
import { cli } from "../support/cli.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The command itself, the file that spells flags, and a style sheet, whose variables look like flags. */
const MAY_SPELL_FLAGS =
  /^(pipelines\/(cli\.ts|commands\/|terminal\/)|shared\/caller\.ts|stages\/audit\/report\/style\.ts)/;

/** Two hyphens before a word, but not a decrement that is compared, nor Node's own flag. */
const FLAG = /(?<![\w-])--(?![\w.#]+ [<>=]|max-old-space-size)[a-z]/;

function spellsFlag(line: string) {
  return FLAG.test(line) && !/^\s*(\/\/|\/?\*)/.test(line);
}

/** The descriptions of pipeline keys go into the manual and the JSON schema, and reach no caller. */
function onlyDescribesKeys(file: string, text: string) {
  return file.startsWith("shared/pipeline/") && !text.includes("new UsageError");
}

it("leaves the spelling of flags to shared/caller.ts", () => {
  const files = ["stages", "shared", "pipelines"]
    .flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" }).map(
        (path) => `${folder}/${path.replaceAll("\\", "/")}`,
      ),
    )
    .filter((file) => file.endsWith(".ts") && !MAY_SPELL_FLAGS.test(file));

  const byHand = files.flatMap((file) => {
    const text = readFileSync(join(ROOT, file), "utf8");
    const lines = onlyDescribesKeys(file, text) ? [] : text.split("\n");

    return lines.filter(spellsFlag).map((line) => `${file}: ${line.trim()}`);
  });

  expect(spellsFlag('  hint: "Load it with --restart.",')).toBe(true);
  expect(files).toContain("shared/guards.ts");
  expect(byHand).toEqual([]);
});

it("knows only options that the library has", () => {
  type All = library.RunOptions &
    library.PlanOptions &
    library.LoadOptions &
    library.VerifyOptions &
    library.AuditOptions &
    library.CleanOptions &
    library.DiffOptions &
    library.InitOptions &
    library.SyncOptions;

  expectTypeOf<Exclude<OptionName, keyof All>>().toEqualTypeOf<
    "rejected" | "differences" | "sql" | "setup" | "status" | "drop" | "metrics"
  >();

  expect(option("olderThan")).toBe("`olderThan`");
  expect(command("cat", { runId: "mon", rejected: true })).toBe('`catRejected(pipeline, { runId: "mon" })`');
  expect(command("extract", { only: undefined }, "a.yaml")).toBe("`extract(pipeline)`");
});

it("sends a library's caller to the command for what only the command has", () => {
  expect(command("sync", { drop: true })).toBe("sql2cosmos sync FILE --drop");
  expect(command("sync", { only: ["a", "b"], setup: true }, "a.yaml")).toBe(
    "sql2cosmos sync a.yaml --only a,b --setup",
  );
});

it("words a refusal, its hint and a notice for each caller", async () => {
  const job = await startFixture("cosmos", EMPTYING.cosmos);
  await job.run("mon", documents(10, "mon"), { verify: false });
  await job.run("tue", documents(10, "tue"), { verify: false });

  const { notices, onProgress } = listen();
  await library.load(job.file, { runId: "mon", dryRun: true, onProgress });
  const refusal = await refusalOf(library.load(job.file, { runId: "mon" }));

  expect(notices()).toContain('The load will need `allow: ["older-run"]`, or `force: true`.');
  expect(refusal.hint).toContain(
    '`load(pipeline, { runId: "mon", allow: ["older-run"] })`\n(`force: true` lifts',
  );

  const dryRun = await cli(["load", job.file, "--run", "mon", "--dry-run"]);
  const refused = await cli(["load", job.file, "--run", "mon"]);

  expect(dryRun.stderr).toContain("The load will need --allow older-run, or --force.");
  expect(refused.stderr).toContain(`sql2cosmos load ${job.file} --run mon --allow older-run\n(--force lifts`);
});

it("leaves alone a user's text that looks like a flag", async () => {
  const job = await startFixture("cosmos");

  await expect(library.load(job.file, { allow: ["x --force" as "shrink"] })).rejects.toThrow(
    '`allow` does not know "x --force".',
  );
});

it("words a stored audit's advice for its reader, whoever made the audit", async () => {
  const job = await startFixture("cosmos");
  await job.stage("byLibrary", ['{"id":"a"}', "7"]);
  await job.stage("byCommand", ['{"id":"a"}', "7"]);

  await library.audit(job.file, { runId: "byLibrary" });
  const printed = await cli(["load", job.file, "--run", "byLibrary", "--json"]);

  expect(printed.json().audit.findings[0].advice).toContain("with cat --rejected, edit them");

  await cli(["audit", job.file, "--run", "byCommand"]);
  const { audit } = await library.load(job.file, { runId: "byCommand" });

  expect(audit?.findings[0].advice).toContain("with `catRejected(pipeline)`, edit them");
});
