// A set is loaded as one unit: all is audited, and every target held to the guards, before the first write to any.

import type { Context } from "../../../shared/context.js";
import { DataError } from "../../../shared/errors.js";
import { type LoadRecord, readLoad } from "../../../shared/run/load-record.js";
import { type NewRefusal, saveRefusal } from "../../../shared/run/marks.js";
import type { CompleteRun } from "../../../shared/run/run.js";
import { asSharedStep } from "../../../shared/run/run-lock.js";
import { withBudgetShare } from "../../../shared/run/shared-budget.js";
import { hasDamagedParts } from "../../../stages/audit/audit.js";
import { SHARED_KEY } from "../../../stages/audit/shared-keys.js";
import { continueLoad, dryRun, loadRun, withLoader } from "../../../stages/load/load-run.js";
import {
  beginTarget,
  type CheckedTarget,
  checkTarget,
  type MemberLoad,
} from "../../../stages/load/shared-target.js";
import { targetKeyOf } from "../../targets/target-for.js";
import { type LoadChoices, loadJobFor, recordLoad, requireLoadable } from "../load.js";
import { requireReadElsewhere } from "../separate-containers.js";
import type { RunChoice } from "../types.js";
import { type AuditedMember, membersIn, recordAudits, runsBeneath, withAudits } from "./audit-set.js";
import type { PipelineSet } from "./pipeline-set.js";
import {
  limitsByAccount,
  type MemberRun,
  runsOf,
  sideBySide,
  withAllLocked,
  withBudgets,
} from "./side-by-side.js";
import { TargetRecords } from "./target-records.js";
import { groupByTarget, requireNobodyEmptiedOut, requireSoundTargets, type TargetGroup } from "./targets.js";

type Choices = LoadChoices & RunChoice;

interface SetLoad {
  readonly set: PipelineSet;
  readonly choices: Choices;
  readonly records: TargetRecords;
}

interface LoadingMember extends MemberRun, MemberLoad {
  /** Set in a shared target, where every load begins before any is written. */
  readonly begun?: LoadRecord;
}

interface CheckedGroup {
  readonly group: TargetGroup;
  readonly members: readonly LoadingMember[];
  readonly checked: CheckedTarget;
}

/** `runs` has the run of each selected member. With a finding that holds one of them back, none has a `load`. */
export async function loadSet(
  set: PipelineSet,
  runs: ReadonlyMap<string, CompleteRun>,
  choices: Choices,
): Promise<void> {
  requireSoundTargets(set, { isLoading: false });
  for (const { call } of set.selected) requireLoadable(call, choices);
  await requireReadElsewhere(
    runs.values(),
    set.selected.map(({ call }) => call),
  );

  const load = { set, choices, records: await TargetRecords.open(set) };

  await withAllLocked(runsOf(set, runs), choices.shard, async (locked) => {
    // The workers of other shards, and commands on other members, must see all of this step or none of it.
    const members = await asSharedStep(load.records.folder, set.context, () => prepare(load, locked));

    await write(load, members);
  });
}

/** Gives the members that are to be written. */
async function prepare(load: SetLoad, locked: readonly MemberRun[]): Promise<LoadingMember[]> {
  const { set, choices, records } = load;
  const audited = await withAudits(locked);
  await recordAudits(set, audited, records);

  const refusal = refusalOf(audited);

  if (refusal) {
    await markRefused(load, locked, refusal);
    return [];
  }

  try {
    const groups = await checkGroups(load, audited);

    return await (choices.dryRun ? countGroups(groups) : beginGroups(groups, records));
  } catch (error) {
    // The refusal matters more than a failure to note it.
    if (error instanceof DataError)
      await markRefused(load, locked, { reason: error.message }).catch(() => {});
    throw error;
  }
}

function refusalOf(members: readonly AuditedMember[]): NewRefusal | undefined {
  const member = members.find(({ call }) => !call.result.audit?.loadable);
  if (!member) return undefined;

  const { name, call, audit } = member;
  if (hasDamagedParts(audit)) return { reason: `A part of ${name} is damaged.` };

  return call.result.audit?.findings.some(({ kind }) => kind === SHARED_KEY)
    ? { reason: `${name} shares keys with another pipeline.` }
    : { reason: `${name} has more findings than maxRejects allows.`, isForFindings: true };
}

/** The run is refused as a whole, except where a member has loaded it already. */
async function markRefused(
  { choices }: SetLoad,
  members: readonly MemberRun[],
  refusal: NewRefusal,
): Promise<void> {
  if (choices.dryRun) return;

  for (const { call, run } of members) {
    const targetKey = targetKeyOf(call.target);
    if (!(await readLoad(run, targetKey))?.finishedAt) await saveRefusal(run, targetKey, refusal);
  }
}

async function checkGroups(load: SetLoad, audited: readonly AuditedMember[]): Promise<CheckedGroup[]> {
  const groups: CheckedGroup[] = [];

  for (const group of groupByTarget(load.set)) {
    const selected = membersIn(group, audited);
    if (selected.some(({ run }) => run.header.scope === "full")) requireNobodyEmptiedOut(group);
    if (selected.length > 0) groups.push(await checkGroup(load, group, selected));
  }

  return groups;
}

async function checkGroup(
  { choices, records }: SetLoad,
  group: TargetGroup,
  selected: readonly AuditedMember[],
): Promise<CheckedGroup> {
  const { target } = group[0].call;
  const others = await records.othersIn(group);

  const ledgers = selected.length + others.length > 1 ? target.sharing : undefined;
  const shared = ledgers && { isEmptied: false, store: records.folder.store };
  const members: LoadingMember[] = [];

  for (const member of selected) {
    const { call, run, audit, context } = member;
    const job = { ...(await loadJobFor(call, run, audit, choices, context)), shared };
    const runs = [{ run, audit }, ...(ledgers ? await runsBeneath(member, records) : [])];

    members.push({ ...member, job, runs, target: call.targetFor(run) });
  }

  const checked = await checkTarget({
    address: target.address(),
    members: members as [LoadingMember, ...LoadingMember[]],
    others,
    ledgers,
  });

  return { group, members, checked };
}

async function countGroups(groups: readonly CheckedGroup[]): Promise<[]> {
  for (const { members, checked } of groups) {
    for (const { name, call, target, job, context } of members) {
      const counted = await withLoader(target, job, context, dryRun);

      // A member's own plan takes a document that it is about to hand over for one that has gone.
      const deleted = checked.handOver ? (checked.handOver.deletesOf.get(name) ?? 0) : counted.deleted;
      recordLoad(call, { ...counted, deleted });
    }
  }

  return [];
}

async function beginGroups(
  groups: readonly CheckedGroup[],
  records: TargetRecords,
): Promise<LoadingMember[]> {
  const loading: LoadingMember[] = [];

  for (const { group, members, checked } of groups) {
    const loads = checked.ledgers && (await beginTarget(checked));
    await records.enrol(group, checked.startsEmpty);

    loading.push(...members.map((member) => ({ ...member, begun: loads?.get(member.name) })));
  }

  return loading;
}

async function write({ set, choices }: SetLoad, members: readonly LoadingMember[]): Promise<void> {
  const [first] = members;
  if (!first) return;

  const writeWith = (fraction?: () => number): Promise<void> =>
    writeMembers(withBudgets(set, members, fraction));
  const hasRivals = choices.shard !== undefined && limitsByAccount(set).size > 0;

  // Every worker holds its shard of all the members until it ends, so any member's locks show how many there are.
  await (hasRivals ? withBudgetShare(first.run, 1, set.context.signal, writeWith) : writeWith());
}

/** Deletes in a shared target come last, so that a document that moves to another member and key is never absent. */
async function writeMembers(members: readonly LoadingMember[]): Promise<void> {
  await sideBySide(members, (member, context) =>
    (hasDeletesLeft(member) ? sendAll : finish)(member, context),
  );
  await sideBySide(members.filter(hasDeletesLeft), finish);
}

function hasDeletesLeft({ begun, job }: LoadingMember): boolean {
  return Boolean(begun?.changes?.deletes) && !begun?.finishedAt && job.shard === undefined;
}

function sendAll({ target, job, begun }: LoadingMember, context: Context): Promise<void> {
  return withLoader(target, job, context, async (_, loader) => {
    await loader.findIdentity();
    if (begun) await loader.sendAll?.(begun, context);
  });
}

async function finish({ call, target, job, begun }: LoadingMember, context: Context): Promise<void> {
  try {
    const loaded = await withLoader(target, job, context, async (_, loader) => {
      if (!begun) return loadRun(job, loader, context);

      await loader.findIdentity();
      return continueLoad(job, begun, loader, context);
    });

    recordLoad(call, loaded);
  } catch (error) {
    if (error instanceof DataError)
      await saveRefusal(job.run, job.history.targetKey, { reason: error.message }).catch(() => {});
    throw error;
  }
}
