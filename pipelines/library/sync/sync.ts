import type { GuardChoices } from "../../../shared/guards.js";
import { readWritten } from "../../../shared/pipeline/written.js";
import type { SyncProgress } from "../../../shared/sync/sync-report.js";
import { contextOf } from "../library-call.js";
import { requireLists, requireNoDryRun } from "../options.js";
import type { Options, PipelineInput, ProgressEvent, Result } from "../types.js";
import { openArea, outlineOf } from "./area.js";
import { openSynced } from "./synced.js";
import { Totals } from "./totals.js";

/** `force` and `allow` last until sync has first caught up. */
export interface SyncOptions extends Omit<Options, "onProgress">, GuardChoices {
  /** Applies all that was committed before the call, and returns. */
  readonly once?: boolean;
  readonly onProgress?: (event: ProgressEvent | SyncProgress) => void;
}

/** Keeps the target equal to the source. Without `once` it ends only by rejecting, as when its signal aborts. */
export async function sync(pipeline: PipelineInput, options: SyncOptions = {}): Promise<Result> {
  requireLists(options);
  requireNoDryRun("sync", options);

  const { once = false, force, allow, onProgress = () => {}, ...rest } = options;
  const written = await readWritten(pipeline, options.env);

  const { members, read } = await openSynced(written, { ...rest, allow });
  const outline = outlineOf(written);
  const context = contextOf(options, written.directory);
  const totals = new Totals(
    members.map(({ name }) => name),
    onProgress,
  );

  // Every command imports this file, and only this one needs the rest of sync.
  const { keepInStep } = await import("./keep-in-step.js");

  await (await openArea(outline, context)).locked(context, async (area, lockedContext) => {
    const forCalls = {
      ...rest,
      signal: lockedContext.signal,
      bySync: read,
      // The runs of the passes are not for the caller to resume, and their results are in the totals.
      onProgress: (event: ProgressEvent) =>
        event.type !== "run" && event.type !== "result" && onProgress(event),
    };

    for (const { name, rejected } of (await area.readState())?.members ?? [])
      totals.setRejected(name, rejected);

    try {
      await keepInStep(
        {
          outline,
          area,
          context: lockedContext,
          options: forCalls,
          once,
          totals,
          guards: { force, allow },
          setbacks: 0,
        },
        written,
      );
    } finally {
      onProgress({ type: "result", result: totals.result });
    }
  });

  return totals.result;
}
