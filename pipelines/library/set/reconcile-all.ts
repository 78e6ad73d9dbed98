import { notify } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import { isDatabase } from "../../../shared/pipeline/pipeline.js";
import type { SqlSourceSettings } from "../../../shared/pipeline/sql-source.js";
import type { Written } from "../../../shared/pipeline/written.js";
import { countChosen, isFromSource, type ReconcileOptions } from "../reconcile.js";
import { Verdicts } from "../reconcile-verdicts.js";
import type { ReconcileOutcome, Result } from "../types.js";
import { chooseRuns, runOf } from "./choose-runs.js";
import { mapMembers } from "./each-member.js";
import { withSources } from "./open-sources.js";
import { type Member, type PipelineSet, readPipelineSet } from "./pipeline-set.js";
import { SetRecords } from "./set-records.js";
import { SetResult } from "./set-result.js";

export async function reconcileAll(written: Written, options: ReconcileOptions): Promise<Result> {
  const { set, mistakes } = await readPipelineSet(written, ["source", "staging"], options);
  const members = set.selected.filter(({ call }) => isDatabase(call.source));

  return withSources(set, { mistakes, members }, async (sources) => {
    if (members.length === 0)
      throw new UsageError(
        "None of these pipelines reads a database, and only a database can count its own rows.",
        {
          hint: "The extract accounts for every record that it reads, and verify compares the target with the run.",
        },
      );

    for (const { call } of set.selected) {
      if (!isDatabase(call.source))
        notify(call.context, `A ${call.source.type} source cannot be reconciled.`);
    }

    const chosen = await chooseRuns(set, {
      command: "reconcile",
      runId: options.runId,
      isWanted: isFromSource,
      members,
    });
    const result = new SetResult(set, options);
    result.runId = chosen.runId;

    const verdicts = await Verdicts.open(written, options);

    async function count(member: Member): Promise<void> {
      const { name, call } = member;
      await verdicts.add(name, await countChosen(call, runOf(chosen, member), sources.get(name)));
    }

    await result.after(mapMembers(set, count, members).then(() => verdicts.finish()));

    result.sections = { reconcile: await reconcileWhole(set, chosen.runId, true) };
    return result.current;
  });
}

/** The members' results put together, with the tables that none of them carries. Undefined if none was reconciled. */
export async function reconcileWhole(
  set: PipelineSet,
  runId: string,
  required: boolean,
): Promise<ReconcileOutcome | undefined> {
  const parts = set.selected.flatMap(({ call }) => call.result.reconcile ?? []);
  if (parts.length === 0) return undefined;

  const notCarried = await findNotCarried(set);
  if (notCarried) await (await SetRecords.open(set)).saveNotCarried(runId, notCarried);

  const times = parts.flatMap(({ startedAt, finishedAt }) => [startedAt, finishedAt]).sort();

  return {
    balanced: parts.every(({ balanced }) => balanced) && !notCarried?.length,
    required,
    startedAt: times[0] ?? "",
    finishedAt: times.at(-1) ?? "",
    tables: parts.flatMap(({ tables }) => tables),
    lookups: parts.flatMap(({ lookups }) => lookups),
    totals: parts.flatMap(({ totals }) => totals),
    restrictions: parts.flatMap(({ restrictions }) => restrictions),
    examples: parts.flatMap(({ examples }) => examples),
    blindSpot: parts.find(({ blindSpot }) => blindSpot)?.blindSpot,
    allowsHiddenRows: parts.every(({ allowsHiddenRows }) => allowsHiddenRows),
    behindSync: parts.find(({ behindSync }) => behindSync)?.behindSync,
    notCarried,
  };
}

/** A table is carried when some member has accounted for its rows. Undefined unless every member could say. */
async function findNotCarried(set: PipelineSet): Promise<string[] | undefined> {
  const databases = new Map<string, { source: SqlSourceSettings; carried: string[] }>();

  for (const { call, isSelected } of set.members) {
    if (!isSelected) return undefined;

    const { source, result } = call;
    if (!isDatabase(source)) continue;
    if (!result.reconcile) return undefined;

    const { address } = await set.databases.open(source);
    const database = databases.get(address) ?? { source, carried: [] };

    database.carried.push(...result.reconcile.tables.map(({ table }) => table));
    databases.set(address, database);
  }

  const { listTables } = await import("../../../stages/extract/tables/list-tables.js");
  const names: string[] = [];

  for (const [address, { source, carried }] of databases) {
    const found = await listTables(source, set.context, [...set.skip, ...carried]);
    names.push(...found.map((name) => (databases.size > 1 ? `${name} in ${address}` : name)));
  }

  return names;
}
