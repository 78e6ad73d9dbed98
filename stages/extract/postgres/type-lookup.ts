import type { ColumnType } from "../sql/dialect/types.js";
import type { Row } from "../sql/session.js";

/**
 * Every type but the rows of tables, of which a database may have very many. A user's type may have the name of a
 * built-in one, so it comes with its schema. PostGIS may be installed in any schema, and is known by its base types.
 * `rngmultitypid` is read through JSON because servers before version 14 lack it.
 */
export const TYPES_QUERY = `
  SELECT t.oid, t.typname, t.typbasetype, CASE WHEN t.typcategory = 'A' THEN t.typelem ELSE 0 END,
    CASE WHEN n.nspname <> 'pg_catalog' AND NOT (t.typtype = 'b' AND t.typname IN ('geometry', 'geography'))
      THEN n.nspname END,
    CASE WHEN t.typtype IN ('r', 'm') THEN (
      SELECT r.rngsubtype FROM pg_catalog.pg_range AS r
      WHERE t.oid::text IN (r.rngtypid::text, pg_catalog.to_json(r) ->> 'rngmultitypid')) END
  FROM pg_catalog.pg_type AS t
  JOIN pg_catalog.pg_namespace AS n ON n.oid = t.typnamespace
  LEFT JOIN pg_catalog.pg_type AS element ON element.oid = t.typelem
  WHERE t.typrelid = 0 AND coalesce(element.typrelid, 0) = 0 AND t.typname NOT IN ('int2vector', 'oidvector')`;

/** A type by the two numbers that describe a result's column. */
export type TypeLookup = (oid: number, modifier: number) => ColumnType;

/** A modifier counts the four bytes that lead a value. */
const HEADER = 4;

export function typeLookup(rows: readonly Row[]): TypeLookup {
  const types = new Map(rows.map((row) => [Number(row[0]), row]));

  return function typeOf(oid, modifier): ColumnType {
    const [, typeName, base, element, schema, bound] = types.get(oid) ?? [];
    const name = typeName ?? "record";
    const names = schema ? { name: `${schema}.${name}`, definitionName: name } : { name };

    if (Number(base) > 0) return typeOf(Number(base), modifier);
    if (Number(element) > 0) return { ...names, element: typeOf(Number(element), modifier) };
    if (Number(bound) > 0) return { ...names, bound: typeOf(Number(bound), -1) };
    if (schema || modifier < 0) return names;

    const size = modifier - HEADER;
    if (name === "numeric") return { name, precision: size >> 16, scale: (size << 21) >> 21 };
    if (name === "varchar" || name === "bpchar") return { name, length: size };

    return name.startsWith("time") ? { name, scale: modifier } : { name };
  };
}
