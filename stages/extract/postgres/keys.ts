import type { Keys } from "../sql/dialect/keys.js";
import type { ColumnType } from "../sql/dialect/types.js";
import { OWN_PREFIX } from "../sql/keyset.js";
import { foldDecimal, foldFloat, foldText, foldZonedTime } from "../sql/spellings.js";
import { syntax } from "./syntax.js";
import { types } from "./types.js";

const MAX_LISTED = 2000;

/** Quoted, a name such as `bit` has no default length to which a cast would cut. */
function typeSql({ name, definitionName }: ColumnType): string {
  const schema = definitionName === undefined ? "pg_catalog" : name.slice(0, -definitionName.length - 1);

  return `${syntax.quote(schema)}.${syntax.quote(definitionName ?? name)}`;
}

function arrayLiteral(texts: readonly string[]): string {
  return `{${texts.map((text) => `"${text.replace(/["\\]/g, "\\$&")}"`).join(",")}}`;
}

export const keys: Keys = {
  maxListed: () => MAX_LISTED,

  // One array for each column keeps the statement short, however many keys there are.
  inList(columns, listed) {
    const names = columns.map((_, index) => `${OWN_PREFIX}key${index}`);
    const parameters = Object.fromEntries(
      names.map((name, index) => [name, arrayLiteral(listed.map((key) => key[index] ?? ""))]),
    );

    // This form is one scan of an index. There are no arrays of arrays.
    const [only] = columns;
    if (only && columns.length === 1 && !only.type.element)
      return { sql: `${only.sql} = ANY (CAST(@${names[0]} AS ${typeSql(only.type)}[]))`, parameters };

    const arrays = names.map((name) => `CAST(@${name} AS text[])`);
    const values = columns.map(({ type }, index) => `CAST(${names[index]} AS ${typeSql(type)})`);
    const rows = `unnest(${arrays.join(", ")}) AS ${OWN_PREFIX}keys (${names.join(", ")})`;

    return {
      sql: `(${columns.map(({ sql }) => sql).join(", ")}) IN (SELECT ${values.join(", ")} FROM ${rows})`,
      parameters,
    };
  },

  fold(text, type) {
    // Its text follows the session's time zone, which may be set anew between two runs.
    if (type.name === "timestamptz") return foldZonedTime(text);
    if (types.hasOneSpelling(type)) return text;
    if (type.name === "numeric") return foldDecimal(text);

    return type.name === "float4" || type.name === "float8" ? foldFloat(text) : foldText(text);
  },
};
