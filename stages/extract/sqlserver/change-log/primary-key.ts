import type { WatchedTable } from "../../../../shared/sync/change-log.js";
import type { KeyColumn } from "../../sql/dialect/types.js";
import type { Row } from "../../sql/session.js";
import type { Catalog } from "../../tables/catalog/catalog.js";
import { syntax } from "../syntax.js";

const PRIMARY_KEY = `
  SELECT c.name, c.collation_name
  FROM sys.indexes AS i
  JOIN sys.index_columns AS k ON k.object_id = i.object_id AND k.index_id = i.index_id
  JOIN sys.columns AS c ON c.object_id = k.object_id AND c.column_id = k.column_id
  WHERE i.object_id = OBJECT_ID(@name) AND i.is_primary_key = 1 AND k.key_ordinal > 0
  ORDER BY k.key_ordinal`;

/** The name and collation of each column. A unique index will not do for Change Tracking. */
export function listPrimaryKey(catalog: Catalog, { sql }: { sql: string }): Promise<Row[]> {
  return catalog.rows(PRIMARY_KEY, { name: sql });
}

/** For statements that call the table, or its changes, `t`. */
export async function readPrimaryKey(catalog: Catalog, table: WatchedTable): Promise<KeyColumn[]> {
  const columns = (await listPrimaryKey(catalog, table)).map(([name, collation]) => ({
    name: name ?? "",
    sql: `t.${syntax.quote(name ?? "")}`,
    collation: collation ?? undefined,
  }));

  const selected = columns.map(({ sql }) => sql).join(", ");
  const types = await catalog.types(`SELECT ${selected} FROM ${table.sql} AS t WHERE 1 = 0`);

  return columns.map(({ name, sql, collation }, index) => ({
    name,
    sql,
    type: { name: "", ...types[index], collation },
  }));
}
