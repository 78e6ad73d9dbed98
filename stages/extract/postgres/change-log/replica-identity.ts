// Which columns the log carries for a table. A partition is logged under its own name, with its own replica identity.

import type { Catalog } from "../../tables/catalog/catalog.js";
import type { Table, TableColumn } from "../../tables/catalog/table.js";
import { TREE, tablesParameter } from "../table-tree.js";
import { types } from "../types.js";
import { parseRows } from "./server.js";

/** A table, or one of the partitions below it. */
export interface Relation {
  /** The table that was asked about. */
  readonly tableId: string;
  readonly id: string;
  readonly sql: string;
  readonly kind: string;
  readonly isLogged: boolean;
  readonly hasHeirs: boolean;
  readonly hasPrimaryKey: boolean;
  /** Without one, UPDATE and DELETE fail once it is published. The set-up therefore makes it FULL. */
  readonly hasIdentity: boolean;
  readonly isIdentityNothing: boolean;
  /** The columns of its identity, once it is set up. */
  readonly identity: readonly string[];
  readonly storedGenerated: readonly string[];
  readonly virtualGenerated: readonly string[];
  readonly serverVersion: number;
}

/** The first that can publish stored generated columns, and that fails an UPDATE when an identity has others. */
export const VERSION_18 = 180_000;

const REASON_BY_KIND: Readonly<Record<string, string>> = {
  v: "is a view",
  m: "is a materialized view",
  f: "is a foreign table",
};

/** Joins the index that is the replica identity of `c`. A deferrable primary key cannot be one. */
export const IDENTITY_INDEX = `
  LEFT JOIN pg_catalog.pg_index AS i ON i.indrelid = c.oid AND i.indisvalid AND i.indimmediate
    AND CASE c.relreplident WHEN 'd' THEN i.indisprimary WHEN 'i' THEN i.indisreplident ELSE false END`;

const columnsWhere = (condition: string): string => `ARRAY(
  SELECT attname FROM pg_catalog.pg_attribute
  WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND (${condition}) ORDER BY attnum)`;

export const RELATIONS = `
  WITH RECURSIVE ${TREE}
  SELECT pg_catalog.json_build_object(
    'tableId', root::text,
    'id', id::text,
    'sql', pg_catalog.format('%I.%I', n.nspname, c.relname),
    'kind', c.relkind,
    'isLogged', c.relpersistence = 'p',
    'hasHeirs', c.relkind = 'r' AND EXISTS (SELECT FROM pg_catalog.pg_inherits WHERE inhparent = c.oid),
    'hasPrimaryKey', EXISTS (
      SELECT FROM pg_catalog.pg_index WHERE indrelid = c.oid AND indisprimary AND indimmediate AND indisvalid),
    'hasIdentity', c.relreplident = 'f' OR i.indrelid IS NOT NULL,
    'isIdentityNothing', c.relreplident = 'n',
    'identity', ${columnsWhere("i.indrelid IS NULL OR attnum = ANY ((i.indkey::int2[])[0:i.indnkeyatts - 1])")},
    'storedGenerated', ${columnsWhere("attgenerated = 's'")},
    'virtualGenerated', ${columnsWhere("attgenerated = 'v'")},
    'serverVersion', current_setting('server_version_num')::int)
  FROM tree
  JOIN pg_catalog.pg_class AS c ON c.oid = id
  JOIN pg_catalog.pg_namespace AS n ON n.oid = c.relnamespace
  ${IDENTITY_INDEX}
  ORDER BY root, id <> root, id`;

export function holdsRows({ kind }: Relation): boolean {
  return kind !== "p";
}

export function loggedNames({ identity, storedGenerated, serverVersion }: Relation): readonly string[] {
  return serverVersion >= VERSION_18 ? identity : identity.filter((name) => !storedGenerated.includes(name));
}

/** Why a table cannot be published or followed. `tree` is the table, and then its partitions. */
export function findObstacle(tree: readonly Relation[]): string | undefined {
  const [table] = tree;
  if (!table) return "no longer exists";

  if (table.kind === "p" && !table.hasPrimaryKey) {
    return "is partitioned without a primary key, so publishing it would make UPDATE fail on each new partition";
  }

  for (const relation of tree) {
    const reason = obstacleOf(relation);
    if (reason) return relation === table ? reason : `has a partition, ${relation.sql}, that ${reason}`;
  }

  return undefined;
}

function obstacleOf(relation: Relation): string | undefined {
  const virtual = relation.virtualGenerated.find((name) => relation.identity.includes(name));

  if (REASON_BY_KIND[relation.kind]) return REASON_BY_KIND[relation.kind];
  if (!relation.isLogged) return "is unlogged";
  if (relation.hasHeirs) return "has tables that inherit from it, among which no key is unique";

  return virtual && holdsRows(relation)
    ? `needs a primary key as its replica identity, since its virtual column ${virtual} cannot be published`
    : undefined;
}

export async function loggedColumns(catalog: Catalog, table: Table): Promise<TableColumn[] | string> {
  const tree = parseRows<Relation>(await catalog.rows(RELATIONS, { tables: tablesParameter([table]) }));
  const obstacle = findObstacle(tree);
  if (obstacle) return obstacle;

  const logged = (tree.some(holdsRows) ? tree.filter(holdsRows) : tree).map(loggedNames);
  const columns = table.columns.filter(
    ({ name, type, readError }) =>
      readError === undefined && types.canBeKey(type) && logged.every((names) => names.includes(name)),
  );

  return columns.length > 0
    ? columns
    : "has no column in its replica identity that can be logged and compared";
}
