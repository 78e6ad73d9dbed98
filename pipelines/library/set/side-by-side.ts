// How the members of a set work at the same time: each with its run locked, a few at once, within one budget.

import { forEachConcurrently } from "../../../shared/concurrency.js";
import type { Context } from "../../../shared/context.js";
import { BucketShare, TokenBucket } from "../../../shared/cosmos/bulk/token-bucket.js";
import type { CompleteRun } from "../../../shared/run/run.js";
import { MAX_MEMBERS_AT_ONCE } from "./each-member.js";
import type { Member, PipelineSet } from "./pipeline-set.js";

export interface MemberRun extends Member {
  readonly run: CompleteRun;
  readonly context: Context;
}

export function runsOf({ selected }: PipelineSet, runs: ReadonlyMap<string, CompleteRun>): MemberRun[] {
  return selected.map((member) => ({
    ...member,
    run: runs.get(member.name) as CompleteRun,
    context: member.call.context,
  }));
}

/** Holds every member's run, or one shard of each, for the length of the work. */
export function withAllLocked(
  members: readonly MemberRun[],
  shard: number | undefined,
  work: (locked: readonly MemberRun[]) => Promise<void>,
): Promise<void> {
  function lockNext(locked: readonly MemberRun[]): Promise<void> {
    const member = members[locked.length];
    if (!member) return work(locked);

    return member.call.locked(member.run, shard, (run, context) =>
      lockNext([...locked, { ...member, run, context }]),
    );
  }

  return lockNext([]);
}

/** The smallest go first, so that none of them waits for a large one. The first failure stops the others. */
export function sideBySide<M extends MemberRun>(
  members: readonly M[],
  work: (member: M, context: Context) => Promise<void>,
): Promise<void> {
  const bySize = members.toSorted((a, b) => a.run.manifest.bytes - b.run.manifest.bytes);

  return forEachConcurrently(bySize, MAX_MEMBERS_AT_ONCE, undefined, (member, stopped) =>
    work(member, { ...member.context, signal: AbortSignal.any([member.context.signal, stopped]) }),
  );
}

/**
 * Gives each member a share of its account's budget, which is the lowest `ruPerSecond` that the file sets for that
 * account. `fraction` says how much of it this process may spend.
 */
export function withBudgets<M extends MemberRun>(
  set: PipelineSet,
  members: readonly M[],
  fraction: () => number = () => 1,
): M[] {
  const buckets = new Map<string | undefined, TokenBucket>();

  for (const [account, limit] of limitsByAccount(set))
    buckets.set(account, new TokenBucket(() => limit * fraction()));

  return members.map((member) => {
    const whole = buckets.get(member.call.target.budget?.().account);
    const budget = whole && new BucketShare(whole, Math.min(members.length, MAX_MEMBERS_AT_ONCE));

    return { ...member, context: { ...member.context, budget } };
  });
}

export function limitsByAccount({
  members,
}: {
  readonly members: readonly Pick<Member, "call">[];
}): Map<string, number> {
  const limits = new Map<string, number>();

  for (const { call } of members) {
    const { account = "", ruPerSecond } = call.optionalTarget?.budget?.() ?? {};
    if (ruPerSecond !== undefined)
      limits.set(account, Math.min(ruPerSecond, limits.get(account) ?? ruPerSecond));
  }

  return limits;
}
