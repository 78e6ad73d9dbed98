import { z } from "zod";
import { cosmosSourceSchema } from "./cosmos-source.js";
import { cosmosTargetSchema } from "./cosmos-target.js";
import { deltaSourceSchema, deltaTargetSchema } from "./delta.js";
import { filesSourceSchema } from "./files-source.js";
import { count, lines } from "./rules.js";
import type { SqlSourceSettings } from "./sql-source.js";
import { sqlSourceSchema } from "./sql-source.js";
import { prefix, stagingSchema } from "./staging.js";
import { syncSchema } from "./sync.js";

export const pipelineSchema = z.strictObject({
  $schema: z
    .string()
    .optional()
    .describe("The path of `pipeline.schema.json`, for an editor. It has no other effect."),
  name: prefix.describe("Names the pipeline, and is the default `staging.prefix`."),
  source: z
    .discriminatedUnion("type", [sqlSourceSchema, filesSourceSchema, deltaSourceSchema, cosmosSourceSchema])
    .optional()
    .describe(
      lines(
        "Where the documents come from: a database, files, a Delta table or a container.",
        "Only the commands that read it need it.",
      ),
    ),
  staging: stagingSchema
    .prefault({})
    .describe(lines("Where the runs are kept: a local folder or Blob Storage.", "Default: a local folder.")),
  target: z
    .discriminatedUnion("type", [cosmosTargetSchema, deltaTargetSchema])
    .optional()
    .describe(
      lines(
        "Where the documents go: a Cosmos DB container or a Delta table.",
        "Without one, a run is finished once it is staged.",
      ),
    ),
  reconcile: z
    .enum(["report", "require", "off"])
    .default("report")
    .describe(
      lines(
        "Whether `run` compares the run with the source's tables before it loads.",
        "`report` prints the result and goes on, since a live source moves.",
        "`require` exits 3 unless the run balances, and leaves the target untouched; `load` does not check this.",
        "`off` counts nothing. Only a database can be counted, so `require` refuses other sources and `--direct`.",
      ),
    ),
  maxRejects: count
    .default(0)
    .describe(
      lines(
        "How many records may be rejected while the rest are loaded.",
        "With more, the target is not touched, nor created. Either way the exit code is 3.",
      ),
    ),
  sync: syncSchema
    .prefault({})
    .describe(
      lines(
        "How `sync` follows the source.",
        "With this section, even as `sync: {}`, `check` also names the set-up that is missing.",
      ),
    ),
});

/** A pipeline as a user writes it. */
export type PipelineDefinition = z.input<typeof pipelineSchema>;

/** A checked pipeline, with its variables and defaults filled in. */
export type Pipeline = z.output<typeof pipelineSchema>;

export type SourceSettings = NonNullable<Pipeline["source"]>;
export type TargetSettings = NonNullable<Pipeline["target"]>;

/** Whether the source is a SQL database. */
export function isDatabase(settings: SourceSettings): settings is SqlSourceSettings {
  return settings.type === "sqlserver" || settings.type === "postgres";
}

/** Whether the source can be read only once. */
export function isStandardInput(settings: SourceSettings): boolean {
  return settings.type === "files" && ["-", "/dev/stdin"].includes(settings.path);
}
