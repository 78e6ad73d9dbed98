// The contract of a target: what every load and verify must do, whatever it is loaded into.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { audit, catDifferences, load, run, runs, verify } from "../../../pipelines/index.js";
import { collect } from "../../support/context.js";
import { byId } from "../../support/orders.js";
import { documents, EMPTYING, listen, refusalOf, startFixture, TARGETS } from "./fixture.js";

const MON = documents(5, "mon");
const TUE = documents(5, "tue");
const WED = documents(5, "wed");
const STRANGER = { id: "stranger", day: "any" };

describe.each(TARGETS)("a load into %s", (kind) => {
  it("begins, finishes, and says when a repeat was already done", async () => {
    const job = await startFixture(kind);

    const first = await job.run("mon", MON);
    expect(first).toMatchObject({ ok: true, load: { written: 5 }, verify: { matched: 5 } });
    expect(first.load?.alreadyDoneAt).toBeUndefined();
    expect(await job.states()).toEqual({ mon: "verified" });

    await job.remove("d1");
    const again = await job.run("mon", TUE, { verify: false });

    expect(Date.parse(again.extract!.alreadyDoneAt!)).toBeLessThan(Date.parse(again.load!.alreadyDoneAt!));
    expect(await job.stored()).toEqual(MON.slice(1));
  });

  it("resumes an interrupted load, without reading the source again", async () => {
    const job = await startFixture(kind);
    await job.stage("mon", MON);
    await job.interruptLoad("mon");
    expect(await job.states()).toEqual({ mon: "loading" });

    job.setSource(TUE);

    expect(await run(job.file, { resume: true })).toMatchObject({ runId: "mon", load: { written: 5 } });
    expect(await job.stored()).toEqual(MON);
  });

  it("supersedes an interrupted load, which is then not resumed", async () => {
    const job = await startFixture(kind);
    await job.stage("mon", MON);
    await job.interruptLoad("mon");
    await job.run("tue", TUE);

    expect((await refusalOf(load(job.file, { runId: "mon" }))).hint).toContain('allow: ["older-run"]');
    expect(await job.stored()).toEqual(TUE);

    job.setSource(WED);
    await run(job.file, { resume: true });
    expect(await job.stored()).toEqual(WED);
  });

  it.each([
    ["as it is", {}],
    ["emptied by each load", EMPTYING[kind]],
  ])("goes back only when allowed, with the target %s", async (name, settings) => {
    const job = await startFixture(kind, settings);
    await job.run("mon", MON);
    await job.run("tue", documents(6, "tue"));

    for (const goBack of [
      () => run(job.file, { runId: "mon" }),
      () => load(job.file, { runId: "mon" }),
      () => load(job.file, { runId: "mon", restart: true }),
    ]) {
      expect(await refusalOf(goBack())).toMatchObject({
        exitCode: 3,
        message: "Run mon was loaded, but the newer run tue has been loaded over it.",
      });
    }
    expect(await job.stored()).toEqual(documents(6, "tue"));

    const back = await load(job.file, { runId: "mon", allow: ["older-run"] });

    expect(back.load?.written).toBe(5);
    expect(await job.stored()).toEqual(name === "as it is" ? [...MON, { id: "d6", day: "tue" }] : MON);
  });

  it("puts a run that was never loaded over a newer one only when load names it, with a notice", async () => {
    const job = await startFixture(kind);
    await job.stage("tue", TUE);
    await job.run("wed", WED);

    expect((await refusalOf(run(job.file, { runId: "tue" }))).message).toContain("was never loaded");

    const { onProgress, notices } = listen();
    await load(job.file, { runId: "tue", onProgress });

    expect(notices()).toContain("Run tue is older than run wed");
    expect(await job.stored()).toEqual(TUE);

    expect(await load(job.file)).toMatchObject({ runId: "wed", load: { written: 5 } });
    expect(await job.stored()).toEqual(WED);
  });

  it("adds a repair to the target that a full run would empty, and verifies both", async () => {
    const job = await startFixture(kind, EMPTYING[kind]);
    const mended = [
      { id: "d1", day: "mended" },
      { id: "d6", day: "mended" },
    ];
    await job.run("mon", MON);

    expect(await job.repair("mend", mended)).toMatchObject({ ok: true, load: { written: 2, deleted: 0 } });
    expect(await job.stored()).toEqual(byId([...mended, ...MON.slice(1)]));

    const { onProgress, notices } = listen();
    expect(await verify(job.file, { onProgress })).toMatchObject({ runId: "mend", verify: { matched: 2 } });
    expect(notices()).toContain(
      "only its documents are compared. For the rest: `verify(pipeline, { extra: true })`",
    );

    expect(await verify(job.file, { extra: true, fix: true, force: true })).toMatchObject({
      runId: "mon",
      ok: true,
      verify: { matched: 4, different: 0, extra: 0 },
    });
    expect(await job.stored()).toEqual(byId([...mended, ...MON.slice(1)]));
    expect((await refusalOf(verify(job.file, { runId: "mend", extra: true }))).exitCode).toBe(2);
  });

  it("lists every difference, and fixes all but the extra documents", async () => {
    const job = await startFixture(kind);
    const extras = documents(12, "any").map(({ id, day }) => ({ id: `x${id}`, day }));
    await job.run("mon", MON);
    await job.remove("d1");
    await job.plant([{ id: "d2", day: "changed" }, ...extras]);

    expect((await verify(job.file, { extra: true })).verify).toMatchObject({ matched: 3, extra: 12 });
    expect(byId(await collect(catDifferences(job.file)))).toMatchObject([
      { kind: "missing", id: "d1" },
      { kind: "different", id: "d2", staged: '"mon"', stored: '"changed"' },
      ...extras.map(({ id }) => ({ kind: "extra", id })),
    ]);

    expect(await verify(job.file, { extra: true, fix: true })).toMatchObject({
      ok: false,
      verify: { matched: 5, missing: 0, different: 0, extra: 12, fixed: { written: 2, deleted: 0 } },
    });
    expect(await job.stored()).toEqual([...MON, ...extras]);
    expect(await collect(catDifferences(job.file))).toHaveLength(12);
  });

  it("fixes neither a replaced run nor one that is not loaded, even with force", async () => {
    const job = await startFixture(kind);
    await job.run("mon", MON);
    await job.run("tue", TUE);
    await job.stage("wed", WED);

    const fix = (runId: string) => refusalOf(verify(job.file, { runId, fix: true, force: true }));

    expect((await fix("mon")).message).toContain("would mix the two");
    expect((await fix("wed")).message).toContain("has no finished load");
    expect(await job.stored()).toEqual(TUE);

    const { onProgress, notices } = listen();

    expect(await verify(job.file, { onProgress })).toMatchObject({
      runId: "wed",
      verify: { notLoaded: true },
    });
    expect(notices()).toContain('To verify that one: `verify(pipeline, { runId: "tue" })`');
  });

  it("says that it did not look for leftovers, and remembers those that verify found", async () => {
    const job = await startFixture(kind);
    expect((await job.run("mon", [...MON, STRANGER])).load?.mayHaveLeftovers).toBeUndefined();
    expect((await job.run("tue", TUE)).load?.mayHaveLeftovers).toBe(true);

    await verify(job.file, { extra: true });

    expect((await verify(job.file)).verify).toMatchObject({
      extraChecked: false,
      earlierExtra: { extra: 1 },
    });
    expect(await reportOf(job, "tue")).toMatch(/Verify found 1 extra, as of \d{4}-/);
  });

  it("says of a replaced run when it was replaced", async () => {
    const job = await startFixture(kind);
    await job.run("mon", MON);
    await job.run("tue", TUE);

    await refusalOf(load(job.file, { runId: "mon" }));

    const { onProgress, notices } = listen();
    await collect(catDifferences(job.file, { runId: "mon", onProgress }));
    expect(notices()).toContain("has been loaded over run mon");

    const [tue, mon] = await runs(job.file);

    expect(mon?.refused).toBeUndefined();
    expect(tue?.replacedAt).toBeUndefined();
    expect(Date.parse(mon!.replacedAt!)).toBeGreaterThan(Date.parse(tue!.createdAt!));
    expect(await reportOf(job, "mon")).toMatch(/At \d{4}-.*, run tue was loaded over it/);
    expect((await verify(job.file, { runId: "mon" })).verify).toMatchObject({
      different: 5,
      replaced: { by: "tue", at: mon?.replacedAt },
    });
  });
});

async function reportOf({ file, folder }: { file: string; folder: string }, runId: string) {
  const html = join(folder, "report.html");
  await audit(file, { runId, html });

  return readFileSync(html, "utf8");
}
