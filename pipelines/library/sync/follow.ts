// Runs cycles over connections that stay open, until sync is done or needs a full pass.

import { type Context, notify } from "../../../shared/context.js";
import { TokenBucket } from "../../../shared/cosmos/bulk/token-bucket.js";
import { groupBy } from "../../../shared/group-by.js";
import { Guards } from "../../../shared/guards.js";
import { sleep } from "../../../shared/retry.js";
import type { PastLoad } from "../../../shared/run/load-history.js";
import type { Doubt } from "../../../shared/sync/change-log.js";
import type { Origin, Syncable } from "../../../shared/sync/syncable.js";
import { inspectLine } from "../../../stages/audit/inspect-line.js";
import { shaperFor } from "../../../stages/extract/shape.js";
import type { SourceRecord } from "../../../stages/extract/source.js";
import { ChangesRetention, recoverSending } from "../../../stages/sync/changes-runs.js";
import { dropUnfinished } from "../../../stages/sync/consolidate.js";
import { Cycles } from "../../../stages/sync/cycle.js";
import { markFollowed } from "../../../stages/sync/followed-mark.js";
import type { BuiltRecord, FollowedContainer, Follower } from "../../../stages/sync/follower.js";
import { SyncIndex } from "../../../stages/sync/sync-index.js";
import type { SyncState } from "../../../stages/sync/sync-state.js";
import { limitsByAccount } from "../set/side-by-side.js";
import { LogWatch } from "./log-watch.js";
import type { OpenMember, OpenSources } from "./sources.js";
import type { SyncJob } from "./sync-job.js";
import type { Synced } from "./synced.js";

const DEFAULT_EVERY_SECONDS = 1;

/** Undefined when `once` is done. */
export async function follow(
  job: SyncJob,
  synced: Synced,
  sources: OpenSources,
  state: SyncState,
): Promise<Doubt | undefined> {
  const { area, context, totals } = job;
  const index = await SyncIndex.open(area, state, context.signal);
  const containers = new Map<number, FollowedContainer>();
  const members: Follower["members"][number][] = [];

  await dropUnfinished(index);
  totals.runId = state.baseRunId ?? null;

  try {
    await openContainers(sources.members, index, context, containers);

    for (const [place, member] of sources.members.entries()) {
      const base = await area.findCurrentLoad(index.member(place), state.baseRunId);
      const doubt = await doubtAbout(base, containers.get(place));
      if (!base || doubt)
        return { doubt: doubt ?? "the run that sync builds on is gone, or another has been loaded over it" };

      await markFollowed(base);
      members.push({ source: await audited(member), header: base.run.header });
    }

    await recoverSending(index, context.signal);

    return await runCycles(job, synced, {
      index,
      log: sources.openLog(state.syncId),
      members,
      containers,
      staging: job.outline.staging,
      context,

      count(member, counts) {
        totals.add(index.member(member).name, counts);
        totals.report();
      },
    });
  } finally {
    await Promise.allSettled([...containers.values()].map(({ writer }) => writer.close()));
  }
}

async function doubtAbout(
  base: PastLoad | undefined,
  container: FollowedContainer | undefined,
): Promise<string | undefined> {
  if (!base || !container || (await container.writer.findIdentity()) === base.load.targetIdentity)
    return undefined;

  return `the container ${container.address} has been deleted or recreated`;
}

async function runCycles(job: SyncJob, synced: Synced, follower: Follower): Promise<Doubt | undefined> {
  const { index, log, context } = follower;
  const { everySeconds = DEFAULT_EVERY_SECONDS, compareHours, keepHours } = job.outline.sync;
  const { totals } = job;

  const cycles = await Cycles.open(follower);
  const retention = new ChangesRetention(index, keepHours);
  const watch = new LogWatch(log, context);
  const compareAt = Date.parse(index.state.pass.finishedAt ?? "") + compareHours * 3600e3;

  function report(): void {
    for (const { name, rejected } of index.state.members) totals.setRejected(name, rejected);
    totals.heldBytes = watch.heldBytes;
    totals.report("following");
  }

  // A target that is down fails every cycle, and that is just when the log grows.
  await watch.lookIfDue(index.state.position ?? null);
  totals.lagSeconds = watch.lagSeconds ?? totals.lagSeconds;
  report();

  for (;;) {
    const began = performance.now();
    const end = await cycles.next(new Guards(job.guards, (more) => synced.command({ once: true, ...more })));
    if ("doubt" in end) return end;

    totals.lagSeconds = end.lagSeconds;
    await retention.removeExpired(job.once ? Infinity : undefined);
    await watch.lookIfDue(index.state.position ?? null);
    report();

    if (end.hasMore) continue;

    job.guards = {};
    job.setbacks = 0;

    const hasJustCompared = job.once && totals.fullPasses > 0;
    if (compareHours > 0 && Date.now() >= compareAt && !hasJustCompared)
      return { doubt: "sync.compareHours have passed since the last one" };
    if (job.once) return undefined;

    await sleep(Math.max(0, began + everySeconds * 1000 - performance.now()), context.signal);
  }
}

async function openContainers(
  members: readonly OpenMember[],
  index: SyncIndex,
  context: Context,
  containers: Map<number, FollowedContainer>,
): Promise<void> {
  const budgets = new Map(
    [...limitsByAccount({ members })].map(([account, limit]) => [account, new TokenBucket(() => limit)]),
  );

  for (const [container, own] of groupBy(members.entries(), ([member]) => index.containerOf(member))) {
    const [[, { call, syncing }]] = own;

    const writing: Context = {
      ...context,
      budget: budgets.get(call.target.budget?.().account ?? ""),
      report: (event) => event.type === "notice" && notify(context, event.message),
    };

    containers.set(container, {
      address: call.target.address(),
      writer: await syncing.openWriter(writing),
      context: writing,
      maxDeletePercent: Math.min(...own.map(([, member]) => member.call.target.policy.maxDeletePercent)),
    });
  }
}

/** Shapes and audits each rebuilt record, just as a full run does. */
export async function audited({ call, source, syncable }: OpenMember): Promise<Syncable<BuiltRecord>> {
  const shape = shaperFor(source, call.shape);
  const rules = await call.rulesFor();

  function build(record: SourceRecord, index: number): BuiltRecord {
    const origin = record.origin as Origin;
    const line = shape(record, index + 1);

    if (typeof line !== "string") {
      const { record: text, ...rejection } = line;
      return { origin, text, key: undefined, rejection };
    }

    const { problems, key, id } = inspectLine(line, rules);
    return { origin, text: line, key, rejection: problems[0] && { ...problems[0], id } };
  }

  return {
    ...syncable,

    async *rebuild(roots, signal) {
      for await (const records of syncable.rebuild(roots, signal)) yield records.map(build);
    },
  };
}
