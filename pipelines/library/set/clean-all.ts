import { UsageError } from "../../../shared/errors.js";
import type { Written } from "../../../shared/pipeline/written.js";
import { type CleanChoices, type CleanOptions, cleanStaging } from "../clean.js";
import type { Result } from "../types.js";
import { mapMembers } from "./each-member.js";
import { type Member, openPipelineSet, type PipelineSet } from "./pipeline-set.js";
import { SetRecords } from "./set-records.js";
import { SetResult } from "./set-result.js";
import { membersSharingTargets } from "./targets.js";

export async function cleanAll(written: Written, options: CleanOptions): Promise<Result> {
  const set = await openPipelineSet(written, ["staging", "target-rules"], options);

  return new SetResult(set, options).after(cleanMembers(set, options, undefined));
}

export async function cleanMembers(
  set: PipelineSet,
  choices: CleanChoices,
  spare: string | undefined,
): Promise<void> {
  const { runId, dryRun } = choices;
  const records = await SetRecords.open(set);
  const members = runId === undefined ? set.selected : await holdersOf(set, set.selected, runId);

  const sharing = membersSharingTargets(set);
  const cleanEach = (how: CleanChoices): Promise<Map<string, Result>> =>
    mapMembers(set, (member) => cleanStaging(member.call, how, spare, sharing.has(member)), members);

  if (runId !== undefined) {
    if (members.length === 0 && !(await records.runIds()).includes(runId))
      throw new UsageError(`There is no run ${runId}.`, { hint: `To list them: ${set.command("runs")}` });

    // If one member's part of the run has to stay, none is deleted.
    await cleanEach({ ...choices, dryRun: true }).catch((error) => {
      for (const { call } of members) call.record({ clean: undefined });
      throw error;
    });
  }

  const results = await cleanEach(choices);
  if (dryRun) return;

  const deleted = [...results.values()].flatMap(({ clean }) => clean?.deleted ?? []);

  for (const id of new Set(runId === undefined ? deleted : [runId])) {
    if ((await holdersOf(set, set.members, id)).length === 0) await records.remove(id);
  }
}

/** Goes by the folder, so that a damaged run is found too. */
async function holdersOf(set: PipelineSet, members: readonly Member[], runId: string): Promise<Member[]> {
  const holds = await mapMembers(
    set,
    async ({ call }) => (await (await call.staging()).store.folders("")).includes(runId),
    members,
  );

  return members.filter(({ name }) => holds.get(name));
}
