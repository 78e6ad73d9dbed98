import { identifier } from "./sql-text.js";

/** The most digits that a decimal can have, in DuckDB and in Delta. */
export const MAX_DECIMAL_DIGITS = 38;

export interface SqlField {
  readonly name: string;
  readonly type: SqlType;
}

/** A DuckDB type. A plain one is its name in SQL. */
export type SqlType =
  | string
  | { readonly kind: "struct"; readonly fields: readonly SqlField[] }
  | { readonly kind: "list"; readonly element: SqlType }
  | { readonly kind: "map"; readonly key: SqlType; readonly value: SqlType };

export function typeSql(type: SqlType): string {
  if (typeof type === "string") return type;
  if (type.kind === "list") return `${typeSql(type.element)}[]`;
  if (type.kind === "map") return `MAP(${typeSql(type.key)}, ${typeSql(type.value)})`;

  return `STRUCT(${type.fields.map((field) => `${identifier(field.name)} ${typeSql(field.type)}`).join(", ")})`;
}
