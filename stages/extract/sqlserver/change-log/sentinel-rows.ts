// TRUNCATE takes no version: it only moves the table's begin_version to the current one. When that is where it stands
// already, as it does just after the set-up, the catalog shows nothing at all. Until the version moves on, a position
// therefore holds the key of one row of such a table. A row that goes with no tracked delete was truncated.

import type { WatchedTable } from "../../../../shared/sync/change-log.js";
import type { KeyColumn } from "../../sql/dialect/types.js";
import type { Catalog } from "../../tables/catalog/catalog.js";
import { types } from "../types.js";

/** A key has up to 32 columns, and a statement up to 2,100 parameters. */
const MAX_PARAMETERS = 2000;

export interface Sentinel {
  readonly table: WatchedTable;
  readonly key: readonly KeyColumn[];
  readonly texts: readonly string[];
}

/** Undefined for an empty table, which has nothing to lose. */
export async function pickSentinel(
  catalog: Catalog,
  table: WatchedTable,
  key: readonly KeyColumn[],
): Promise<string[] | undefined> {
  const [row] = await catalog.rows(
    `SELECT TOP (1) ${key.map(types.keyText).join(", ")} FROM ${table.sql} AS t`,
  );

  return row?.map((text) => text ?? "");
}

export async function findTruncated(
  catalog: Catalog,
  sentinels: readonly Sentinel[],
  version: string,
): Promise<WatchedTable | undefined> {
  const perStatement = Math.floor(MAX_PARAMETERS / Math.max(1, ...sentinels.map(({ key }) => key.length)));

  for (let first = 0; first < sentinels.length; first += perStatement) {
    const some = sentinels.slice(first, first + perStatement);
    const texts = some.flatMap(({ texts }, index) => texts.map((text, at) => [`key${index}_${at}`, text]));

    const [row] = await catalog.rows(some.map(selectIfLost).join("\nUNION ALL\n"), {
      ...Object.fromEntries(texts),
      after: version,
    });
    if (row) return some[Number(row[0])]?.table;
  }

  return undefined;
}

/**
 * The row was there at the position, so its first change cannot be an insert. One that was inserted and is gone again
 * may have been truncated first, so it counts as lost too.
 */
function selectIfLost({ table, key }: Sentinel, index: number): string {
  const isIt = key
    .map(({ sql, type }, at) => `${sql} = ${types.keyValue(`@key${index}_${at}`, type)}`)
    .join(" AND ");

  return `
    SELECT ${index} WHERE COALESCE(
      (SELECT CASE WHEN t.SYS_CHANGE_OPERATION = N'U' OR t.SYS_CHANGE_CREATION_VERSION IS NULL THEN 1 ELSE 0 END
        FROM CHANGETABLE(CHANGES ${table.sql}, @after) AS t WHERE ${isIt}),
      (SELECT 1 FROM ${table.sql} AS t WHERE ${isIt}),
      0) = 0`;
}
