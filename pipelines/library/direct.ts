import { command, option } from "../../shared/caller.js";
import { notify } from "../../shared/context.js";
import { messageOf, UsageError } from "../../shared/errors.js";
import { type GuardChoices, Guards } from "../../shared/guards.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import type { LoadResult } from "../../shared/run/load-record.js";
import type { Store } from "../../shared/storage/store.js";
import { StreamAudit } from "../../stages/audit/stream-audit.js";
import { chargeOf } from "../../stages/extract/extract.js";
import { streamDocuments } from "../../stages/extract/stream-documents.js";
import type { LibraryCall } from "./library-call.js";
import { requireSeparateContainers } from "./separate-containers.js";
import type { Result } from "./types.js";

export interface DirectChoices extends GuardChoices {
  readonly repair?: boolean;
  readonly onSetAside?: (record: RejectedRecord) => void;
}

/** Source, checks and loader in one stream: the loader pulls, so nothing is read faster than it is written. */
export async function copyDirectly(call: LibraryCall, choices: DirectChoices): Promise<Result> {
  const { pipeline, context } = call;
  const { repair = false, onSetAside: onRejectedRecord = () => {} } = choices;
  const { policy, loadStream } = repair ? call.target.forRepair() : call.target;
  const guards = new Guards(choices, (more) => `the same command with ${option(more)}`);

  if (!loadStream)
    throw new UsageError(`${option("direct")} copies to Cosmos DB only.`, {
      hint: "Leave it out: a Delta table is loaded from a staged run.",
    });

  if (call.target.policy.usesLedger) {
    throw new UsageError(
      `changedOnly and deleteMissing compare staged runs, so they cannot go with ${option("direct")}.`,
      { hint: `Leave out ${option("direct")}, or take those settings away.` },
    );
  }

  if (policy.emptiedBy && call.from !== undefined && !guards.allows("small-run")) {
    throw new UsageError(
      `${option("direct")} cannot tell a repair from a whole copy, and ${policy.emptiedBy} would empty the target.`,
      {
        hint: `For a repair, add ${option({ repair: true })}.\n${guards.wayPast("small-run")}`,
      },
    );
  }

  await requireSeparateContainers([call]);

  const source = call.lazySource();
  const audit = new StreamAudit(await call.rulesForSource(await source.open()), onRejectedRecord);
  const isLoadable = (): boolean => audit.rejected <= pipeline.maxRejects;

  async function* passing(): AsyncGenerator<string[]> {
    for await (const batch of streamDocuments(await source.open(), call.shape, context)) {
      const lines = await audit.pass(batch);

      if (!isLoadable()) return;
      if (lines.length > 0) yield lines;
    }
  }

  const batches = passing();
  let loaded: LoadResult | undefined;

  try {
    // The target is not touched until there is something to put in it.
    const first = await batches.next();

    if (!first.done || (guards.allows("empty-run") && isLoadable())) {
      const staging = await supersedeStagedLoads(call);
      const all = startingWith(first.value ?? [], batches);

      loaded = await loadStream(
        { batches: all, maxRejects: pipeline.maxRejects, staging, onRejectedRecord },
        context,
      );
    }

    const { documents, bytes, records, rejected } = audit;

    return call.record({
      extract: {
        documents,
        rejected: records - documents,
        bytes,
        parts: 0,
        ...chargeOf(await source.open()),
      },
      audit: { ...(await audit.finish(context.signal)), loadable: isLoadable() },
      load: loaded && { ...loaded, rejected: loaded.rejected + rejected },
    });
  } finally {
    await batches.return(undefined);
    await Promise.all([source.close(), audit.dispose()]);
  }
}

async function* startingWith<T>(first: T, rest: AsyncIterable<T>): AsyncIterable<T> {
  yield first;
  yield* rest;
}

/** What staged loads left in the target is about to change, so a later `changedOnly` must not count on it. */
async function supersedeStagedLoads(call: LibraryCall): Promise<Store | undefined> {
  const { context } = call;

  try {
    await call.staging(1);
    await (await call.historyFor(undefined)).supersedeAll();

    return (await call.staging()).store;
  } catch (error) {
    context.signal.throwIfAborted();
    notify(
      context,
      `Staged runs were not told of this copy; before the next load with changedOnly, use ${command("load", { restart: true })}. ${messageOf(error)}`,
    );

    return undefined;
  }
}
