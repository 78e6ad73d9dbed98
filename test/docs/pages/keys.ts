import { z } from "zod";
import { cosmosSourceSchema } from "../../../shared/pipeline/cosmos-source.js";
import { cosmosTargetSchema } from "../../../shared/pipeline/cosmos-target.js";
import { deltaSourceSchema, deltaTargetSchema } from "../../../shared/pipeline/delta.js";
import { documentKeys } from "../../../shared/pipeline/documents.js";
import { filesSourceSchema } from "../../../shared/pipeline/files-source.js";
import { embedOptions, fieldOptions, mappingKeys } from "../../../shared/pipeline/mapping.js";
import { pipelineSchema } from "../../../shared/pipeline/pipeline.js";
import { outlineSchema } from "../../../shared/pipeline/set.js";
import { sqlSourceSchema } from "../../../shared/pipeline/sql-source.js";
import { stagingSchema } from "../../../shared/pipeline/staging.js";
import { syncSchema } from "../../../shared/pipeline/sync.js";
import { blocks, code, page, tableWithNotes } from "./markdown.js";

type Shape = Record<string, z.ZodType>;

const DEFAULT = "Default: ";

/** Keys whose inside has a section of its own. */
const SECTION_OF = {
  staging: "staging",
  sync: "sync",
  pipelines: "top-level",
  fields: "field",
  values: "field",
  embed: "embed",
};

const { query, queryFile, jsonColumns, totals } = sqlSourceSchema.shape;
const queryKeys = { query, queryFile, jsonColumns, totals };
const { pipelines, skip } = outlineSchema.shape;

const SQL_KEYS_TOO = "Under `source`, beside the keys of a [SQL source](#sql-source).";
const DOCUMENT_KEYS_TOO =
  "Under `source`. `key`, `id` and `lossyNumbers` are as for a [SQL source](#sql-source).";

const SECTIONS: [heading: string, introduction: string, keys: Shape][] = [
  ["Top level", "", pipelineSchema.shape],
  ["Several pipelines", "Beside the top-level keys.", { pipelines, skip }],
  ["staging", "", stagingSchema.shape],
  [
    "SQL source",
    "Under `source`, for both a [query](#query) and a [mapping](#mapping).",
    without(sqlSourceSchema.shape, { ...queryKeys, ...mappingKeys }),
  ],
  ["Query", SQL_KEYS_TOO, queryKeys],
  ["Mapping", SQL_KEYS_TOO, mappingKeys],
  [
    "Field",
    "Under `fields.NAME`. A field takes at most one of `column`, `sql`, `value`, `template` and `count`.",
    fieldOptions.shape,
  ],
  ["Embed", "Under `embed.NAME`.", { ...embedOptions.shape, embed: mappingKeys.embed }],
  ["Files source", DOCUMENT_KEYS_TOO, without(filesSourceSchema.shape, documentKeys)],
  ["Delta source", DOCUMENT_KEYS_TOO, without(deltaSourceSchema.shape, documentKeys)],
  [
    "Cosmos DB source",
    "Under `source`. `key` and `id` are as for a [SQL source](#sql-source), but `id: uuid` is refused.",
    without(cosmosSourceSchema.shape, documentKeys),
  ],
  ["Cosmos DB target", "Under `target`.", cosmosTargetSchema.shape],
  ["Delta target", "Under `target`.", deltaTargetSchema.shape],
  ["sync", "", syncSchema.shape],
];

export function keysPage() {
  const sections = SECTIONS.map(([heading, introduction, keys]) => {
    const rows = rowsOf(jsonSchemaOf(keys));

    return blocks(
      `## ${heading}`,
      introduction,
      tableWithNotes(["Key", "Takes", "Default", "Meaning"], rows),
    );
  });

  return page("Pipeline keys", "the schemas in `shared/pipeline/`", ...sections);
}

function jsonSchemaOf(keys: Shape) {
  const schema: any = z.toJSONSchema(z.object(keys), { io: "input" });

  // Zod leaves out the default of a key that it transforms, such as `partitionKey`.
  for (const [key, type] of Object.entries(keys))
    schema.properties[key].default ??= type.safeParse(undefined).data;

  return schema;
}

/** Leaves out the keys that `others` has in the very same form. */
function without(shape: Shape, others: Shape): Shape {
  return Object.fromEntries(Object.entries(shape).filter(([key, schema]) => others[key] !== schema));
}

/** A row for each key of a JSON Schema, and for the keys inside it that have no section of their own. */
function rowsOf(object, prefix = ""): string[][] {
  return Object.entries<any>(object.properties ?? {}).flatMap(([key, schema]) => {
    const lines: string[] = schema.description?.split("\n") ?? [];
    const meaning = lines.filter((line) => !line.startsWith(DEFAULT)).join("\n");
    const byDefault = object.required?.includes(key) ? "required" : defaultOf(schema, lines);
    const row = (takes: string) => [code(prefix + key), takes, byDefault, meaning];

    if (key in SECTION_OF)
      return [row(`[${schema.anyOf ? typeOf(schema) : "section"}](#${SECTION_OF[key]})`)];
    if (key === "source" || key === "target") return [row("section")];

    const inside = [
      ...[schema, ...(schema.anyOf ?? [])].flatMap((form) => rowsOf(form, `${prefix}${key}.`)),
      ...rowsOf(schema.items ?? {}, `${prefix}${key}[].`),
      ...rowsOf(schema.additionalProperties ?? {}, `${prefix}${key}.NAME.`),
    ];

    return [row(typeOf(schema)), ...inside];
  });
}

function defaultOf(schema, lines: string[]) {
  const told = lines.find((line) => line.startsWith(DEFAULT));
  if (told) return told.slice(DEFAULT.length, -1);

  const value = schema.default;
  return value === undefined || schema.type === "object" ? "" : code(String(value));
}

function typeOf(schema): string {
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" or ");
  if (schema.const !== undefined) return code(schema.const);
  if (schema.enum) return schema.enum.map(code).join(", ");
  if (schema.format) return schema.format;
  if (schema.type === "integer" || schema.type === "number") return `${schema.type}${rangeOf(schema)}`;

  const words = { string: "text", array: "list", object: "section", undefined: "any" };
  const types = [schema.type].flat();

  return types.map((type) => words[type] ?? type).join(" or ");
}

/** Bounds that only keep a number from overflowing are not worth a reader's time. */
function rangeOf({ minimum, exclusiveMinimum, maximum, multipleOf = 0 }) {
  if (exclusiveMinimum !== undefined)
    return ` > ${exclusiveMinimum}${maximum < 1e6 ? `, to ${maximum}` : ""}`;
  if (maximum < 1e6) return `, ${minimum} to ${maximum}`;

  return minimum >= 0 ? ` ≥ ${Math.max(minimum, multipleOf)}` : "";
}
