import type { DuckDb } from "../../duckdb/duckdb.js";
import { identifier, literal } from "../../duckdb/sql-text.js";
import { typeSql } from "../../duckdb/sql-types.js";
import { UsageError } from "../../errors.js";
import type { DeltaTargetSettings } from "../../pipeline/delta.js";
import { didYouMean } from "../../wording.js";
import { type Layout, physicalName } from "../layout.js";
import type { DataFile } from "../log/actions.js";
import type { Field } from "../schema.js";
import { converterFor } from "../values/plain-values.js";
import { sqlTypeOf } from "./reshape.js";

/** The file's value of each partition column, as the log writes it. The protocol reads "" as NULL. */
export function partitionOf(layout: Layout, { partitionValues }: DataFile): (string | null)[] {
  return layout.partitionColumns.map((field) => partitionValues[physicalName(layout, field)] || null);
}

/** The typed value of a partition column, from SQL that gives its text. */
export function partitionValue(text: string, { type }: Field): string {
  return type === "binary" ? `encode(${text}::VARCHAR)` : `CAST(${text} AS ${typeSql(sqlTypeOf(type))})`;
}

/** The files whose partition meets a condition on the partition columns. */
export async function filesWhere(
  database: DuckDb,
  layout: Layout,
  files: readonly DataFile[],
  condition: string,
): Promise<readonly DataFile[]> {
  if (layout.partitionColumns.length === 0 || files.length === 0) return files;

  const keys = files.map((file) => JSON.stringify(partitionOf(layout, file)));
  const columns = layout.partitionColumns.map(
    (field, index) =>
      `${partitionValue(`(sql2cosmos_key ->> ${index})`, field)} AS ${identifier(field.name)}`,
  );

  const rows = await database.run<{ sql2cosmos_key: string }>(`
    SELECT sql2cosmos_key FROM (
      SELECT sql2cosmos_key, ${columns.join(", ")}
      FROM unnest([${[...new Set(keys)].map(literal).join(", ")}]) AS partitions (sql2cosmos_key)
    ) WHERE ${condition}`);

  const kept = new Set(rows.map((row) => row.sql2cosmos_key));
  return files.filter((_, index) => kept.has(keys[index] ?? ""));
}

/** The files in the partitions that `prune` names. */
export async function prunedFiles(
  database: DuckDb,
  layout: Layout,
  files: readonly DataFile[],
  prune: DeltaTargetSettings["prune"],
): Promise<readonly DataFile[]> {
  const conditions = Object.entries(prune ?? {}).map(([name, values]) => {
    const field = layout.partitionColumns.find((column) => column.name === name);

    if (!field) {
      const names = layout.partitionColumns.map((column) => column.name);
      throw new UsageError(
        `prune names ${name}, but the table is not partitioned by it.${didYouMean(name, names)}`,
        {
          hint: `Its partition columns: ${names.join(", ") || "none"}. Name only those, or leave out prune.`,
        },
      );
    }

    const tests = values.map((value) =>
      value === null ? "IS NULL" : `= ${prunedValue(String(value), field)}`,
    );
    return `(${tests.map((test) => `${identifier(name)} ${test}`).join(" OR ")})`;
  });

  return conditions.length === 0 ? files : filesWhere(database, layout, files, conditions.join(" AND "));
}

/** A cast would round a value that does not fit, and so name another partition. */
function prunedValue(text: string, field: Field): string {
  const type = String(field.type);

  if (converterFor(type)(type === "boolean" ? text : JSON.stringify(text)) === undefined) {
    throw new UsageError(`prune has the value ${text} for ${field.name}, which is no ${type}.`, {
      hint: "Write the value as the column's type holds it.",
    });
  }

  return partitionValue(literal(text), field);
}
