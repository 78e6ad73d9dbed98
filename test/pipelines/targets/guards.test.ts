import { describe, expect, it } from "vitest";
import { load, run, verify } from "../../../pipelines/index.js";
import { GUARDS, type Guard, type GuardChoices } from "../../../shared/guards.js";
import { writeLines } from "../../support/stage-lines.js";
import {
  documents,
  EMPTYING,
  type Fixture,
  listen,
  refusalOf,
  startFixture,
  TARGETS,
  type TargetKind,
} from "./fixture.js";

const MON = documents(10, "mon");
const TUE = documents(10, "tue");
const EXTRA = { id: "extra", day: "any" };
const DELETING = { deleteMissing: true };

/** A target one step from an accident. */
interface Accident {
  readonly name: string;
  readonly guard: Guard;
  readonly kind: TargetKind;
  readonly settings?: object;
  /** The guards that stand before this one. */
  readonly after?: Guard[];
  prepare(job: Fixture): Promise<unknown>;
  attempt?(job: Fixture, choices: GuardChoices): Promise<unknown>;
  readonly whenLifted: object[];
}

const loadNewest = (job: Fixture, choices: GuardChoices) => load(job.file, choices);
const deleteExtra = (job: Fixture, choices: GuardChoices) =>
  verify(job.file, { extra: true, fix: true, ...choices });

function loadThenStage(first: object[], second: (string | object)[]) {
  return async (job: Fixture) => {
    await job.run("mon", first, { verify: false });
    await job.stage("tue", second);
  };
}

function accidentsOf(kind: TargetKind): Accident[] {
  const settings = EMPTYING[kind];

  return [
    {
      name: "an old run is repeated",
      guard: "older-run",
      kind,
      async prepare(job) {
        await job.run("mon", MON, { verify: false });
        await job.run("tue", TUE, { verify: false });
      },
      attempt: (job, choices) => load(job.file, { runId: "mon", ...choices }),
      whenLifted: MON,
    },
    {
      name: "the source is empty",
      guard: "empty-run",
      kind,
      settings,
      prepare: loadThenStage(MON, []),
      whenLifted: [],
    },
    {
      name: "a repair lacks --repair",
      guard: "small-run",
      kind,
      settings,
      prepare: (job) => job.run("mon", MON, { verify: false }),
      attempt: (job, choices) =>
        run(job.file, { from: writeLines(job.folder, [EXTRA], "mend.jsonl"), ...choices }),
      whenLifted: [EXTRA],
    },
    {
      name: "a repair follows a whole export",
      guard: "shrink",
      kind,
      settings,
      prepare: (job) => run(job.file, { from: writeLines(job.folder, MON, "export.jsonl"), verify: false }),
      attempt: (job, choices) =>
        run(job.file, { from: writeLines(job.folder, [EXTRA], "mend.jsonl"), ...choices }),
      whenLifted: [EXTRA],
    },
    ...shrinksOf(kind, settings),
    {
      name: "an extra document may stand for a rejected record",
      guard: "rejected-records",
      after: ["delete-extra"],
      kind,
      async prepare(job) {
        await job.run("mon", [...MON, "broken"], { verify: false });
        await job.plant([EXTRA]);
      },
      attempt: deleteExtra,
      whenLifted: MON,
    },
    {
      name: "an extra document is another pipeline's",
      guard: "shared-target",
      after: ["delete-extra"],
      kind,
      async prepare(job) {
        await job.run("mon", MON, { verify: false });
        await job.addPipeline("other").run("theirs", [EXTRA], { verify: false });
      },
      attempt: deleteExtra,
      whenLifted: MON,
    },
  ];
}

function shrinksOf(kind: TargetKind, settings: object): Accident[] {
  const childless = documents(10, "tue", { lines: [] });
  const under = Object.keys(settings).join();

  return [
    {
      name: `1 parent of 10 is left under ${under}`,
      guard: "shrink",
      kind,
      settings,
      prepare: loadThenStage(MON, TUE.slice(0, 1)),
      whenLifted: TUE.slice(0, 1),
    },
    {
      name: `a child table is empty under ${under}`,
      guard: "shrink",
      kind,
      settings: { ...settings, ...(kind === "delta" && { schema: WITH_LINES }) },
      prepare: loadThenStage(documents(10, "mon", { lines: [{ sku: "a" }, { sku: "b" }] }), childless),
      whenLifted: childless,
    },
  ];
}

const WITH_LINES = { id: "string", day: "string", lines: "array<struct<sku: string>>" };

const ACCIDENTS: Accident[] = [
  ...TARGETS.flatMap(accidentsOf),
  ...shrinksOf("cosmos", DELETING),
  {
    name: "a document to delete may be a record without an id",
    guard: "rejected-records",
    kind: "cosmos",
    settings: DELETING,
    prepare: loadThenStage(MON, [...TUE.slice(1), "broken"]),
    whenLifted: TUE.slice(1),
  },
  {
    name: "vacuumHours is 1",
    guard: "short-vacuum",
    kind: "delta",
    settings: { vacuumHours: 1 },
    async prepare(job) {
      await job.plant(MON);
      await job.stage("tue", TUE);
    },
    whenLifted: TUE,
  },
];

describe.each(ACCIDENTS)("$guard in $kind, when $name", (accident) => {
  const { guard, kind, settings, after = [], prepare, attempt = loadNewest, whenLifted } = accident;

  async function prepared() {
    const job = await startFixture(kind, settings, { maxRejects: 1 });
    await prepare(job);

    return job;
  }

  it("is lifted by its own name, and by no other", async () => {
    const job = await prepared();
    const before = await job.stored();

    const refusal = await refusalOf(attempt(job, { allow: GUARDS.filter((other) => other !== guard) }));

    expect(refusal.hint).toMatch(new RegExp(`Only if this is meant: .*allow: \\[.*"${guard}"\\].*\n`));
    expect(await job.stored()).toEqual(before);

    await attempt(job, { allow: [...after, guard] });
    expect(await job.stored()).toEqual(whenLifted);
  });

  // Force knows nothing of the accident, so one for each guard and target is enough.
  if (accident !== ACCIDENTS.find((other) => other.guard === guard && other.kind === kind)) return;

  it("is lifted by force", async () => {
    const job = await prepared();

    await attempt(job, { force: true });
    expect(await job.stored()).toEqual(whenLifted);
  });
});

describe.each(TARGETS)("in %s", (kind) => {
  it.each<GuardChoices>([{ allow: ["delete-extra"] }, { force: true }])(
    "extra documents are deleted only with %j",
    async (choices) => {
      const job = await startFixture(kind);
      await job.run("mon", MON, { verify: false });
      await job.plant([EXTRA]);

      await deleteExtra(job, { allow: GUARDS.filter((guard) => guard !== "delete-extra") });
      await verify(job.file, { fix: true, ...choices });
      expect(await job.stored()).toEqual([...MON, EXTRA]);

      expect(await deleteExtra(job, choices)).toMatchObject({ ok: true, verify: { fixed: { deleted: 1 } } });
      expect(await job.stored()).toEqual(MON);
    },
  );

  it("a dry run warns of each guard, and force lifts two at once", async () => {
    const job = await startFixture(kind, EMPTYING[kind]);
    await job.run("mon", MON.slice(0, 1), { verify: false });
    await job.run("tue", TUE, { verify: false });

    const { onProgress, notices } = listen();
    await load(job.file, { runId: "mon", dryRun: true, onProgress });

    expect(notices()).toMatch(/allow: \["older-run"\].*allow: \["shrink"\]/s);
    expect(await job.stored()).toEqual(TUE);

    await load(job.file, { runId: "mon", force: true });
    expect(await job.stored()).toEqual(MON.slice(0, 1));
  });
});
