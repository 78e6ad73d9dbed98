// Each member is compared with its own run. In a shared target, the first of them looks for extra documents for all.

import { option } from "../../../shared/caller.js";
import type { Context } from "../../../shared/context.js";
import { DataError, UsageError } from "../../../shared/errors.js";
import { loadsSince, type PastLoad } from "../../../shared/run/load-history.js";
import { type CompleteRun, requireComplete } from "../../../shared/run/run.js";
import { withBudgetShare } from "../../../shared/run/shared-budget.js";
import { sumOf } from "../../../shared/sum-of.js";
import type { OtherPipeline } from "../../../stages/load/shared-target.js";
import type { Neighbours } from "../../../stages/verify/neighbours.js";
import { checkVerify, rejectedIn, type VerifyJob } from "../../../stages/verify/verify-job.js";
import { verifyRun } from "../../../stages/verify/verify-run.js";
import { verifyShard } from "../../../stages/verify/verify-shard.js";
import { requireReadElsewhere } from "../separate-containers.js";
import { requireVerifiable, type VerifyChoices, verifyJobFor } from "../verify.js";
import { type AuditedMember, membersIn, searchSharedKeys } from "./audit-set.js";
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
import { groupByTarget, requireSoundTargets } from "./targets.js";

interface VerifyingMember extends AuditedMember {
  readonly job: VerifyJob;
  /** The member that looks for extra documents on its behalf. */
  readonly searcher?: VerifyingMember;
}

/** `runs` has the run of each selected member. */
export async function verifySet(
  set: PipelineSet,
  runs: ReadonlyMap<string, CompleteRun>,
  choices: VerifyChoices,
): Promise<void> {
  requireSoundTargets(set, { isLoading: false });
  for (const { call } of set.selected) requireVerifiable(call, choices);
  if (choices.fix)
    await requireReadElsewhere(
      runs.values(),
      set.selected.map(({ call }) => call),
    );

  const records = await TargetRecords.open(set);

  await withAllLocked(runsOf(set, runs), choices.shard, async (locked) => {
    const checked = await checkMembers(withBudgets(set, locked), choices);
    if (choices.fix) await requireNoSharedKeys(set, checked, records);

    const members = await shareTargets(set, checked, records, choices);
    if (choices.shard !== undefined) return verifyShardOfAll(set, members, choices.shard);

    await sideBySide(
      members.filter(({ searcher }) => !searcher),
      verifyMember,
    );
    await sideBySide(
      members.filter(({ searcher }) => searcher),
      verifyMember,
    );
  });
}

/** So that nothing is fixed unless all can be. */
async function checkMembers(
  members: readonly MemberRun[],
  choices: VerifyChoices,
): Promise<VerifyingMember[]> {
  const checked: VerifyingMember[] = [];

  for (const member of members) {
    const job = await verifyJobFor(member.call, member.run, choices, member.context);

    await checkVerify(job);
    checked.push({ ...member, job, audit: job.audit });
  }

  return checked;
}

async function requireNoSharedKeys(
  set: PipelineSet,
  members: readonly VerifyingMember[],
  records: TargetRecords,
): Promise<void> {
  const [name] = (await searchSharedKeys(set, members, records)).keys();
  if (name === undefined) return;

  throw new DataError(
    `${name} shares keys with another pipeline, whose documents ${option("fix")} would overwrite.`,
    {
      hint: `Nothing was changed. Start a new run. To see the keys: ${set.command("audit")}`,
    },
  );
}

async function verifyMember({ call, run, job, searcher }: VerifyingMember, context: Context): Promise<void> {
  const extraInTarget = searcher?.call.result.verify?.extra;

  call.record({ verify: await verifyRun({ ...job, extraInTarget }, call.targetFor(run), context) });
}

async function verifyShardOfAll(
  set: PipelineSet,
  members: readonly VerifyingMember[],
  shard: number,
): Promise<void> {
  const verifyWith = (fraction?: () => number): Promise<void> =>
    sideBySide(withBudgets(set, members, fraction), async ({ call, run, job, searcher }, context) => {
      const own = { ...job, extraInTarget: searcher && 0 };

      call.record({ verifyShard: await verifyShard(own, shard, call.targetFor(run), context) });
    });

  // Every worker holds its shard of all the members until it ends, so any member's locks show how many there are.
  const [first] = members;

  await (first && limitsByAccount(set).size > 0
    ? withBudgetShare(first.run, 1, set.context.signal, verifyWith)
    : verifyWith());
}

async function shareTargets(
  set: PipelineSet,
  members: readonly VerifyingMember[],
  records: TargetRecords,
  { extra }: VerifyChoices,
): Promise<VerifyingMember[]> {
  const shared: VerifyingMember[] = [];

  for (const group of groupByTarget(set)) {
    const selected = membersIn(group, members);
    if (selected.length === 0) continue;

    const others = extra || group.length > 1 ? await records.othersIn(group) : [];
    const sharing = group.length > 1 ? await chooseReader(selected, others, extra) : selected;
    const [first, ...rest] = sharing;

    if (!first || !extra) {
      shared.push(...sharing);
      continue;
    }

    guardLeftOut(first, others);

    const neighbours = await neighboursOf(first, rest, others);
    const searcher = { ...first, job: { ...first.job, neighbours } };

    shared.push(searcher, ...rest.map((member) => ({ ...member, searcher })));
  }

  return shared;
}

/** Lets one member read the whole target: the one that looks for extra documents, or else the one that gains most. */
async function chooseReader(
  members: readonly VerifyingMember[],
  others: readonly OtherPipeline[],
  extra: boolean | undefined,
): Promise<VerifyingMember[]> {
  const [reader] = extra
    ? members
    : members.toSorted((a, b) => b.run.manifest.documents - a.run.manifest.documents);

  const latest = others.flatMap((other) => other.latest);
  for (const { job } of members) latest.push(...(await job.history.latest()));

  const loads = latest.map(({ load }) => load);

  return members.map((member) => ({
    ...member,
    job: { ...member.job, sharedTarget: { mayReadAll: member === reader, loads } },
  }));
}

function guardLeftOut({ call, job }: VerifyingMember, others: readonly OtherPipeline[]): void {
  const leftOut = others.filter(({ isFormer }) => !isFormer);
  const untraceable = leftOut.find(({ isUntraceable }) => isUntraceable);
  const advice = `Verify all the pipelines of ${call.target.address()} together.`;

  if (leftOut[0] && job.fix && job.guards.allows("delete-extra")) {
    throw new UsageError(
      `${option("fix")} deletes nothing from a target while ${option("only")} leaves out its pipeline ${leftOut[0].name}.`,
      {
        hint: `Nothing was changed. ${advice}`,
      },
    );
  }

  if (untraceable) {
    const problem = `The last run that ${untraceable.name} loaded is gone, so its documents would count as extra.`;
    job.guards.enforce("shared-target", problem, advice);
  }
}

async function neighboursOf(
  { call }: VerifyingMember,
  selected: readonly VerifyingMember[],
  others: readonly OtherPipeline[],
): Promise<Neighbours> {
  const leftOut = others.filter(({ isFormer }) => !isFormer);
  const runs = [...selected, ...leftOut.flatMap((other) => other.runs)].map(({ run }) => run);
  const loads: PastLoad[] = [];

  for (const { run, job } of selected) {
    if (!job.load) continue;

    const own = { run, load: job.load };
    const { repairs } = await loadsSince(job.history.staging, own);

    loads.push(repairs.at(-1) ?? own);
    for (const repair of repairs) runs.push(await requireComplete(repair.run));
  }

  return {
    runs,
    loads,
    expectedKeys:
      sumOf(runs, ({ manifest }) => manifest.documents) +
      sumOf(leftOut, ({ latest }) => latest[0]?.load.changes?.known ?? 0),
    rejected: sumOf(selected, ({ job }) => rejectedIn(job)),
    formerLoads: others.filter(({ isFormer }) => isFormer).flatMap(({ latest }) => latest),

    async listOlderKeys(sink, signal) {
      for (const { staging, latest } of leftOut)
        for (const past of latest) await call.target.sharing?.listKnownKeys({ staging, past }, sink, signal);
    },
  };
}
