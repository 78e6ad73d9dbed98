// Which run a command works on when it is not told, and when it is told to resume.

import { command, option } from "../../shared/caller.js";
import { notify } from "../../shared/context.js";
import { StoppedError, UsageError } from "../../shared/errors.js";
import { readLoad } from "../../shared/run/load-record.js";
import { readRefusal, readRunSuperseded, readSuperseded } from "../../shared/run/marks.js";
import { type CompleteRun, type Run, readManifest, requireComplete } from "../../shared/run/run.js";
import { isFinished, readStatus } from "../../shared/run/run-status.js";
import { DamagedFileError } from "../../shared/run/stored-file.js";
import { findAudit } from "../../stages/audit/audit.js";
import { targetKeyOf } from "../targets/target-for.js";
import type { LibraryCall } from "./library-call.js";

export type RunFilter = (run: Run) => boolean;

/** The run of that id, or else the newest complete run of the pipeline's own source. */
export async function chooseRun(
  call: LibraryCall,
  runId: string | undefined,
  isWanted: RunFilter = () => true,
): Promise<CompleteRun> {
  const staging = await call.staging();
  const run = await requireComplete(
    runId === undefined ? await newestComplete(call, isWanted) : await staging.require(runId),
  );

  const ownership = await call.ownership();
  if (ownership.isOfAnotherSource(run)) {
    const whose = ownership.owns(run) ? "before the source's settings were changed" : "by another pipeline";
    const advice = `To stage one with today's settings: ${call.command("extract")}`;

    notify(call.context, `Run ${run.id} was staged ${whose}. It read ${describeRead(run)}. ${advice}`);
  }

  call.workOn(run);
  return run;
}

/** One step of a sync says nothing about the target or the source as a whole. */
export function requireNoChanges({ id, header }: Run, done: string): void {
  if (header.scope !== "changes") return;

  throw new UsageError(`Run ${id} is one step of a sync, and cannot be ${done} by itself.`, {
    hint: `Leave out ${option("runId")}, for the state that sync has reached. cat and audit take such a run.`,
  });
}

async function newestComplete(call: LibraryCall, isWanted: RunFilter): Promise<Run> {
  const staging = await call.staging();
  const runs = (await staging.listAllReadable()).filter(isWanted);
  const where = staging.store.describe("");

  for (const run of (await call.ownership()).candidates(runs)) if (await readManifest(run)) return run;

  const ownership = await call.ownership();

  for (const other of runs.filter((run) => ownership.isOfAnotherSource(run))) {
    if (!(await readManifest(other))) continue;

    throw new UsageError(
      `No complete run in ${where} was staged with this pipeline's source settings. The newest, ${other.id}, has other settings, and read ${describeRead(other)}.`,
      {
        hint: `Give each pipeline a name of its own; ${option({ runId: "ID" })} takes any run. To stage a run: ${call.command("extract")}`,
      },
    );
  }

  throw new StoppedError(`There is no complete run in ${where}.`, {
    hint: `${command("extract", { resume: true })} finishes a run that was interrupted. To stage a new one: ${call.command("extract")}`,
  });
}

function describeRead({ header: { read, from, sourceType } }: Run): string {
  const what =
    read.tables?.[0]?.name ?? read.path ?? from ?? (read.query ? "a query" : `a ${sourceType} source`);

  return read.database === undefined ? what : `${what} in ${read.database}`;
}

export async function ownRuns(call: LibraryCall): Promise<Run[]> {
  const ownership = await call.ownership();

  return (await (await call.staging()).listAllReadable()).filter((run) => ownership.owns(run));
}

/** A damaged run may be the newest, so nothing older is resumed in its place. A new run is always safe. */
export async function unlessDamaged<T>(
  call: Pick<LibraryCall, "context">,
  find: () => Promise<T | undefined>,
): Promise<T | undefined> {
  try {
    return await find();
  } catch (error) {
    if (!(error instanceof DamagedFileError)) throw error;

    notify(call.context, `${error.message} ${error.hint}`);
    return undefined;
  }
}

/** The pipeline's newest run that has no manifest. */
export function findExtractToResume(call: LibraryCall): Promise<Run | undefined> {
  return unlessDamaged(call, async () => {
    for (const run of await ownRuns(call)) if (!(await readManifest(run))) return run;

    return undefined;
  });
}

/** The pipeline's newest run with work left, unless that work could not succeed or would put old data over new. */
export function findRunToResume(call: LibraryCall): Promise<Run | undefined> {
  return unlessDamaged(call, async () => {
    let newerLoaded: Run | undefined;

    for (const run of await ownRuns(call)) {
      const status = await readStatus(run);
      const verifyBrokeOff = status.verify !== undefined && status.verify.result === undefined;

      if (isFinished(status, true) && !verifyBrokeOff) {
        newerLoaded ??= run;
        continue;
      }

      const obstacle = newerLoaded
        ? `the newer run ${newerLoaded.id} has been loaded since`
        : await obstacleTo(call, run);
      if (obstacle === undefined) return run;

      notify(call.context, `Run ${run.id} is unfinished, but is not resumed: ${obstacle}.`);
      return undefined;
    }

    return undefined;
  });
}

/** Why the run should not be resumed, if there is a reason. */
export async function obstacleTo(
  call: LibraryCall,
  run: Run,
  maxRejects = call.pipeline.maxRejects,
): Promise<string | undefined> {
  const targetKey = targetKeyOf(call.target);
  const load = await readLoad(run, targetKey);

  const mark = await (load ? readSuperseded(run, load) : readRunSuperseded(run, targetKey));
  if (mark && mark.by !== run.id)
    return `${mark.by === undefined ? "other data" : `run ${mark.by}`} has been loaded since`;

  const refusal = await readRefusal(run, targetKey);
  if (refusal && !refusal.isForFindings)
    return `it was refused for its data (${refusal.reason.replace(/\.$/, "")})`;

  // Findings are judged by today's settings, which may have been changed to allow them.
  const audit = await findAudit(run, await call.rulesFor(run));
  const isHeldBack = audit && audit.result.rejected > maxRejects;

  return isHeldBack ? "it has more findings than maxRejects allows" : undefined;
}
