// Statistics, locks and logged changes belong to the partitions of a table, so statements must look below it.

/** A recursive common table expression: each table of `@tables`, and all that are below it. */
export const TREE = `
  tree (root, id) AS (
    SELECT id, id FROM unnest(@tables::oid[]) AS id
    UNION SELECT root, inhrelid FROM pg_catalog.pg_inherits JOIN tree ON inhparent = id
  )`;

/** The value of `@tables`. */
export function tablesParameter(tables: readonly { id: string }[]): string {
  return `{${tables.map(({ id }) => id).join(",")}}`;
}
