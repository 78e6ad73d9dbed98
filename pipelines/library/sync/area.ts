import type { Context } from "../../../shared/context.js";
import type { Pipeline } from "../../../shared/pipeline/pipeline.js";
import { requireValid } from "../../../shared/pipeline/read-pipeline.js";
import { Written } from "../../../shared/pipeline/written.js";
import { Staging } from "../../../shared/run/staging.js";
import { SyncArea } from "../../../stages/sync/sync-area.js";

/** The keys that a pipeline and a set have in common, as a pipeline without a source or a target. */
export function outlineOf(written: Written): Pipeline {
  const { name, staging, sync } = written.definition;

  return requireValid(new Written({ ...written, definition: { name, staging, sync } }), {
    needs: ["staging"],
  }).pipeline;
}

export async function openArea(outline: Pipeline, context: Context, attempts?: number): Promise<SyncArea> {
  return new SyncArea((await Staging.open(outline, context, attempts)).store);
}
