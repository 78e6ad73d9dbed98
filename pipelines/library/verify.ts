import { option } from "../../shared/caller.js";
import { type Context, notify } from "../../shared/context.js";
import { TokenBucket } from "../../shared/cosmos/bulk/token-bucket.js";
import { UsageError } from "../../shared/errors.js";
import { type GuardChoices, Guards } from "../../shared/guards.js";
import { readAudit } from "../../shared/run/audit-record.js";
import { readLoad } from "../../shared/run/load-record.js";
import type { CompleteRun } from "../../shared/run/run.js";
import { withBudgetShare } from "../../shared/run/shared-budget.js";
import type { VerifyJob } from "../../stages/verify/verify-job.js";
import { verifyRun } from "../../stages/verify/verify-run.js";
import { verifyShard } from "../../stages/verify/verify-shard.js";
import { ensureSharedAudit } from "./audit.js";
import { chooseRun, requireNoChanges } from "./choose-run.js";
import { LibraryCall } from "./library-call.js";
import { requireReadElsewhere } from "./separate-containers.js";
import type { Options, PipelineInput, Result, RunChoice } from "./types.js";

export interface VerifyChoices extends GuardChoices {
  /** Also looks for documents that the run lacks, which reads every key in the target. It takes a full run. */
  readonly extra?: boolean;
  /** Sends again what is missing or different. With `extra`, and `delete-extra` allowed, also deletes what is extra. */
  readonly fix?: boolean;
  /** Reads one shard's share of a planned run and its target. The verify without `shard` then gives the verdict. */
  readonly shard?: number;
}

export interface VerifyOptions extends Options, RunChoice, VerifyChoices {}

export async function verifyOne(pipeline: PipelineInput, options: VerifyOptions = {}): Promise<Result> {
  const call = await LibraryCall.open(pipeline, ["staging", "target"], options);
  requireVerifiable(call, options);

  const run = await chooseRun(call, options.runId, ({ header }) => !options.extra || header.scope === "full");

  if (options.fix) await requireReadElsewhere([run], [call]);
  await pointToLoadedRun(call, run);

  const { shard } = options;

  await call.locked(run, shard, (locked, context) =>
    shard === undefined
      ? verifyTarget(call, locked, options, context)
      : verifyOneShard(call, locked, { ...options, shard }, context),
  );

  return call.result;
}

export function requireVerifiable(call: LibraryCall, options: VerifyChoices): void {
  if (options.shard !== undefined && options.fix) {
    throw new UsageError(`${option("fix")} applies to a whole run, not to a ${option("shard")}.`, {
      hint: `Give ${option("fix")} to the verify without ${option("shard")}, which finishes the stage.`,
    });
  }

  if (options.shard !== undefined && !call.target.compareShard) {
    throw new UsageError(`A Delta table cannot be verified by ${option("shard")}.`, {
      hint: `Verify once, without ${option("shard")}.`,
    });
  }

  if (options.fix && options.extra && !call.target.policy.mirrorsRun) {
    throw new UsageError(
      `With these target settings a run holds changes and not all rows, so ${option("fix")} cannot delete what is extra.`,
      {
        hint: `Use ${option("fix")} without ${option("extra")}.`,
      },
    );
  }
}

export async function verifyTarget(
  call: LibraryCall,
  run: CompleteRun,
  choices: VerifyChoices,
  context: Context,
): Promise<void> {
  const job = await verifyJobFor(call, run, choices, context);

  call.record({ verify: await verifyRun(job, call.targetFor(run), context) });
}

async function verifyOneShard(
  call: LibraryCall,
  run: CompleteRun,
  choices: VerifyChoices & { readonly shard: number },
  context: Context,
): Promise<void> {
  const job = await verifyJobFor(call, run, choices, context);
  const ruPerSecond = call.target.budget?.().ruPerSecond;

  async function verifyWithin(share?: () => number): Promise<void> {
    const budgeted = { ...context, budget: share && new TokenBucket(share) };

    call.record({ verifyShard: await verifyShard(job, choices.shard, call.targetFor(run), budgeted) });
  }

  await (ruPerSecond ? withBudgetShare(run, ruPerSecond, context.signal, verifyWithin) : verifyWithin());
}

export async function verifyJobFor(
  call: LibraryCall,
  run: CompleteRun,
  choices: VerifyChoices,
  context: Context,
): Promise<VerifyJob> {
  requireNoChanges(run, "verified");

  const { extra = false, fix = false } = choices;
  const history = await call.historyFor(run);
  const guards = new Guards(choices, (more) =>
    call.command("verify", { runId: run.id, extra: true, fix: true, ...more }),
  );

  const load = await readLoad(run, history.targetKey);
  const audit =
    (load && (await readAudit(run, load.rules))) ??
    (await ensureSharedAudit(call, run, choices.shard, context));

  return { run, audit, load, history, guards, extra, fix };
}

/** A verdict on a repair, or on a run that the target does not hold, is easily taken for one on the whole target. */
export async function pointToLoadedRun(call: LibraryCall, run: CompleteRun): Promise<void> {
  if (run.header.scope === "repair") {
    const whole = call.command("verify", { extra: true });
    notify(
      call.context,
      `Run ${run.id} is a repair, so only its documents are compared. For the rest: ${whole}`,
    );
    return;
  }

  const history = await call.historyFor(run);
  const [last] = await history.latest();
  if (!last || last.run.id === run.id || call.target.policy.onlyAppends) return;

  const isRepairOfThisRun =
    last.run.header.scope === "repair" && (await readLoad(run, history.targetKey)) !== undefined;
  if (isRepairOfThisRun) return;

  const command = call.command("verify", { runId: last.run.id });
  notify(call.context, `Run ${run.id} is not the run that was loaded last. To verify that one: ${command}`);
}
