// The start of a load for the pipelines of one file that have the same target. `checkTarget` holds all of them to the
// guards and changes nothing. `beginTarget` then begins every load, before any of them sends a document.

import { command } from "../../shared/caller.js";
import { type Context, notify } from "../../shared/context.js";
import { loadableRecords } from "../../shared/run/audit-record.js";
import type { PastLoad } from "../../shared/run/load-history.js";
import type { LoadRecord } from "../../shared/run/load-record.js";
import { checkPart } from "../../shared/run/parts.js";
import { isInUse } from "../../shared/run/run-lock.js";
import type { Staging } from "../../shared/run/staging.js";
import type { TargetRun } from "../../shared/run/target-run.js";
import type { KeySink } from "../../shared/spill/keyed-spill.js";
import { sumOf } from "../../shared/sum-of.js";
import { counted, formatNumber } from "../../shared/wording.js";
import { beginLoad, checkNewLoad, loadToResume } from "./begin-load.js";
import { guardDeletes, IF_SOURCE_WAS_INCOMPLETE, type PlannedDeletes, sizeInTarget } from "./guards.js";
import { type LoaderSource, withLoader } from "./load-run.js";
import type { Loader, LoadJob } from "./loader.js";
import { concurrentLoadError } from "./supersede.js";
import { readTargetState, type TargetState } from "./target-state.js";

/** A pipeline that has documents in a shared target, or is about to. */
export interface Holder {
  readonly name: string;
  readonly staging: Staging;
  /** Its last loads into the target. */
  readonly latest: readonly PastLoad[];
  /** The runs whose documents are its own. A pipeline that has left the file has none. */
  readonly runs: readonly TargetRun[];
  readonly isSelected: boolean;
  /** Whether it is about to plan a load that deletes what its run lacks. */
  readonly deletesMissing: boolean;
}

/** What `deleteMissing` would do to the target as a whole, and how many documents pass between pipelines. */
export interface HandOver extends PlannedDeletes {
  readonly passed: number;
  readonly deletesOf: ReadonlyMap<string, number>;
}

/** The steps that differ between targets. */
export interface Ledgers {
  /** Moves each key to the ledger of the pipeline whose run has it now. Safe to repeat after a crash at any step. */
  handOver(holders: readonly Holder[], options: { saves: boolean }, signal: AbortSignal): Promise<HandOver>;
  listKnownKeys(
    last: { staging: Staging; past: PastLoad },
    sink: KeySink,
    signal: AbortSignal,
  ): Promise<void>;
}

export interface MemberLoad {
  readonly name: string;
  readonly job: LoadJob;
  readonly target: LoaderSource;
  readonly context: Context;
  /** The job's run and, if that is a repair, the runs that it adds to. */
  readonly runs: readonly TargetRun[];
}

export interface OtherPipeline extends Omit<Holder, "isSelected" | "deletesMissing"> {
  /** True when it has left the file or this target, and false when `--only` leaves it out. */
  readonly isFormer: boolean;
  /** Whether it has loaded into the target, and the runs that say what are gone. */
  readonly isUntraceable: boolean;
}

export interface TargetLoad {
  readonly address: string;
  readonly members: readonly [MemberLoad, ...MemberLoad[]];
  readonly others: readonly OtherPipeline[];
  /** Undefined when the target has only ever had one pipeline, or cannot be shared. */
  readonly ledgers: Ledgers | undefined;
}

interface Intent {
  readonly member: MemberLoad;
  readonly state: TargetState;
  readonly isNew: boolean;
  readonly empties: boolean;
  /** Whether the target was emptied for its run, and nothing has gone over that since. */
  readonly hasEmptied: boolean;
}

export interface CheckedTarget extends TargetLoad {
  readonly intents: readonly Intent[];
  /** Whether the target will be new or emptied, so that nothing is left of earlier loads. */
  readonly startsEmpty: boolean;
  /** Whether it does not exist yet, or an earlier attempt emptied it and broke off before it sent anything. */
  readonly isEmptied: boolean;
  readonly holders: readonly Holder[];
  readonly handOver: HandOver | undefined;
}

/** The step that does the work says the same things again. */
function quiet(context: Context): Context {
  return { ...context, report: () => {} };
}

export async function checkTarget(load: TargetLoad): Promise<CheckedTarget> {
  const { members, ledgers } = load;
  const [{ job, target, context }] = members;
  const intents: Intent[] = [];

  for (const member of members) {
    const step = (_: LoadJob, loader: Loader): Promise<Intent> => checkMember(member, loader);
    intents.push(await withLoader(member.target, member.job, member.context, step));
  }

  const identity = intents[0]?.state.identity;
  const empties = intents.some((intent) => intent.empties);
  const startsEmpty = empties || identity === undefined;

  const wouldLose =
    empties &&
    identity !== undefined &&
    (members.length > 1 || load.others.length > 0) &&
    (await withLoader(target, job, context, hasDocuments));

  if (wouldLose) await guardEmptying(load, intents);
  if (!startsEmpty) guardOthers(load);

  const holders = holdersOf(load, intents, identity);
  const isHandedOver = ledgers && !startsEmpty && intents.some(({ isNew }) => isNew);
  const handOver = isHandedOver
    ? await ledgers.handOver(holders, { saves: false }, context.signal)
    : undefined;

  if (handOver) await guardHandOver(load, holders, handOver);

  const isEmptied =
    identity === undefined || (empties && !wouldLose && intents.some(({ hasEmptied }) => hasEmptied));
  return { ...load, intents, startsEmpty, isEmptied, holders, handOver };
}

/** Gives the load of each member, by its name. Safe to repeat after a crash at any step. */
export async function beginTarget(checked: CheckedTarget): Promise<Map<string, LoadRecord>> {
  const { members, intents, ledgers, holders, handOver } = checked;
  const { signal } = members[0].context;
  const loads = new Map<string, LoadRecord>();
  let { isEmptied } = checked;

  if (handOver?.passed) await ledgers?.handOver(holders, { saves: true }, signal);

  if (intents.some(({ empties }) => empties) && !isEmptied) {
    for (const { job } of members)
      for (const part of job.run.manifest.parts) await checkPart(job.run, part, signal);
  }

  // The one that empties the target goes first, so that the others find it as it will stay.
  for (const { member, empties } of intents.toSorted((a, b) => Number(b.empties) - Number(a.empties))) {
    const { job, target, context } = member;
    const shared = job.shared && { ...job.shared, isEmptied };

    loads.set(member.name, await withLoader(target, { ...job, shared }, context, beginLoad));
    isEmptied ||= empties;
  }

  return loads;
}

async function checkMember(member: MemberLoad, loader: Loader): Promise<Intent> {
  const { job } = member;
  const context = quiet(member.context);

  const state = await readTargetState(job, loader);
  const isNew = (await loadToResume(job, loader, state, context)) === undefined;
  const plan = isNew ? await checkNewLoad(job, loader, state, context) : undefined;
  const empties = plan?.empties === true;

  // The guards of deleteMissing need the plan. In a shared target, the hand-over counts for all.
  if (plan && !empties && job.policy.deletesMissing && !job.shared) await loader.dryRun(plan, context);

  const hasEmptied = !empties && state.own !== undefined && state.own.targetIdentity === state.identity;
  return { member, state, isNew, empties, hasEmptied };
}

async function hasDocuments(_: LoadJob, loader: Loader): Promise<boolean> {
  return (await loader.findIdentity()) !== undefined && loader.hasDocuments();
}

async function guardEmptying(
  { address, members, others }: TargetLoad,
  intents: readonly Intent[],
): Promise<void> {
  const [{ job }] = members;
  const { run, guards, policy } = job;
  const documents = sumOf(members, ({ job }) => loadableRecords(job.run, job.audit));

  if (others.length > 0) {
    guards.enforce(
      "shared-target",
      `${policy.emptiedBy} would delete what ${namesOf(others)} loaded into ${address}, and the file no longer loads that there.`,
      "If a pipeline was removed or renamed by accident, put it back.",
    );
  }

  if (!job.shared) return;

  if (documents === 0) {
    const problem = `Run ${run.id} has no documents for ${address}, and ${policy.emptiedBy} would empty it.`;
    return guards.enforce("empty-run", problem, IF_SOURCE_WAS_INCOMPLETE);
  }

  let before = sumOf(others, ({ latest }) => latest[0]?.load.size?.documents ?? 0);
  for (const { state } of intents) before += (await sizeInTarget(state))?.documents ?? 0;

  const now = sumOf(members, ({ job }) => job.audit.result.documents);
  const limit = Math.min(...members.map(({ job }) => job.policy.maxDeletePercent));

  if ((before - now) * 100 > before * limit) {
    const problem = `Run ${run.id} has ${counted(now, "document")} for ${address}, down from ${formatNumber(before)}: a fall of more than maxDeletePercent (${limit}%).`;
    guards.enforce("shrink", problem, IF_SOURCE_WAS_INCOMPLETE);
  }
}

function guardOthers({ address, members: [{ job, context }], others }: TargetLoad): void {
  const untraceable = others.filter(({ isFormer, isUntraceable }) => !isFormer && isUntraceable);
  const former = others.filter(({ isFormer, latest }) => isFormer && latest.length > 0);

  if (untraceable.length > 0) {
    job.guards.enforce(
      "shared-target",
      `The last run that ${namesOf(untraceable)} loaded into ${address} is gone, so this load might overwrite its documents.`,
      "Run all the pipelines of this target together.",
    );
  }

  if (former.length > 0) {
    notify(
      context,
      `The file no longer has ${namesOf(former)} in ${address}. What no other pipeline has taken over stays there, and ${command("verify", { extra: true })} finds it.`,
    );
  }
}

async function guardHandOver(
  { address, members }: TargetLoad,
  holders: readonly Holder[],
  handOver: HandOver,
): Promise<void> {
  const [strictest] = members
    .map(({ job }) => job)
    .filter(({ policy }) => policy.deletesMissing)
    .sort((a, b) => a.policy.maxDeletePercent - b.policy.maxDeletePercent);

  if (strictest) guardDeletes(handOver, strictest, `the pipelines of ${address}`);

  // A load that is still running would go on by its old plan, and write or delete what has passed to another.
  for (const { name, latest } of holders) {
    const own = members.find((member) => member.name === name)?.job.run;

    for (const past of latest.filter(({ run, load }) => !load.finishedAt && run.id !== own?.id)) {
      if (handOver.passed > 0 && (await isInUse(past.run, members[0].context.signal)))
        throw concurrentLoadError(past);
    }
  }
}

function holdersOf(
  { others }: TargetLoad,
  intents: readonly Intent[],
  identity: string | undefined,
): Holder[] {
  const selected = intents.map(({ member: { name, job, runs }, state: { latest }, isNew }) => ({
    name,
    staging: job.history.staging,
    latest,
    runs,
    isSelected: true,
    deletesMissing: isNew && job.policy.deletesMissing && latest.length === 1,
  }));

  // A load into an earlier container of the same name has left nothing.
  const unselected = others
    .filter(({ latest }) => latest.some(({ load }) => load.targetIdentity === identity))
    .map((other) => ({ ...other, isSelected: false, deletesMissing: false }));

  return [...selected, ...unselected];
}

function namesOf(pipelines: readonly OtherPipeline[]): string {
  return `the pipeline${pipelines.length > 1 ? "s" : ""} ${pipelines.map(({ name }) => name).join(", ")}`;
}
