import type { Queries } from "../sql/dialect/queries.js";
import { stringLiteral } from "../sql/dialect/syntax.js";
import { types } from "./types.js";

export const queries: Queries = {
  jsonOrEmptyArray: "COALESCE(column::json, '[]')",

  // A parameter takes the collation of the column that it is compared with.
  collationOf: () => undefined,

  jsonField({ sql, type }, path) {
    const isJson = types.kindOf(type) === "json";
    const [json, family] = isJson ? [sql, type.name] : [`CAST(${sql} AS json)`, "json"];

    const isObject = isJson ? `${family}_typeof(${sql}) = 'object'` : `${sql} IS JSON OBJECT`;
    const value = `${family}_extract_path_text(${json}, ${path.map(stringLiteral).join(", ")})`;

    return { sql: `(CASE WHEN ${isObject} THEN ${value} ELSE '' END) COLLATE "C"`, type: { name: "text" } };
  },
};
