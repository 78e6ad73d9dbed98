import type { Functions } from "../sql/dialect/functions.js";
import type { Token } from "../sql/tokens.js";

const VOLATILE = new Set([
  ...["NOW", "CURRENT_TIMESTAMP", "CURRENT_DATE", "CURRENT_TIME", "LOCALTIME", "LOCALTIMESTAMP", "TIMEOFDAY"],
  ...["CLOCK_TIMESTAMP", "STATEMENT_TIMESTAMP", "TRANSACTION_TIMESTAMP", "AGE", "RANDOM", "RANDOM_NORMAL"],
  ...["GEN_RANDOM_UUID", "UUIDV4", "UUIDV7", "UUID_GENERATE_V1", "UUID_GENERATE_V4"],
]);

const RELATIVE_TIME = /^\s*(now|today|tomorrow|yesterday)\s*$/i;

/** The server's own functions that read tables or large objects, and the extension that queries other servers. */
const READS_TABLES = /^((query|table|schema|database|cursor)_to_xml|lo_get$|ts_stat$|dblink)/;

/** An extension's functions, such as those of PostGIS, are taken to compute on their arguments. */
const USER_FUNCTIONS = `
  SELECT 1
  FROM pg_catalog.pg_proc AS p
  JOIN pg_catalog.pg_namespace AS n ON n.oid = p.pronamespace
  WHERE p.proname = @name AND n.nspname NOT IN ('pg_catalog', 'information_schema')
    AND (n.nspname = @schema OR (@schema = '' AND pg_catalog.pg_function_is_visible(p.oid)))
    AND NOT EXISTS (
      SELECT 1 FROM pg_catalog.pg_depend
      WHERE classid = 'pg_catalog.pg_proc'::regclass AND objid = p.oid AND deptype = 'e')`;

/** The server lowers only the ASCII letters of a name without quotes. */
function identifier(token: Token | undefined): string {
  if (token?.kind !== "word") return token?.name ?? "";

  return token.name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

export const functions: Functions = {
  isVolatile: ({ kind, keyword, name }) =>
    kind === "string" ? RELATIVE_TIME.test(name) : VOLATILE.has(keyword),

  async mayReadTables(catalog, _table, parts) {
    const name = identifier(parts.at(-1));
    if (READS_TABLES.test(name)) return true;

    return (await catalog.rows(USER_FUNCTIONS, { name, schema: identifier(parts.at(-2)) })).length > 0;
  },
};
