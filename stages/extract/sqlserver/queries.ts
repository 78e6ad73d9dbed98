import type { Queries } from "../sql/dialect/queries.js";
import { stringLiteral } from "../sql/dialect/syntax.js";
import { NARROW_TEXT } from "./types.js";

export const queries: Queries = {
  jsonOrEmptyArray: "JSON_QUERY(COALESCE(column, '[]'))",

  collationOf({ sql, type }) {
    if (!NARROW_TEXT.includes(type.name)) return undefined;

    return `CONVERT(sysname, SQL_VARIANT_PROPERTY(COALESCE(MAX(CAST(${sql} AS varchar(1))), ''), 'Collation'))`;
  },

  jsonField({ sql }, path) {
    const text = `CONVERT(nvarchar(max), ${sql})`;
    const jsonPath = `$${path.map((step) => `.${JSON.stringify(step)}`).join("")}`;
    const value = `JSON_VALUE(${text}, N${stringLiteral(jsonPath)})`;

    return {
      sql: `(CASE WHEN ISJSON(${text}) = 1 THEN ${value} ELSE N'' END) COLLATE Latin1_General_BIN2`,
      type: { name: "nvarchar" },
    };
  },
};
