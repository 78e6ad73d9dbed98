import { expect, it } from "vitest";
import { z } from "zod";
import { pipelineSchema } from "../../../shared/pipeline/pipeline.js";
import { outlineSchema } from "../../../shared/pipeline/set.js";

const VARIABLE = { type: "string", pattern: "\\$\\{\\w+\\}" };

/** An editor sees the file before its variables are filled in, so one may stand for any plain value. */
function allowVariable({ jsonSchema }) {
  const isConstrained = jsonSchema.pattern !== undefined || jsonSchema.enum !== undefined;
  if (!isConstrained && !["number", "integer", "boolean"].includes(jsonSchema.type)) return;

  const value = Object.entries(jsonSchema).filter(([key]) => key !== "description" && key !== "default");
  for (const [key] of value) delete jsonSchema[key];

  jsonSchema.anyOf = [Object.fromEntries(value), VARIABLE];
}

/** In a set, a section is whole only once the defaults are merged in, so no key of it is required. */
function partial({ oneOf, anyOf }) {
  const forms = (oneOf ?? anyOf).map(({ required: _, properties, ...form }) => {
    const nullable = Object.entries<any>(properties).map(([key, value]) => [
      key,
      { description: value.description, anyOf: [value, { type: "null" }] },
    ]);

    return { ...form, properties: Object.fromEntries(nullable) };
  });

  return { anyOf: forms };
}

/** One pipeline or, when the file has `pipelines`, a set. */
function withSets({ $schema, definitions, ...single }: any) {
  const { source, target, reconcile, maxRejects } = single.properties;
  const memberKeys = {
    source: { $ref: "#/definitions/partialSource" },
    target: { $ref: "#/definitions/partialTarget" },
    reconcile,
    maxRejects,
  };

  const pipelines = {
    description: outlineSchema.shape.pipelines.description,
    type: "object",
    minProperties: 1,
    additionalProperties: { type: "object", properties: memberKeys, additionalProperties: false },
  };
  const skip = {
    description: outlineSchema.shape.skip.description,
    type: "array",
    items: { type: "string" },
  };
  const set = {
    ...single,
    properties: { ...single.properties, ...memberKeys, pipelines, skip },
    required: ["name", "pipelines"],
  };

  return {
    $schema,
    anyOf: [single, set],
    definitions: { ...definitions, partialSource: partial(source), partialTarget: partial(target) },
  };
}

it("ships the JSON Schema of today's pipeline file (`npm run snapshots` rewrites it)", async () => {
  const schema = z.toJSONSchema(pipelineSchema, { io: "input", target: "draft-7", override: allowVariable });
  const text = `${JSON.stringify({ title: "sql2cosmos pipeline", ...withSets(schema) }, null, 2)}\n`;

  await expect(text).toMatchFileSnapshot("../../../pipeline.schema.json");
});
