// The log does not show changes of schema, though many of them change documents. So a position carries a hash of each
// aspect of each watched table. Where a change could be undone between two reads and still lose rows, the hash covers
// the id or the xmin of the catalog's row.

import type { WatchedTable } from "../../../../shared/sync/change-log.js";
import { IDENTITY_INDEX } from "./replica-identity.js";

/** By the table's id, then by aspect. */
export type SchemaFingerprint = Readonly<Record<string, Readonly<Record<string, string>>>>;

/** Users' objects begin here. */
const FIRST_USER_OID = 16_384;

/** The users' types that the columns of `t` are made of, through domains, arrays, ranges and composites. */
const USED_TYPES = `
  WITH RECURSIVE used (id) AS (
    SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = t.root AND atttypid >= ${FIRST_USER_OID}
    UNION
    SELECT part FROM used, unnest((
      SELECT ARRAY[y.typbasetype, y.typelem]
        || ARRAY(SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = y.typrelid)
        || ARRAY(
          SELECT rngsubtype FROM pg_catalog.pg_range AS r
          WHERE y.oid::text IN (rngtypid::text, pg_catalog.to_json(r) ->> 'rngmultitypid'))
      FROM pg_catalog.pg_type AS y WHERE y.oid = used.id
    )) AS part
    WHERE part >= ${FIRST_USER_OID}
  )`;

/** In `rows`, `t.root` is the table and `t.ids` are it and its partitions. The first aspect that differs is named. */
const ASPECTS: Readonly<Record<string, { rows: string; change: string }>> = {
  name: {
    change: "was dropped, renamed or replaced",
    rows: "SELECT (relnamespace::regnamespace, relname) FROM pg_catalog.pg_class WHERE oid = t.root",
  },
  partitions: {
    change: "gained or lost a partition",
    rows: `
      SELECT (inhrelid, xmin) FROM pg_catalog.pg_inherits WHERE inhparent = ANY (t.ids) ORDER BY inhrelid`,
  },
  columns: {
    change: "had its columns changed",
    rows: `
      SELECT (attnum, attname, atttypid, atttypmod, attcollation, attnotnull, (
        SELECT oid FROM pg_catalog.pg_attrdef WHERE adrelid = attrelid AND adnum = attnum AND attgenerated <> ''))
      FROM pg_catalog.pg_attribute WHERE attrelid = t.root AND attnum > 0 ORDER BY attnum`,
  },
  types: {
    change: "has a column whose enum or composite type was changed",
    rows: `${USED_TYPES}
      SELECT (
        ARRAY(SELECT enumlabel FROM pg_catalog.pg_enum WHERE enumtypid = used.id ORDER BY enumsortorder),
        ARRAY(
          SELECT (attname, atttypid)::text FROM pg_catalog.pg_attribute
          WHERE attrelid = (SELECT typrelid FROM pg_catalog.pg_type WHERE oid = used.id) ORDER BY attnum))
      FROM used ORDER BY id`,
  },
  identity: {
    change: "had its primary key or replica identity changed",
    rows: `
      SELECT (c.relreplident, i.indkey) FROM pg_catalog.pg_class AS c ${IDENTITY_INDEX}
      WHERE c.oid = ANY (t.ids) ORDER BY c.oid`,
  },
  files: {
    change: "was truncated or rewritten",
    rows: "SELECT relfilenode FROM pg_catalog.pg_class WHERE oid = ANY (t.ids) ORDER BY oid",
  },
  publication: {
    change: "had its publication changed",
    rows: `
      SELECT (p.oid, p.xmin, ARRAY(
        SELECT oid FROM pg_catalog.pg_publication_rel WHERE prpubid = p.oid AND prrelid = ANY (t.ids) ORDER BY oid))
      FROM pg_catalog.pg_publication AS p WHERE pubname = @publication`,
  },
};

const HASHES = Object.entries(ASPECTS).map(
  ([aspect, { rows }]) =>
    `'${aspect}', left(encode(sha256(textsend(ARRAY(SELECT r::text FROM (${rows}) AS r)::text)), 'hex'), 12)`,
);

/** An aggregate over rows `t` of `root` and `ids`. */
export const SCHEMA_FINGERPRINT = `
  pg_catalog.json_object_agg(t.root, pg_catalog.json_build_object(${HASHES.join(", ")}))`;

/** Follows "because". */
export function findSchemaChange(
  tables: readonly WatchedTable[],
  before: SchemaFingerprint,
  now: SchemaFingerprint,
): string | undefined {
  for (const { id, label } of tables) {
    if (!before[id]) return `${label} is new to this sync, or was replaced`;

    const changed = Object.entries(ASPECTS).find(([aspect]) => before[id]?.[aspect] !== now[id]?.[aspect]);
    if (changed) return `${label} ${changed[1].change}`;
  }

  return undefined;
}
