import { option } from "../../shared/caller.js";
import { notify } from "../../shared/context.js";
import { UsageError } from "../../shared/errors.js";
import { isNewer, type Run, readManifest, requireComplete } from "../../shared/run/run.js";
import { type DiffResult, diffRuns } from "../../stages/audit/diff-runs.js";
import { ownRuns } from "./choose-run.js";
import { LibraryCall } from "./library-call.js";
import type { Options, PipelineInput } from "./types.js";

export interface DiffOptions extends Options {
  /** How many changes of each kind to name. Default: 20. */
  readonly limit?: number;
}

export async function diffOne(
  pipeline: PipelineInput,
  beforeRunId?: string,
  afterRunId?: string,
  options: DiffOptions = {},
): Promise<DiffResult> {
  const limit = limitOf(options);
  const call = await LibraryCall.open(pipeline, ["staging", "target-rules"], options);
  const staging = await call.staging();
  const newest = beforeRunId === undefined || afterRunId === undefined ? await wholeRuns(call) : [];

  const after = afterRunId === undefined ? newest[0] : await staging.require(afterRunId);
  const before =
    beforeRunId === undefined
      ? after && newest.find((run) => isNewer(after, run))
      : await staging.require(beforeRunId);
  if (!before || !after) throw tooFewRuns(call.command("extract"));

  if (newest.length > 0) notify(call.context, `Comparing run ${before.id} with run ${after.id}.`);
  call.workOn(after);

  return compareRuns(call, before, after, limit);
}

export function limitOf({ limit = 20 }: DiffOptions): number {
  if (!(limit >= 0)) throw new UsageError(`${option("limit")} must be 0 or more.`);

  return limit;
}

export function tooFewRuns(extractCommand: string): UsageError {
  return new UsageError("There are not two complete runs to compare.", {
    hint: `To stage another: ${extractCommand}`,
  });
}

/** The pipeline's complete runs, newest first. A repair is left out, since all else would seem removed. */
export async function wholeRuns(call: LibraryCall): Promise<Run[]> {
  const runs: Run[] = [];

  for (const run of await ownRuns(call)) {
    if (run.header.scope === "full" && (await readManifest(run))) runs.push(run);
  }

  return runs;
}

export async function compareRuns(
  call: LibraryCall,
  before: Run,
  after: Run,
  limit: number,
): Promise<DiffResult> {
  const runs = { before: await requireComplete(before), after: await requireComplete(after) };

  return diffRuns({ ...runs, limit, rules: await call.rulesFor() }, call.context.signal);
}
