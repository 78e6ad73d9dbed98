import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, sep } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import {
  audit,
  catDifferences,
  clean,
  extract,
  load,
  runs,
  Sql2CosmosError,
  verify,
} from "../../../pipelines/index.js";
import { startPostgres } from "../../servers/postgres.js";
import { collect } from "../../support/context.js";
import { tempFolder } from "../../support/folders.js";
import { documents, type Fixture, listen, refusalOf, startFixture, TARGETS } from "./fixture.js";

const MON = documents(5, "mon");

const DAMAGES = [() => "", () => '{"formatVersion":2}', (text: string) => text.slice(0, text.length / 2)];

/** A finished run has no more use for these, so their damage costs nothing. The audit is made again. */
const NOT_NEEDED = { cosmos: ["slice-0.json", "audit.json", "deletes"], delta: ["progress-0.json"] };

/** Made again from their part when they are needed. */
const REMADE = /\.(keys|hashes)$/;

function filesIn(folder: string) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && !entry.parentPath.includes(`${sep}locks`))
    .map((entry) => join(entry.parentPath, entry.name));
}

it.each(TARGETS)("names each stored file that is damaged, and loads a new run into %s", async (kind) => {
  const job = await startFixture(kind, kind === "cosmos" ? { changedOnly: true, deleteMissing: true } : {});
  const staging = job.definition.staging.folder;
  const intact = join(job.folder, "intact");

  await job.run("old", MON, { verify: false });
  await job.run("last", MON, { verify: false });
  await job.remove("d1");
  await verify(job.file);
  cpSync(staging, intact, { recursive: true });

  /** What the commands that read the run have to say. */
  async function readRun(runId: string) {
    const { onProgress, notices } = listen();

    const said = [
      await runs(job.file),
      await collect(catDifferences(job.file, { onProgress })).catch(messageOfKnown),
      await load(job.file, { runId, onProgress }).catch(messageOfKnown),
    ];

    return JSON.stringify(said) + notices();
  }

  // The files outside `targets` are the same for any target, so they are damaged once.
  const marks = filesIn(job.runFolder("old")).filter((file) => basename(file) === "superseded.json");
  const files = [...filesIn(join(job.runFolder("last"), kind === "cosmos" ? "" : "targets")), ...marks];
  expect(files.map((file) => basename(file))).toEqual(
    expect.arrayContaining(["load.json", "verify.json", "differences", "superseded.json"]),
  );

  for (const [index, file] of files.entries()) {
    const runId = marks.includes(file) ? "old" : "last";
    const name = basename(file);

    rmSync(staging, { recursive: true });
    cpSync(intact, staging, { recursive: true });
    const text = readFileSync(file, "utf8");

    for (const damage of DAMAGES) {
      writeFileSync(file, damage(text));

      const said = await readRun(runId);

      if (name.endsWith(".jsonl")) {
        expect((await audit(job.file)).audit?.findings).toMatchObject([{ kind: "checksum" }]);
      } else if (!NOT_NEEDED[kind].includes(name) && !REMADE.test(name)) {
        expect(said.includes(file) ? said : await planNextLoad(job)).toContain(`${file} is damaged`);
      }
    }

    const today = documents(5, `day ${index}`);
    await job.run("new", today, { verify: false });
    expect(await job.stored(), name).toEqual(today);

    await clean(job.file, { runId });
    expect(await job.states(), name).not.toHaveProperty(runId);
  }
});

/** The notices of a dry run, which reads what the last load left. */
async function planNextLoad(job: Fixture) {
  const { onProgress, notices } = listen();

  await job.stage("new", MON);
  await load(job.file, { runId: "new", dryRun: true, onProgress });
  await clean(job.file, { runId: "new" });

  return notices();
}

function messageOfKnown(error: unknown) {
  expect(error).toBeInstanceOf(Sql2CosmosError);

  return (error as Error).message;
}

it("refuses a newer format by name, and does not clean it away", async () => {
  const job = await startFixture("cosmos");
  await job.stage("mon", MON);
  await job.stage("next", MON);

  const header = join(job.runFolder("next"), "run.json");
  writeFileSync(header, '{"formatVersion":3}');

  expect(await refusalOf(load(job.file))).toMatchObject({
    exitCode: 2,
    message: expect.stringContaining(`${header} has format version 3; this sql2cosmos reads up to 2.`),
  });

  await clean(job.file, { keep: 0, force: true });
  expect(await job.states()).toEqual({ next: "unreadable" });
});

it("records what a mapping read, and no secret", async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());

  await postgres.execute(`
    CREATE TABLE orders (id int PRIMARY KEY, total int);
    CREATE TABLE lines (id int PRIMARY KEY, order_id int REFERENCES orders);
    INSERT INTO orders VALUES (1, 5);
  `);

  const folder = tempFolder();
  const { hostname, username, password, pathname } = new URL(postgres.connectionString);
  const source = {
    type: "postgres",
    connection: postgres.connectionString,
    table: "public.orders",
    where: "total > 0",
    embed: { lines: { table: "public.lines" } },
  } as const;

  await extract({ name: "orders", source, staging: { folder } }, { runId: "mon" });

  expect(JSON.parse(readFileSync(join(folder, "orders", "mon", "run.json"), "utf8"))).toMatchObject({
    formatVersion: 2,
    sequence: 1,
    scope: "full",
    read: {
      server: expect.stringContaining(hostname),
      database: pathname.slice(1),
      login: username,
      tables: [{ name: "public.orders", filter: "total > 0" }, { name: "public.lines" }],
    },
  });

  for (const file of filesIn(folder)) expect(readFileSync(file, "utf8")).not.toContain(password);
});
