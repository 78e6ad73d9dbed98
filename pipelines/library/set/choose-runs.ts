// Which runs a command on a set works on when it is not told, and when it is told to resume.

import { command } from "../../../shared/caller.js";
import { notify } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import { type CompleteRun, type Run, readManifest } from "../../../shared/run/run.js";
import { isFinished, readStatus } from "../../../shared/run/run-status.js";
import { shorten } from "../../../shared/wording.js";
import { chooseRun, findRunToResume, ownRuns, type RunFilter, unlessDamaged } from "../choose-run.js";
import { mapMembers } from "./each-member.js";
import type { Member, PipelineSet } from "./pipeline-set.js";
import { SetRecords } from "./set-records.js";

export interface ChosenRuns {
  readonly runs: ReadonlyMap<string, CompleteRun>;
  /** The newest of them. They differ when a pipeline has been run by itself since. */
  readonly runId: string;
}

export interface RunsChoice {
  /** The command's name, for a hint. */
  readonly command: string;
  readonly runId: string | undefined;
  readonly isWanted?: RunFilter;
  readonly members?: readonly Member[];
}

/** The run of that id, or else each member's newest complete run. Half of an interrupted extract is never taken. */
export async function chooseRuns(set: PipelineSet, choice: RunsChoice): Promise<ChosenRuns> {
  const { runId, isWanted = () => true, members = set.selected } = choice;

  if (runId !== undefined) await requireCovered(set, members, runId, choice.command);
  const unfinished = runId === undefined ? await unfinishedRunIds(set) : new Set();

  const runs = await mapMembers(
    set,
    ({ call }) => chooseRun(call, runId, (run) => !unfinished.has(run.id) && isWanted(run)),
    members,
  );

  const newest = newestId([...runs.values()].map(datedRun)) ?? "";
  const older = [...runs].filter(([, run]) => run.id !== newest).map(([name, run]) => `${name} (${run.id})`);

  // A command to resume is pinned to the run that is reported, which is right only if all members share it.
  if (older.length === 0) set.context.report({ type: "run", runId: newest });
  else
    notify(
      set.context,
      `Run ${newest} is the newest. These take an earlier run: ${shorten(older.join(", "), 300)}.`,
    );

  return { runs, runId: newest };
}

export function runOf({ runs }: ChosenRuns, { name }: Member): CompleteRun {
  const run = runs.get(name);
  if (!run) throw new Error(`No run was chosen for ${name}.`);

  return run;
}

export function findRuns(
  set: PipelineSet,
  runId: string,
  members = set.selected,
): Promise<Map<string, Run | undefined>> {
  return mapMembers(set, async ({ call }) => (await call.staging()).find(runId), members);
}

/** Working on part of the file is the user's decision, so that success is never taken for that of the whole. */
async function requireCovered(
  set: PipelineSet,
  members: readonly Member[],
  runId: string,
  commandName: string,
): Promise<void> {
  const found = await findRuns(set, runId, members);
  const covered = [...found.keys()].filter((name) => found.get(name));
  const lacking = [...found.keys()].filter((name) => !found.get(name));
  if (covered.length === 0 || lacking.length === 0) return;

  const isInterrupted = (await (await SetRecords.open(set)).pending(runId)) !== undefined;

  throw new UsageError(`Run ${runId} does not cover ${shorten(lacking.join(", "), 300)}.`, {
    hint: isInterrupted
      ? `Its extract did not finish. To finish it: ${set.command("extract", { runId })}`
      : `For the pipelines that it covers: ${command(commandName, { runId, only: covered }, set.written.file)}`,
  });
}

/** The runs that some selected member was meant to be part of, and is not staged in. */
export async function unfinishedRunIds(set: PipelineSet): Promise<Set<string>> {
  const unfinished = new Set<string>();

  for (const [runId, { pipelines }] of await (await SetRecords.open(set)).allPending()) {
    const names = new Set(pipelines);

    for (const { name, call } of set.selected) {
      if (!names.has(name)) continue;

      const run = await (await call.staging()).find(runId);
      if (run && (await readManifest(run))) continue;

      unfinished.add(runId);
      break;
    }
  }

  return unfinished;
}

/** The set's newest run, if it has work left. An older one would put old data beside new. */
export function findRunIdToResume(set: PipelineSet, upTo: "extract" | "load"): Promise<string | undefined> {
  return unlessDamaged(set, async () => {
    const own = new Map<Member, Run[]>();
    for (const member of set.selected) own.set(member, await ownRuns(member.call));

    const unfinished = await unfinishedRunIds(set);
    const pending = [...(await (await SetRecords.open(set)).allPending())]
      .filter(([id]) => unfinished.has(id))
      .map(([id, { createdAt }]) => ({ id, createdAt }));

    const runId = newestId([
      ...pending,
      ...[...own.values()].flatMap((runs) => runs.slice(0, 1).map(datedRun)),
    ]);
    if (runId === undefined) return undefined;

    let hasWork = unfinished.has(runId);

    for (const [{ call }, runs] of own) {
      const run = runs.find(({ id }) => id === runId);
      if (!run) continue;
      if (run.header.from !== undefined && own.size > 1) return undefined;

      if (upTo === "extract") hasWork ||= !(await readManifest(run));
      else if ((await findRunToResume(call))?.id === runId) hasWork = true;
      else if (!isFinished(await readStatus(run), true)) return undefined;
    }

    return hasWork ? runId : undefined;
  });
}

interface Dated {
  readonly id: string;
  readonly createdAt: string;
}

export function datedRun({ id, header }: Run): Dated {
  return { id, createdAt: header.createdAt };
}

/** Each member numbers its own runs, so only the clock can order those of different members. */
export function newestId(runs: readonly Dated[]): string | undefined {
  return [...runs].sort((a, b) => b.createdAt.localeCompare(a.createdAt))[0]?.id;
}
