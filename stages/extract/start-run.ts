import { option } from "../../shared/caller.js";
import type { Context } from "../../shared/context.js";
import { UsageError } from "../../shared/errors.js";
import { fingerprint } from "../../shared/fingerprint.js";
import type { SourceSettings } from "../../shared/pipeline/pipeline.js";
import type { RunOwner, Scope } from "../../shared/run/header.js";
import type { Run } from "../../shared/run/run.js";
import { newRunId, type Staging } from "../../shared/run/staging.js";
import { redact } from "../../shared/secrets.js";
import { definitionParts } from "./definition-parts.js";
import type { Source } from "./source.js";
import { describeSource, settingsFingerprint } from "./source-identity.js";
import { SourceRetries } from "./source-retries.js";

export interface NewRun {
  readonly runId: string | undefined;
  readonly pipeline: string;
  readonly owner: RunOwner | undefined;
  readonly scope: Scope;
  readonly settings: SourceSettings;
  readonly from: string | undefined;
  readonly shards: number | undefined;
}

export async function startRun(
  staging: Staging,
  source: Source,
  run: NewRun,
  context: Context,
): Promise<Run> {
  const retries = new SourceRetries(source.retries, context);
  const slices = await retries.attempt(() => source.plan(run.shards, context.signal));

  return staging.create({
    runId: run.runId ?? newRunId(),
    scope: run.scope,
    pipeline: run.pipeline,
    owner: run.owner,
    createdAt: new Date().toISOString(),
    settings: settingsFingerprint(run.settings),
    definition: fingerprint(source.definition),
    definitionParts: source.reconcilable && definitionParts(source.definition),
    changeMarker: await source.reconcilable?.changeMarker(context.signal),
    sourceType: run.settings.type,
    read: { ...(await describeSource(run.settings)), ...source.description },
    from: run.from === undefined ? undefined : redact(run.from),
    lossyNumbers: run.settings.lossyNumbers,
    shards: run.shards ?? 1,
    slices,
  });
}

/** Without the open source, only the pipeline's own words can be compared. */
export function requireSameSource(run: Run, settings: SourceSettings, source?: Source): void {
  const isSame =
    run.header.settings === settingsFingerprint(settings) &&
    (source === undefined || run.header.definition === fingerprint(source.definition));

  if (!isSame) {
    throw new UsageError(
      `Run ${run.id} cannot be resumed: its source's definition has changed since it began.`,
      {
        hint: `Put the source back as it was, or start a new run by leaving out ${option("runId")} and ${option("resume")}.`,
      },
    );
  }
}
