import type { DuckDb } from "../duckdb/duckdb.js";
import { UsageError } from "../errors.js";
import { type DeltaTargetSettings, marksOf, type RowAction } from "../pipeline/delta.js";
import type { AuditRecord } from "../run/audit-record.js";
import { didYouMean } from "../wording.js";
import { type LineRewriter, renamer, rulesOutId, withoutMadeId } from "./renaming.js";
import { type Field, findField, type StructType, structOf } from "./schema.js";
import { Condition } from "./sql/conditions.js";
import type { OtherFields } from "./values/fit.js";
import { givenColumns, inferSchema, type ObjectShape, readsExactly } from "./values/shape.js";

/** How a run's lines are read for one table. */
export interface LineSchema {
  readonly schema: StructType;
  readonly otherFields: OtherFields;
  readonly keys: readonly Field[];
  readonly rename: LineRewriter | undefined;
  /** Makes a renamed line ready to be fitted to the schema. */
  readonly trim: LineRewriter;
  /** SQL conditions, never NULL: whether a line deletes its row, may add one, and may replace one. */
  readonly deletes: string;
  readonly inserts: string;
  readonly updates: string;
}

export function learnedShape({ learned }: AuditRecord): ObjectShape {
  return learned as ObjectShape;
}

/** The columns that `schema` gives, and then those that are inferred from the run's other fields. */
export function runColumns(settings: DeltaTargetSettings, audit: AuditRecord): Field[] {
  const given = structOf(givenColumns(settings));
  const inferred = settings.schema && !settings.mergeSchema ? [] : inferSchema(learnedShape(audit)).fields;

  return [...given.fields, ...inferred.filter(({ name }) => !findField(given, name))];
}

export async function lineSchemaFor(
  database: DuckDb,
  table: StructType,
  settings: DeltaTargetSettings,
  audit: AuditRecord,
): Promise<LineSchema> {
  const keys = settings.keys.map((name) => requirePlainColumn(table, name, "keys"));
  const keysOnly = settings.write === "delete";

  const marks: ParsedMark[] = [];
  for (const { action, setting, condition } of marksOf(settings)) {
    marks.push({ action, condition: await Condition.parse(database, `target.${setting}`, condition) });
  }

  const schema = keysOnly ? structOf(keys) : withMarkers(table, marks, runColumns(settings, audit));
  for (const { condition } of marks) await condition.check(schema);

  const needsId = keysOnly || findField(schema, "id") !== undefined;

  return {
    schema,
    otherFields: keysOnly ? "ignore" : "reject",
    keys,
    rename: renamer(settings),
    trim: needsId ? String : (text) => withoutMadeId(text, settings.keys),
    deletes: isOneOf(["delete"], marks, settings.write),
    inserts: isOneOf(["insert", "upsert"], marks, settings.write),
    updates: isOneOf(["update", "upsert"], marks, settings.write),
  };
}

/** Whether the audit has seen enough to know that DuckDB reads every line exactly. */
export function isKnownToFit(
  { schema }: LineSchema,
  settings: DeltaTargetSettings,
  audit: AuditRecord,
): boolean {
  // The audit learns nothing of a run that only deletes, nor of ids that it took to have no column.
  if (settings.write === "delete" || (rulesOutId(settings) && findField(schema, "id"))) return false;

  return readsExactly(learnedShape(audit), schema);
}

interface ParsedMark {
  readonly action: RowAction;
  readonly condition: Condition;
}

/** A field that only marks lines needs no column, and a line marked for deletion need not fill every column. */
function withMarkers(table: StructType, marks: readonly ParsedMark[], fields: readonly Field[]): StructType {
  const named = new Set(marks.flatMap(({ condition }) => condition.columns));
  for (const { name } of table.fields) named.delete(name.toLowerCase());

  const all = [...table.fields, ...fields.filter(({ name }) => named.has(name.toLowerCase()))];
  const mayDelete = marks.some(({ action }) => action === "delete");

  return structOf(mayDelete ? all.map((field) => ({ ...field, nullable: true })) : all);
}

/** SQL for whether a line's action is one of these. It is plain `true` or `false` when all lines are alike. */
function isOneOf(actions: readonly RowAction[], marks: readonly ParsedMark[], otherwise: RowAction): string {
  const unmarked = actions.includes(otherwise);
  if (marks.every(({ action }) => actions.includes(action) === unmarked)) return String(unmarked);

  const cases = marks.map(
    ({ action, condition }) => `WHEN ${condition.sql}::BOOLEAN THEN ${actions.includes(action)}`,
  );
  return `(CASE ${cases.join(" ")} ELSE ${unmarked} END)`;
}

export function requirePlainColumn(schema: StructType, name: string, setting: string): Field {
  const field = findField(schema, name);
  const names = schema.fields.map((other) => other.name);

  if (!field)
    throw new UsageError(`target.${setting} names ${name}, which is no column.${didYouMean(name, names)}`);
  if (typeof field.type !== "string")
    throw new UsageError(`target.${setting} names ${name}, which is nested.`, {
      hint: "Name a column that is not a struct, an array or a map.",
    });

  return field;
}
