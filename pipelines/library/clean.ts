import { option } from "../../shared/caller.js";
import { UsageError } from "../../shared/errors.js";
import { cleanOneRun, cleanRuns } from "../../stages/clean/clean.js";
import { LibraryCall } from "./library-call.js";
import type { Options, PipelineInput, Result } from "./types.js";

export interface CleanChoices {
  /** Deletes this one run, even if it is unfinished, damaged or another pipeline's. A baseline needs `force` too. */
  readonly runId?: string;
  /** How many finished runs stay. Default: `staging.keep`, or none with `olderThan`. */
  readonly keep?: number;
  /** Such as `7d`, `12h`, `30m` or `45s`. Only older runs go, unfinished ones included. */
  readonly olderThan?: string;
  readonly dryRun?: boolean;
  /** Also deletes runs that are unfinished or hold the newest rejected records. */
  readonly force?: boolean;
}

export interface CleanOptions extends Options, CleanChoices {}

const UNIT_MILLIS: Readonly<Record<string, number>> = {
  s: 1e3,
  m: 60e3,
  h: 3600e3,
  d: 86_400e3,
  w: 604_800e3,
};

export async function cleanOne(pipeline: PipelineInput, options: CleanOptions = {}): Promise<Result> {
  const call = await LibraryCall.open(pipeline, ["staging", "target-rules"], options);

  return cleanStaging(call, options, undefined);
}

export async function cleanStaging(
  call: LibraryCall,
  { runId, keep, olderThan, dryRun = false, force = false }: CleanChoices,
  spare: string | undefined,
  sharesTarget = false,
): Promise<Result> {
  const { pipeline, optionalTarget: target, context } = call;

  if (runId !== undefined && (keep ?? olderThan) !== undefined) {
    throw new UsageError(
      `${option("runId")} deletes one run, so it goes with neither ${option("keep")} nor ${option("olderThan")}.`,
    );
  }

  if (keep !== undefined && !(Number.isInteger(keep) && keep >= 0)) {
    throw new UsageError(`${option("keep")} must be a whole number, 0 or more.`);
  }

  const policy = {
    keep: keep ?? (olderThan === undefined ? pipeline.staging.keep : 0),
    olderThanMillis: olderThan === undefined ? undefined : parseAge(olderThan),
    hasTarget: target !== undefined,
    // What a member last loaded into a shared container tells the other members which documents are not theirs.
    usesLedger: sharesTarget || (target?.policy.usesLedger ?? false),
    emptiesTarget: target?.policy.emptiedBy !== undefined,
    ownership: await call.ownership(),
    force,
    dryRun,
    spare,
  };

  const staging = await call.staging();
  const cleaning =
    runId === undefined ? cleanRuns(staging, policy, context) : cleanOneRun(staging, runId, policy, context);

  return call.record({ clean: await cleaning });
}

function parseAge(age: string): number {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) ?([smhdw])$/.exec(age) ?? [];
  const millis = Number(amount) * (UNIT_MILLIS[unit] ?? Number.NaN);

  if (Number.isNaN(millis))
    throw new UsageError(`${option("olderThan")} takes a number and a unit, such as 7d, 12h or 30m.`);
  return millis;
}
