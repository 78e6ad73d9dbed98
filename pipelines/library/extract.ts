import { command, option } from "../../shared/caller.js";
import { type Context, notify } from "../../shared/context.js";
import { UsageError } from "../../shared/errors.js";
import type { Need } from "../../shared/pipeline/read-pipeline.js";
import type { Written } from "../../shared/pipeline/written.js";
import { type Run, readManifest } from "../../shared/run/run.js";
import { formatTime } from "../../shared/wording.js";
import { type ExtractJob, extractResultOf, extractRun } from "../../stages/extract/extract.js";
import type { LazySource } from "../../stages/extract/open-source.js";
import { requireSameSource, startRun } from "../../stages/extract/start-run.js";
import { findExtractToResume } from "./choose-run.js";
import { LibraryCall } from "./library-call.js";
import { reconcileModeOf } from "./reconcile.js";
import type { Options, PipelineInput, Result, SourceChoice } from "./types.js";

export interface StartOptions extends Options, SourceChoice {
  /** With `from`: the files hold some documents, and not the whole source. Loading them removes nothing. */
  readonly repair?: boolean;
  /** Names the run, or resumes it if it exists. */
  readonly runId?: string;
  /** Resumes the newest unfinished run, and starts a new one when there is none. */
  readonly resume?: boolean;
}

export interface ExtractOptions extends StartOptions {
  /** Extracts one shard of a planned run. */
  readonly shard?: number;
}

export interface PlanOptions extends Omit<StartOptions, "resume"> {
  readonly shards: number;
}

export interface Start {
  readonly call: LibraryCall;
  /** The run to resume, if there is one. */
  readonly existing: Run | undefined;
  readonly runId: string | undefined;
  readonly repair: boolean;
}

export interface ExtractSteps extends Pick<ExtractJob, "shard" | "checkFirstLines"> {
  /** The source, when it has been opened before. */
  readonly source?: LazySource;
  /** Runs under the same lock as the extract. It should close the source as soon as it has no more use for it. */
  afterwards?(run: Run, source: LazySource, context: Context): Promise<void>;
}

const MAX_SHARDS = 10_000;

export async function extractOne(pipeline: PipelineInput, options: ExtractOptions = {}): Promise<Result> {
  const { shard, runId } = options;
  const resume = options.resume || (shard !== undefined && runId === undefined);
  const start = await openStart(pipeline, [], { ...options, resume }, findExtractToResume);

  if (shard !== undefined && !start.existing) throw noRunForShard(runId);

  await extractStarted(start, { shard });
  return start.call.result;
}

export function noRunForShard(runId: string | undefined): UsageError {
  return new UsageError(
    `There is no ${runId === undefined ? "unfinished run" : `run ${runId}`} to take a shard of.`,
    {
      hint: `Start one, as in ${command("plan", { shards: 4 })}, and give its id with ${option("runId")}.`,
    },
  );
}

export async function planOne(pipeline: PipelineInput, options: PlanOptions): Promise<Result> {
  requireShardCount(options.shards);

  const start = await openStart(pipeline, [], options, async () => undefined);
  const { call } = start;
  const { header } = await planStarted(start, call.lazySource(), options.shards);

  if (header.slices.length < header.shards) {
    notify(
      call.context,
      `The source could be cut only ${header.slices.length} ways; other shards are empty.`,
    );
  }

  return call.result;
}

export function requireShardCount(shards: number): void {
  if (!Number.isInteger(shards) || shards < 1 || shards > MAX_SHARDS) {
    throw new UsageError(`${option("shards")} must be a whole number from 1 to ${MAX_SHARDS}.`);
  }
}

export async function planStarted(start: Start, source: LazySource, shards: number): Promise<Run> {
  const run = await findOrStartRun(start, source, shards).finally(() => source.close());

  if (run.header.shards !== shards) {
    throw new UsageError(
      `Run ${run.id} exists, and was planned with ${option({ shards: run.header.shards })}.`,
      {
        hint: "Resume it with that many, or plan a run of another name.",
      },
    );
  }

  start.call.record({ plan: { shards, reconcile: await reconcileModeOf(start.call, run) } });
  return run;
}

/** Finds the run that the options mean, and reads as much of the pipeline as that run still needs. */
export async function openStart(
  pipeline: PipelineInput | Written,
  needs: readonly Need[],
  options: StartOptions,
  findUnfinished: (call: LibraryCall) => Promise<Run | undefined>,
): Promise<Start> {
  const { runId, resume, repair = false } = options;

  requireStartable(options);

  let existing: Run | undefined;

  if (runId !== undefined || resume) {
    const call = await LibraryCall.open(pipeline, ["staging", ...needs], options);
    const staging = await call.staging();

    existing = runId === undefined ? await findUnfinished(call) : await staging.find(runId);

    const next = existing
      ? `Resuming run ${existing.id}.`
      : "There is no run to resume, so a new one starts.";
    if (resume) notify(call.context, next);
  }

  requireSameScope(existing, repair);

  const from = options.from ?? existing?.header.from;
  const choices = { ...options, from, repair: repair || existing?.header.scope === "repair" };
  const call = await LibraryCall.open(pipeline, ["source", "staging", ...needs], choices);

  return { call, existing, runId, repair };
}

export function requireSameScope(existing: Run | undefined, repair: boolean): void {
  if (existing && repair && existing.header.scope !== "repair") {
    throw new UsageError(`Run ${existing.id} began as a full run, and cannot become a repair.`, {
      hint: `Start a new run by leaving out ${option("runId")} and ${option("resume")}.`,
    });
  }
}

export function requireStartable({ repair, from, runId, resume }: StartOptions): void {
  if (runId !== undefined && resume)
    throw new UsageError(`Give either ${option("runId")} or ${option("resume")}, not both.`);

  if (repair && from === undefined) {
    throw new UsageError(
      `${option("repair")} goes with ${option("from")}, which names the file of mended records.`,
      {
        hint: `${command("cat", { rejected: true })} prints the records to mend.`,
      },
    );
  }
}

/** Extracts what the run still lacks. */
export async function extractStarted(
  start: Start,
  { shard, checkFirstLines, afterwards, source: opened }: ExtractSteps,
): Promise<void> {
  const { call } = start;
  const lazySource = opened ?? call.lazySource();

  try {
    await call.locked(await findOrStartRun(start, lazySource, undefined), shard, async (run, context) => {
      const manifest = await readManifest(run);

      if (manifest) {
        notify(
          context,
          `Run ${run.id} is already staged, since ${formatTime(manifest.completedAt)}, so the source is not read.`,
        );
        call.record({ extract: { ...extractResultOf(manifest), alreadyDoneAt: manifest.completedAt } });
      } else {
        const source = await lazySource.open();
        requireSameSource(run, call.source, source);

        const job = {
          run,
          source,
          shard,
          checkFirstLines,
          shape: call.shape,
          staging: call.pipeline.staging,
        };
        call.record({ extract: await extractRun(job, context) });
      }

      await afterwards?.(run, lazySource, context);
    });
  } finally {
    await lazySource.close();
  }
}

async function findOrStartRun(
  { call, existing, runId, repair }: Start,
  source: LazySource,
  shards: number | undefined,
): Promise<Run> {
  const { pipeline, source: settings, from, context } = call;

  async function start(): Promise<Run> {
    const owner = (await call.ownership()).newOwner();
    const wanted = {
      runId,
      pipeline: pipeline.name,
      owner,
      scope: repair ? "repair" : "full",
      settings,
      from,
      shards,
    } as const;

    return startRun(await call.staging(), await source.open(), wanted, context);
  }

  const run = existing ?? (await start());
  call.workOn(run);
  requireSameSource(run, settings);

  return run;
}
