// What the staging area knows of the pipelines in a target, be they in the file or not.

import { type Context, notify } from "../../../shared/context.js";
import { readAudit } from "../../../shared/run/audit-record.js";
import { LoadHistory, loadsBackToFullRun, type PastLoad } from "../../../shared/run/load-history.js";
import { Ownership } from "../../../shared/run/ownership.js";
import { readRoster, saveRoster, targetsFolder } from "../../../shared/run/roster.js";
import { requireComplete } from "../../../shared/run/run.js";
import { Staging } from "../../../shared/run/staging.js";
import type { RunFolder } from "../../../shared/run/stored-file.js";
import type { TargetRun } from "../../../shared/run/target-run.js";
import type { Store } from "../../../shared/storage/store.js";
import { SubStore } from "../../../shared/storage/sub-store.js";
import type { OtherPipeline } from "../../../stages/load/shared-target.js";
import { targetKeyOf } from "../../targets/target-for.js";
import type { Member, PipelineSet } from "./pipeline-set.js";
import type { TargetGroup } from "./targets.js";

export class TargetRecords {
  readonly folder: RunFolder;
  /** Has a folder for each pipeline. */
  readonly #prefix: Store;
  readonly #context: Context;

  private constructor(prefix: Store, context: Context) {
    this.folder = targetsFolder(prefix);
    this.#prefix = prefix;
    this.#context = context;
  }

  static async open({ members, context }: PipelineSet): Promise<TargetRecords> {
    const { pipeline } = (members[0] as Member).call;

    return new TargetRecords(await Staging.openSetFolder(pipeline, context), context);
  }

  /** The pipelines of the target that are not selected: those that `--only` leaves out, and former ones. */
  async othersIn(group: TargetGroup): Promise<OtherPipeline[]> {
    const targetKey = targetKeyOf(group[0].call.target);
    const roster = await readRoster(this.folder, targetKey);
    const inFile = new Map(group.map((member) => [member.name, member]));
    const others: OtherPipeline[] = [];

    for (const name of new Set([...inFile.keys(), ...roster])) {
      if (inFile.get(name)?.isSelected) continue;

      const { staging, latest } = await this.#lastLoads(name, targetKey);
      const isFormer = !inFile.has(name);
      const runs = isFormer ? [] : await targetRuns(staging, latest);
      const hasFullRun = runs.some(({ run }) => run.header.scope === "full");

      others.push({
        name,
        staging,
        latest,
        runs,
        isFormer,
        isUntraceable: roster.includes(name) && !hasFullRun,
      });
    }

    return others;
  }

  /** The runs that a member has in its target now. */
  async loadedBy({ name, call }: Member): Promise<TargetRun[]> {
    const { staging, latest } = await this.#lastLoads(name, targetKeyOf(call.target));

    return targetRuns(staging, latest);
  }

  /** Puts the selected members on the target's roster. In a target that starts empty, nobody else is left on it. */
  async enrol(group: TargetGroup, startsEmpty: boolean): Promise<void> {
    const targetKey = targetKeyOf(group[0].call.target);
    const before = await readRoster(this.folder, targetKey);

    const selected = group.filter(({ isSelected }) => isSelected).map(({ name }) => name);
    const roster = [...new Set([...(startsEmpty ? [] : before), ...selected])];

    if (roster.join() !== before.join()) await saveRoster(this.folder, targetKey, roster);
  }

  /** Takes every run in the pipeline's folder for its own, since the file may no longer describe it. */
  async #lastLoads(name: string, targetKey: string): Promise<{ staging: Staging; latest: PastLoad[] }> {
    const staging = new Staging(new SubStore(this.#prefix, name));

    const history = new LoadHistory({
      staging,
      ownership: new Ownership({ name, file: undefined, source: undefined }, []),
      pipelineId: undefined,
      targetKey,
      onDamage: (error) => notify(this.#context, `${error.message} It is passed over. ${error.hint}`),
    });

    return { staging, latest: await history.latest() };
  }
}

async function targetRuns(staging: Staging, latest: readonly PastLoad[]): Promise<TargetRun[]> {
  const runs: TargetRun[] = [];

  for (const last of latest) {
    for (const { run, load } of await loadsBackToFullRun(staging, last))
      runs.push({ run: await requireComplete(run), audit: await readAudit(run, load.rules) });
  }

  return runs;
}
