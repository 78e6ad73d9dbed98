// A path that cannot be used is reported in plain words, and not in Node's.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { audit, check, extract, run } from "../../pipelines/index.js";
import { cli } from "../support/cli.js";
import { documents, refusalOf, startFixture } from "./targets/fixture.js";

it("says why a report, a run or a pipeline file cannot be at a path", async () => {
  const job = await startFixture("cosmos");
  await job.stage("mon", documents(1, "mon"));

  const underFile = join(job.file, "x");
  const blocked = { ...job.definition, staging: { folder: underFile } };

  expect(await refusalOf(audit(job.file, { html: job.folder }))).toMatchObject({
    message: `Could not write ${job.folder}: it is a folder.`,
    hint: "Name a file.",
  });
  await expect(audit(job.file, { html: underFile })).rejects.toThrow("a part of its path is a file");
  await expect(extract(blocked)).rejects.toThrow("a part of its path is a file");
  await expect(check(job.folder)).rejects.toThrow(`the pipeline file ${job.folder}: it is a folder.`);

  writeFileSync(job.file, Buffer.from("name: caf\xe9\n", "latin1"));
  expect(await refusalOf(check(job.file))).toMatchObject({ hint: "Save it as UTF-8." });
});

it("names TMPDIR when temporary files cannot be written", async () => {
  const job = await startFixture("delta");
  job.setSource(documents(1, "mon"));

  vi.stubEnv("TMPDIR", join(job.folder, "none"));
  onTestFinished(() => void vi.unstubAllEnvs());

  expect(await refusalOf(run(job.file))).toMatchObject({
    message: expect.stringContaining("none: there is no such file or folder."),
    hint: expect.stringContaining("Set TMPDIR"),
  });
});

it("tries the file of --set-aside before a direct copy sends anything", async () => {
  const job = await startFixture("cosmos", {}, { maxRejects: 1 });
  job.setSource([{ id: "a" }, "broken"]);

  const missing = join(job.folder, "none", "rejected.jsonl");
  const refused = await cli(["run", job.file, "--direct", "--set-aside", missing]);

  expect(refused.code).toBe(2);
  expect(refused.stderr).toContain(
    `--set-aside cannot write to ${missing}: there is no such file or folder.`,
  );
  expect(job.standIn?.statistics().requests).toBe(0);

  const file = join(job.folder, "rejected.jsonl");
  await cli(["run", job.file, "--direct", "--set-aside", file]);

  expect(JSON.parse(readFileSync(file, "utf8"))).toMatchObject({ record: "broken" });
});
