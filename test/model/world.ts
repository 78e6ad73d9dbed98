// Gives commands to the product, and holds each outcome to the oracle.

import assert from "node:assert/strict";
import {
  clean,
  extract,
  load,
  type ProgressEvent,
  type Result,
  run,
  Sql2CosmosError,
  verify,
} from "../../pipelines/index.js";
import { loadOptionsIn } from "./hints.js";
import { type Kill, runUntil } from "./kill.js";
import { assertSame, type Change, checkGuards, checkLoad, checkOthersIntact } from "./oracle.js";
import type { ModelPipeline, Row } from "./pipeline.js";

const COMMANDS = { run, extract, load, clean, verify };

export interface Command {
  name: keyof typeof COMMANDS;
  options?: Record<string, any>;
  kill?: Kill;
  /** The rows of a repair's file. */
  mended?: Row[];
}

export type Outcome = Result | Sql2CosmosError | "killed";

export const newTally = () => ({
  seeds: 0,
  commands: 0,
  successfulRuns: 0,
  loads: 0,
  fixes: 0,
  kills: 0,
  refusals: 0,
  hintsFollowed: 0,
});

const MAX_HINTS = 4;

export class World {
  readonly steps: string[] = [];

  constructor(
    readonly folder: string,
    readonly pipelines: ModelPipeline[],
    readonly tally: ReturnType<typeof newTally>,
  ) {}

  async give(pipeline: ModelPipeline, command: Command): Promise<Outcome> {
    const { name, options = {}, kill } = command;
    const othersRuns = () => this.pipelines.filter((one) => one !== pipeline).map((one) => one.stagedRuns());

    this.steps.push(`${pipeline.owner}: ${name} ${JSON.stringify({ ...options, kill })}`);
    this.tally.commands++;

    const [before, runsBefore] = [await pipeline.target.read(), othersRuns()];
    const { outcome, runId } = await this.#call(pipeline, command);
    const change = { before, after: await pipeline.target.read() };

    this.steps.push(`    ${runId ?? ""} ${describe(outcome)}`);
    assert.deepEqual(othersRuns(), runsBefore, "Another pipeline's runs must stay.");

    this.#check(pipeline, command, runId, outcome, change);
    return outcome;
  }

  /** Does what "Only if this is meant" says, for as long as a refusal says it. That must end in a load. */
  async followHints(pipeline: ModelPipeline, first: Outcome): Promise<Outcome> {
    let outcome = first;

    for (let hints = 0; outcome instanceof Error; hints++) {
      const options = loadOptionsIn(outcome.hint);
      const { restart, allow } = options;

      if (!restart && !allow && hints === 0) break;
      assert((restart || allow) && hints < MAX_HINTS, "Following the hints must get through.");

      this.tally.hintsFollowed++;
      outcome = await this.give(pipeline, { name: "load", options });
    }

    return outcome;
  }

  async #call(pipeline: ModelPipeline, { name, options = {}, kill, mended }: Command) {
    const isExtracting = name === "run" || name === "extract";
    let runId: string | undefined;

    function onProgress(event: ProgressEvent) {
      if (event.type !== "run") return;

      runId = event.runId;
      if (isExtracting && !pipeline.isStaged(runId)) noteExtract(pipeline, runId, mended);
    }

    const runsBefore = pipeline.runsOnDisk();
    const outcome: Outcome = await runUntil(kill, this.folder, (signal) =>
      COMMANDS[name](pipeline.file, { ...options, signal, onProgress }),
    ).catch((error) => {
      if (error instanceof Sql2CosmosError) return error;
      throw error;
    });

    // A command can be killed after it has made a run, and before it has told of it.
    for (const id of pipeline.runsOnDisk()) {
      if (!runsBefore.includes(id) && !pipeline.runs.has(id)) noteExtract(pipeline, id, mended);
    }

    return { outcome, runId };
  }

  #check(pipeline: ModelPipeline, command: Command, runId: string, outcome: Outcome, change: Change) {
    const { name, options = {} } = command;
    const run = pipeline.runs.get(runId);
    const isLoading = name === "run" || name === "load";

    assert(run || runId === undefined, "A command must not take another pipeline's run.");
    if (run && options.allow) run.wasAllowed = true;

    const mayEmpty = isLoading && pipeline.mode.removes === "everything" && !run?.isRepair;
    if (!mayEmpty) checkOthersIntact(pipeline, change);

    if (outcome instanceof Error) {
      this.tally.refusals++;
      assert(!/is being loaded|Another process/.test(outcome.message), "No other command is running.");
      assertSame(change.after, change.before, "A refusal must change nothing.");
    } else if (!isLoading && !options.fix) {
      if (outcome === "killed") this.tally.kills++;
      assertSame(change.after, change.before, "This command must leave the target alone.");
    } else if (outcome === "killed") {
      this.tally.kills++;

      // The load may have begun, and so have taken the place of a newer one.
      if (isLoading && run?.order < pipeline.lastLoaded?.order) pipeline.lastLoaded = undefined;
    } else if (isLoading) {
      checkLoad(pipeline, run, outcome, change);

      if (!outcome.load.alreadyDoneAt) {
        checkGuards(pipeline, run, name === "load" && options.runId !== undefined, change);
        pipeline.lastLoaded = run;
      }

      run.wasLoaded = true;
      this.tally.loads++;
      if (name === "run" && outcome.ok) this.tally.successfulRuns++;
    } else {
      this.tally.fixes++;
    }
  }
}

/** A resumed repair reads its own file again, and any other run reads the source as it is now. */
function noteExtract(pipeline: ModelPipeline, id: string, mended: Row[] | undefined) {
  const known = pipeline.runs.get(id);
  if (known?.isRepair) return;

  const order = known?.order ?? pipeline.runs.size + 1;
  const documents = pipeline.documentsOf(mended ?? pipeline.rowsInSource);
  const versions = [documents, ...(known?.versions ?? [])];

  pipeline.runs.set(id, { id, order, documents, versions, isRepair: mended !== undefined });
}

function describe(outcome: Outcome) {
  if (outcome === "killed") return outcome;
  if (outcome instanceof Error) return `exit ${outcome.exitCode}: ${outcome.message} ${outcome.hint ?? ""}`;

  return JSON.stringify({ ok: outcome.ok, deleted: outcome.clean?.deleted, load: outcome.load });
}
