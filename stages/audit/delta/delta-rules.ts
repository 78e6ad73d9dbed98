import { renamer, rulesOutId, withoutMadeId } from "../../../shared/delta/renaming.js";
import { allTypes, structOf } from "../../../shared/delta/schema.js";
import { lineFitter } from "../../../shared/delta/values/fit.js";
import { SchemaMismatch } from "../../../shared/delta/values/json-walker.js";
import { digitsOf, plainNumber } from "../../../shared/delta/values/plain-values.js";
import { givenColumns } from "../../../shared/delta/values/shape.js";
import { textAt } from "../../../shared/json/scan.js";
import { type Json, type JsonObject, valueAt } from "../../../shared/json/value.js";
import type { DeltaTargetSettings } from "../../../shared/pipeline/delta.js";
import { shorten } from "../../../shared/wording.js";
import type { Problem, TargetRules } from "../rules.js";
import { ShapeLearner } from "./shape-learner.js";
import { UnusedRenames } from "./unused-renames.js";

const ADVICE = {
  "key-missing":
    "Name the columns that identify a row in target.keys, or give documents an id with source.key. " +
    "To append without matching, use write: insert with keys: [].",
  duplicate:
    "Two documents cannot both decide one row. Fix the source's query, or add a column to target.keys.",
  "type-mismatch":
    "Give the column a type that holds all its values in target.schema, or convert it in the source.",
  "unknown-field":
    "Add the column to target.schema, set mergeSchema: true, or leave the field out with target.rename: { field: null }.",
  "column-name":
    "Rename the field, as with target.rename: { Id: OrderId }. An object whose names vary can be a map in target.schema.",
  "partition-value": "Give the field another value in the source, or partition by another column.",
  "outside-prune": "Add the value to target.prune, or leave the record out in the source.",
};

/** Without a connection the table's own schema is unknown: the load checks the run against that. */
export function deltaRules(settings: DeltaTargetSettings): TargetRules {
  const { keys, partitionBy = [], prune = {}, schema, mergeSchema } = settings;

  // Only the keys of a record that is to be deleted are used.
  const keysOnly = settings.write === "delete";
  const given = givenColumns(settings).filter(({ name }) => !keysOnly || keys.includes(name));

  // A record marked for deletion need not fill every column. The load checks the others.
  const columns = given.map((field) => (settings.deleteWhere ? { ...field, nullable: true } : field));
  const fit = schema && lineFitter(structOf(columns), mergeSchema || keysOnly ? "ignore" : "reject");

  const learner = new ShapeLearner(
    new Map(
      given.map(({ name, type }) => {
        const hasMap = allTypes(type).some((inner) => typeof inner !== "string" && inner.type === "map");
        return [name, hasMap ? "skip" : "learn"];
      }),
    ),
  );

  const allowed = Object.entries(prune).map(([name, values]) => ({
    name,
    texts: new Set(values.map((value) => (value === null ? null : String(value)))),
    numbers: new Set(values.map((value) => comparable(String(value)))),
  }));

  const rename = renamer(settings);
  const unusedRenames = new UnusedRenames(Object.keys(settings.rename ?? {}));
  const dropsId = rulesOutId(settings);

  function partitionProblems(text: string, document: JsonObject, problems: Problem[]): void {
    for (const name of partitionBy) {
      const value = valueAt(document, [name]);

      if (value === "" || (typeof value === "object" && value !== null)) {
        const reason =
          value === "" ? "is empty, which a partition would store as NULL" : "is not a plain value";
        problems.push({ kind: "partition-value", reason: `${name} ${reason}` });
      }
    }

    for (const { name, texts, numbers } of allowed) {
      // A deletion that does not say where its row is looks for it in the named partitions.
      if (keysOnly && valueAt(document, [name]) === undefined) continue;

      const value = valueAt(document, [name]) ?? null;
      const token = textAt(text, [name]) ?? "null";

      // In a string column, "1.10" is another partition than "1.1".
      const isNamed =
        value === null || typeof value === "string" ? texts.has(value) : numbers.has(comparable(token));

      if (!isNamed) {
        problems.push({
          kind: "outside-prune",
          reason: `${name} is ${shorten(token)}, which prune does not name`,
        });
      }
    }
  }

  const definition = {
    target: "delta",
    keys,
    partitionBy,
    prune,
    schema,
    mergeSchema,
    keysOnly,
    marks: !!settings.deleteWhere,
    ...(rename && { rename: settings.rename }),
  };

  return {
    definition,
    keyDefinition: definition,
    advice: ADVICE,
    keyName: keys.join(" and "),
    members: rename ? undefined : [...keys, ...partitionBy, ...Object.keys(prune)],
    fresh: () => deltaRules(settings),
    learned: () => learner.shape(),
    warnings: () => unusedRenames.warnings(),

    inspect({ text: line, document: staged }) {
      const changesBefore = learner.changes + unusedRenames.changes;
      unusedRenames.add(staged);

      const renamed = rename?.(line) ?? line;
      const text = dropsId ? withoutMadeId(renamed, keys) : renamed;
      const document: JsonObject = rename ? JSON.parse(text) : staged;

      const problems: Problem[] = [];
      const key = keys.map((name) => keyText(text, valueAt(document, [name]), name, problems));
      if (!keysOnly || allowed.length > 0) partitionProblems(text, document, problems);

      const fitted = problems.length === 0 ? fit?.(text) : undefined;
      if (fitted instanceof SchemaMismatch) problems.push(fitted);

      const mismatch = problems.length === 0 && !keysOnly ? learner.learn(text) : undefined;
      if (mismatch) problems.push(mismatch);

      return {
        problems,
        key: keys.length > 0 && problems.length === 0 ? `[${key.join(",")}]` : undefined,
        teaches: learner.changes + unusedRenames.changes > changesBefore,
        contradicts: mismatch !== undefined,
      };
    },
  };
}

/** Equal numbers become equal text. */
function comparable(text: string): string {
  const digits = digitsOf(text);

  return digits ? plainNumber(digits) : text;
}

function keyText(text: string, value: Json | undefined, name: string, problems: Problem[]): string {
  if (typeof value === "string" || typeof value === "boolean") return JSON.stringify(value);
  if (typeof value === "number") return `"${comparable(textAt(text, [name]) ?? "")}"`;

  const reason = value === undefined ? "is missing" : value === null ? "is null" : "is not a plain value";
  problems.push({ kind: "key-missing", reason: `the key ${name} ${reason}` });

  return "";
}
