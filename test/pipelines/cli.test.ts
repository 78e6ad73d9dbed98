import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { run } from "../../pipelines/index.js";
import { cli, startCli } from "../support/cli.js";
import { startJob } from "../support/job.js";
import { byId, order, orders } from "../support/orders.js";

it("runs the job, and sums it up on standard output", async () => {
  const job = await startJob(orders(1200));

  const { code, stdout, stderr } = await cli(["run", job.file(), "--run", "night"]);

  expect({ code, stderr }).toEqual({ code: 0, stderr: "Created the container orders.\n" });
  expect(stdout).toMatch(/^Run night\n {2}extract {2}1,200 documents, [\d.]+ KB in 1 part\n/);
  expect(stdout).toMatch(/load +1,200 written, [\d,]+ RU/);
  expect(stdout).toContain("1,200 read = 1,200 written + 0 unchanged + 0 rejected.");
});

it("prints one object with --json, also when it fails", async () => {
  const job = await startJob(orders(3));

  const done = await cli(["run", job.file(), "--json", "--run", "007"]);
  job.standIn.inject({ kind: 401, times: 100 });
  const failed = await cli(["run", job.file(), "--json", "--run", "r"]);

  expect(done.json()).toMatchObject({
    runId: "007",
    extract: { documents: 3 },
    audit: { findings: [] },
    load: { written: 3, unchanged: 0, deleted: 0, rejected: 0, requestCharge: expect.any(Number) },
    verify: { missing: 0, different: 0, extra: 0 },
  });
  expect(failed.json()).toMatchObject({
    runId: "r",
    ok: false,
    extract: { documents: 3 },
    error: { exitCode: failed.code },
  });
  expect(failed.stderr).not.toMatch(/^\s+at /m);
});

it.each([
  [[], "Name a command"],
  [["lod", "p.yaml"], "Did you mean load"],
  [["run", "p.yaml", "--fast"], "Unknown argument: --fast"],
  [["run", "missing.yaml"], "no pipeline file"],
])("exits 2 for %j", async (words, message) => {
  const { code, stdout, stderr } = await cli(words);

  expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
  expect(stderr).toContain(message);
});

it.each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
] as const)("stops cleanly on %s, with the command that resumes", async (signal, exitCode) => {
  const job = await startJob(orders(6000), { target: { concurrency: 2 } }, { latencyMs: 20 });

  const { child, ended } = startCli(["run", job.file(), "--no-verify"]);
  await job.standIn.afterWrites(500);
  child.kill(signal);
  const { code, stderr } = await ended;

  const [, command] = /To resume: sql2cosmos (run .* --no-verify --run \S+)/.exec(stderr)!;
  job.standIn.configure({ latencyMs: 0 });

  expect(code).toBe(exitCode);
  expect(stderr).toMatch(
    /by SIG\w+\.\nThe load stopped at [\d,]+ of 6,000 documents\. .* saved.*\nTo resume/,
  );
  expect((await cli(command.split(" "))).code).toBe(0);
  expect(job.stored()).toEqual(byId(orders(6000)));
});

it("repairs with cat --rejected, an edit, and run --from", async () => {
  const job = await startJob([order(1), order(2, { id: "2024/17" }), '{"id":"3",'], { maxRejects: 2 });

  const first = await cli(["run", job.file()]);
  const rejected = await cli(["cat", job.file(), "--rejected"]);
  const input = rejected.stdout.replace("2024/17", "2024-17").replace('"3",', '"3"}');
  const repair = await cli(["run", job.file(), "--from", "-"], { input });

  expect([first.code, rejected.code, repair.code]).toEqual([3, 0, 0]);
  expect(first.stdout).toContain("--rejected");
  expect(rejected.stderr).toMatch(/-00001\.jsonl line 2, id "2024\/17": the id holds "\/"/);
  expect(job.stored().map(({ id }) => id)).toEqual(["2024-17", "3", "order-1"]);
});

it("lists, prints and compares runs", async () => {
  const job = await startJob(orders(3));
  await run(job.pipeline, { runId: "a" });
  job.setSource(orders(4));
  await run(job.pipeline, { runId: "b", verify: false });

  const [listed, one, compared] = await Promise.all([
    cli(["runs", job.file()]),
    cli(["cat", job.file(), "--run", "a", "--id", "order-2"]),
    cli(["diff", job.file(), "a", "b"]),
  ]);

  expect(listed.stdout).toMatch(/\nb .* loaded +4 .*\na .* verified +3 /);
  expect(one.stdout).toBe(`${JSON.stringify(order(2))}\n`);
  expect(compared).toMatchObject({
    code: 3,
    stdout: expect.stringContaining("1 added, 0 changed, 0 removed, 3 unchanged"),
  });
});

it("checks each service, and names the one that fails", async () => {
  const job = await startJob(orders(1));
  const healthy = await cli(["check", job.file()]);

  writeFileSync(join(job.folder, "in-the-way"), "");
  job.pipeline.staging.folder = join(job.folder, "in-the-way");
  const broken = await cli(["check", job.file()]);

  expect(healthy.code).toBe(0);
  expect(broken.code).toBe(1);
  expect(broken.stdout).toMatch(
    /ok +source.*\nFAILED +staging.*in-the-way.*\n +Name another path.\nok +target/,
  );
  expect(job.standIn.databases()).toEqual([]);
});

it("keeps a document's text from steering the terminal", async () => {
  const job = await startJob([{ id: "\u001b[2J/", "\u009b31m": 1 }]);
  await run(job.pipeline);

  const { stdout } = await cli(["audit", job.file()]);

  expect(stdout).toContain("\\u009b31m");
  expect(stdout).not.toMatch(/[^\P{Cc}\n]/u);
});
