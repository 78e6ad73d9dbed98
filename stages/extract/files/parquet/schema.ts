// A Parquet file's columns as a Delta schema, so that the same code writes the JSON of both.

import {
  arrayOf,
  type DeltaType,
  fieldOf,
  mapOf,
  type StructType,
  structOf,
} from "../../../../shared/delta/schema.js";
import { MAX_DECIMAL_DIGITS, type SqlField, type SqlType } from "../../../../shared/duckdb/sql-types.js";
import { UsageError } from "../../../../shared/errors.js";
import type { Column } from "./footer.js";

/** By DuckDB's name. Any other type is refused. */
const PLAIN_TYPES: Readonly<Record<string, string>> = {
  BOOLEAN: "boolean",
  TINYINT: "byte",
  SMALLINT: "short",
  INTEGER: "integer",
  BIGINT: "long",
  UTINYINT: "short",
  USMALLINT: "integer",
  UINTEGER: "long",
  UBIGINT: "decimal(20,0)",
  FLOAT: "float",
  DOUBLE: "double",
  VARCHAR: "string",
  BLOB: "binary",
  DATE: "date",
  TIMESTAMP: "timestamp_ntz",
  TIMESTAMP_NS: "timestamp_ntz",
  "TIMESTAMP WITH TIME ZONE": "timestamp",
  TIME: "time_ntz",
  TIME_NS: "time_ntz",
  "TIME WITH TIME ZONE": "time",
  INTERVAL: "interval",
  UUID: "uuid",
  JSON: "json",
  '"NULL"': "void",
};

export function leavesOf(columns: readonly Column[]): Column[] {
  return columns.flatMap((column) => (column.children.length > 0 ? leavesOf(column.children) : [column]));
}

/** Refuses what DuckDB would rename or round. */
export function requireExactColumns(file: string, columns: readonly Column[]): void {
  const seen = new Map<string, string>();

  for (const { name, path, precision = 0, children } of columns) {
    const twin = seen.get(name.toLowerCase());
    seen.set(name.toLowerCase(), path);

    if (name === "" || twin !== undefined) {
      const problem =
        twin === undefined
          ? `a column without a name${path && ` in ${path.slice(0, -1)}`}`
          : `the columns ${twin} and ${path}, whose names differ at most in case`;

      throw new UsageError(`${file} has ${problem}.`, {
        hint: "Export it again with another name for that column.",
      });
    }

    // DuckDB would read a wider decimal as a double.
    if (precision > MAX_DECIMAL_DIGITS) {
      throw unreadable(file, path, `a decimal of ${precision} digits, more than ${MAX_DECIMAL_DIGITS}`);
    }

    requireExactColumns(file, children);
  }
}

/**
 * `found` is what DuckDB makes of the file, and knows the many ways to store a list or a map. `knownTypes` has an
 * entry for each plain value in it, in order: its type where the footer tells more than DuckDB does.
 */
export function schemaOf(
  file: string,
  found: readonly SqlField[],
  knownTypes: readonly (string | undefined)[],
): StructType {
  let leaf = 0;

  function structFrom(fields: readonly SqlField[], prefix: string): StructType {
    return structOf(fields.map(({ name, type }) => fieldOf(name, typeFrom(type, prefix + name))));
  }

  function typeFrom(type: SqlType, path: string): DeltaType {
    if (typeof type !== "string") {
      if (type.kind === "struct") return structFrom(type.fields, `${path}.`);
      if (type.kind === "list") return arrayOf(typeFrom(type.element, path));

      return mapOf(typeFrom(type.key, path), typeFrom(type.value, path));
    }

    const plain = knownTypes[leaf++] ?? (type.startsWith("DECIMAL") ? type.toLowerCase() : PLAIN_TYPES[type]);
    if (plain === undefined) throw unreadable(file, path, `of the type ${type.split("(")[0]}`);

    return plain;
  }

  return structFrom(found, "");
}

function unreadable(file: string, path: string, what: string): UsageError {
  return new UsageError(`${file}: the column ${path} is ${what}, which sql2cosmos cannot read exactly.`, {
    hint: "Export it again with that column cast to a string.",
  });
}
