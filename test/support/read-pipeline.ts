import { type CheckOptions, requireValid } from "../../shared/pipeline/read-pipeline.js";
import type { Environment } from "../../shared/pipeline/variables.js";
import { readWritten } from "../../shared/pipeline/written.js";

/** Reads and checks a pipeline, as every command begins by doing. */
export async function readPipeline(
  input: string | object,
  { environment, ...options }: CheckOptions & { environment?: Environment },
) {
  return requireValid(await readWritten(input, environment), options);
}
