import { command } from "../../shared/caller.js";
import { notify } from "../../shared/context.js";
import { StoppedError } from "../../shared/errors.js";
import { textAt, unquote } from "../../shared/json/scan.js";
import type { Written } from "../../shared/pipeline/written.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import { loadsSince } from "../../shared/run/load-history.js";
import { readLoad } from "../../shared/run/load-record.js";
import { readRun } from "../../shared/run/parts.js";
import { readAllRejected } from "../../shared/run/rejected-records.js";
import type { Run } from "../../shared/run/run.js";
import {
  countDifferences,
  type Difference,
  type FoundDifference,
  readDifferences,
  readVerifies,
  type VerifyRecord,
} from "../../shared/run/verify-record.js";
import { counted, formatNumber, formatTime } from "../../shared/wording.js";
import { chooseRun } from "./choose-run.js";
import { LibraryCall } from "./library-call.js";
import type { Options, PipelineInput, RunChoice } from "./types.js";

export interface CatOptions extends Options, RunChoice {
  /** Only the documents with this id. */
  readonly id?: string;
}

export async function* catOne(
  pipeline: PipelineInput | Written,
  options: CatOptions = {},
): AsyncIterable<string> {
  const call = await LibraryCall.open(pipeline, ["staging"], options);
  const run = await chooseRun(call, options.runId);

  for await (const { lines } of readRun(run, call.context.signal)) {
    yield* lines.filter((line) => hasId(line, options.id));
  }
}

export async function* catRejectedOne(
  pipeline: PipelineInput | Written,
  options: CatOptions = {},
): AsyncIterable<RejectedRecord> {
  const call = await LibraryCall.open(pipeline, ["staging"], options);
  const run = await chooseRun(call, options.runId);

  for await (const entries of readAllRejected(run, call.context.signal)) {
    yield* entries.filter(({ record }) => hasId(record, options.id));
  }
}

export async function* catDifferencesOne(
  pipeline: PipelineInput | Written,
  options: CatOptions = {},
): AsyncIterable<Difference> {
  const call = await LibraryCall.open(pipeline, ["staging"], options);
  const { context } = call;

  const candidates = async (): Promise<Run[]> =>
    (await call.ownership()).candidates(await (await call.staging()).listAllReadable());
  const run = await chooseRun(call, options.runId ?? (await lastVerify(await candidates()))?.run.id);

  const { targetKey = "", record } = (await lastVerify([run])) ?? {};
  const result = record?.result;

  if (!result) {
    throw new StoppedError(
      `Run ${run.id} ${record ? "has a verify that did not finish" : "has not been verified"}.`,
      {
        hint: `Verify it first: ${command("verify", { runId: run.id })}`,
      },
    );
  }

  notify(
    context,
    `The verify of run ${run.id} at ${formatTime(record.startedAt)} found ${counted(countDifferences(result), "difference")}.`,
  );

  const load = await readLoad(run, targetKey);
  if (load && (await loadsSince(await call.staging(), { run, load })).replaced) {
    notify(context, `Other data has been loaded over run ${run.id}, so the target need not match it.`);
  }

  if (!result.extraChecked && record.extraSearch?.extra) {
    notify(
      context,
      `It did not look for extra documents. An earlier one found ${formatNumber(record.extraSearch.extra)}; ${command("verify", { extra: true })} finds them again.`,
    );
  }

  if (!record.hasDifferencesFile && result.examples.length < countDifferences(result)) {
    notify(context, "An earlier release made it, and kept only examples. Verify again to list them all.");
  }

  const batches: AsyncIterable<FoundDifference[]> | (readonly FoundDifference[])[] = record.hasDifferencesFile
    ? readDifferences(run, targetKey, result, context.signal)
    : [result.examples];

  for await (const batch of batches) {
    for (const { row: _, ...difference } of batch) {
      if (options.id === undefined || difference.id === options.id) yield difference;
    }
  }
}

async function lastVerify(
  runs: readonly Run[],
): Promise<{ run: Run; targetKey: string; record: VerifyRecord } | undefined> {
  const all = [];
  for (const run of runs) all.push(...(await readVerifies(run)).map((verify) => ({ run, ...verify })));

  all.sort((a, b) => b.record.startedAt.localeCompare(a.record.startedAt));

  // A verify that is dated in the future was made with a wrong clock, and must not hide later ones.
  return all.find(({ record }) => Date.parse(record.startedAt) <= Date.now()) ?? all[0];
}

function hasId(line: string, id: string | undefined): boolean {
  if (id === undefined) return true;

  const token = textAt(line, ["id"]);
  return token?.startsWith('"') === true && unquote(token) === id;
}
