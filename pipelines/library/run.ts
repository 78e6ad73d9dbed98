import { option } from "../../shared/caller.js";
import { UsageError } from "../../shared/errors.js";
import type { GuardChoices } from "../../shared/guards.js";
import { isStandardInput } from "../../shared/pipeline/pipeline.js";
import type { Written } from "../../shared/pipeline/written.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import { readManifest, requireComplete } from "../../shared/run/run.js";
import { findRunToResume } from "./choose-run.js";
import { cleanStaging } from "./clean.js";
import { extractStarted, openStart, requireStartable, type StartOptions } from "./extract.js";
import { commonProblem, firstDocumentsError } from "./first-documents.js";
import { LibraryCall } from "./library-call.js";
import { auditAndLoad } from "./load.js";
import { reconcileExtracted, requireReconcilable } from "./reconcile.js";
import { requireSeparateContainers } from "./separate-containers.js";
import type { PipelineInput, Result } from "./types.js";
import { verifyTarget } from "./verify.js";

/** `force` and `allow` are as for `load`. They never make the clean step delete more. */
export interface RunOptions extends StartOptions, GuardChoices {
  /** Default: true. */
  readonly verify?: boolean;
  /** Streams from the source to Cosmos DB and stages nothing. */
  readonly direct?: boolean;
  /** With `direct`, which has no run to keep them in: receives each rejected record. */
  readonly onSetAside?: (record: RejectedRecord) => void;
}

export async function runOne(pipeline: PipelineInput | Written, options: RunOptions = {}): Promise<Result> {
  if (options.direct) {
    if (options.runId !== undefined || options.resume) {
      throw new UsageError(
        `${option("direct")} makes no run, so it goes with neither ${option("runId")} nor ${option("resume")}.`,
      );
    }

    requireStartable(options);

    const call = await LibraryCall.open(pipeline, ["source", "target"], options);
    requireReconcilable(call, options);

    const { copyDirectly } = await import("./direct.js");
    return copyDirectly(call, options);
  }

  const start = await openStart(pipeline, ["target"], options, findRunToResume);
  const { call, existing } = start;
  requireReconcilable(call, { repair: start.repair || existing?.header.scope === "repair" });

  // A wrong key should not cost a whole extract.
  const isStaged = existing && (await readManifest(existing));

  if (!isStaged) {
    await requireSeparateContainers([call]);
    await (start.repair ? call.target.forRepair() : call.target).checkAccess(call.context);
  }

  await cleanStaging(call, {}, existing?.id);

  await extractStarted(start, {
    shard: undefined,
    checkFirstLines: await partitionKeyCheck(call),

    async afterwards(extracted, source, context) {
      const complete = await requireComplete(extracted);

      const mayLoad = await reconcileExtracted(call, complete, source, context);
      await source.close();
      if (!mayLoad) return;

      await auditAndLoad(call, complete, { force: options.force, allow: options.allow }, context);
      if (call.result.load && options.verify !== false) await verifyTarget(call, complete, {}, context);
    },
  });

  return call.result;
}

/** Stops the extract when the first documents show a misspelt partition key. Standard input is read to its end, since it comes only once. */
export async function partitionKeyCheck(call: LibraryCall): Promise<(lines: string[]) => void> {
  const { source, pipeline } = call;
  const rules = await call.rulesFor();

  return (lines) => {
    const problem =
      isStandardInput(source) || lines.length <= pipeline.maxRejects
        ? undefined
        : commonProblem(lines, rules);

    if (problem?.kind === "partition-key-missing") throw firstDocumentsError(problem, rules);
  };
}
