import { messageOf } from "../../shared/errors.js";
import type { Written } from "../../shared/pipeline/written.js";
import type { Scope } from "../../shared/run/header.js";
import { loadsSince } from "../../shared/run/load-history.js";
import type { Run } from "../../shared/run/run.js";
import { type RunState, readStatus } from "../../shared/run/run-status.js";
import { isUnreadable } from "../../shared/run/stored-file.js";
import { LibraryCall } from "./library-call.js";
import type { Options, PipelineInput } from "./types.js";

export interface RunSummary {
  /** In a pipeline set, the name of the pipeline. A run is listed once for each pipeline that it covers. */
  readonly pipeline?: string;
  /** The run's id. */
  readonly runId: string;
  /** How far it has come. */
  readonly state: RunState | "unreadable";
  /** When it was started. */
  readonly createdAt?: string;
  /** Whether it holds the whole source, a repair, or the changes of a sync. */
  readonly scope?: Scope;
  /** Set for a run that another pipeline staged under the same prefix. */
  readonly otherPipeline?: true;
  /** When something else was loaded over the run. Its state tells of the time before. */
  readonly replacedAt?: string;
  /** Why the run's data kept it from being loaded. */
  readonly refused?: string;
  /** How many shards it was cut into. */
  readonly shards?: number;
  /** Staged lines. Known once the run is staged. */
  readonly documents?: number;
  /** The size of the parts as they are stored. */
  readonly bytes?: number;
  /** How many records are rejected, or would be if the run were loaded. */
  readonly rejected?: number;
  /** Why the run is unreadable. */
  readonly problem?: string;
}

export async function runsOne(
  pipeline: PipelineInput | Written,
  options: Options = {},
): Promise<RunSummary[]> {
  const call = await LibraryCall.open(pipeline, ["staging"], options);
  const listing = await (await call.staging()).list();
  const summaries: RunSummary[] = [];

  for (const run of listing.runs) {
    call.context.signal.throwIfAborted();
    summaries.push(await summarize(call, run).catch((error) => unreadable(run.id, error)));
  }

  return [...summaries, ...listing.unreadable.map(({ runId, error }) => unreadable(runId, error))];
}

async function summarize(call: LibraryCall, run: Run): Promise<RunSummary> {
  const { state, manifest, loads, rejected, refusal } = await readStatus(run);
  const { createdAt, scope, shards } = run.header;

  const load = loads.at(-1);
  const later = load && (await loadsSince(await call.staging(), { run, load }));

  return {
    runId: run.id,
    state,
    createdAt,
    scope,
    otherPipeline: (await call.ownership()).owns(run) ? undefined : true,
    replacedAt: later?.replaced?.at,
    refused: load?.finishedAt ? undefined : refusal?.reason,
    shards,
    documents: manifest?.documents,
    bytes: manifest?.bytes,
    rejected,
  };
}

function unreadable(runId: string, error: unknown): RunSummary {
  if (!isUnreadable(error)) throw error;

  return { runId, state: "unreadable", problem: messageOf(error) };
}
