import type { QueryContext, QueryReader } from "../../sql/query/query-reader.js";
import { readRows } from "../../sql/query/read-rows.js";
import { parseSqlServerQuery } from "./parse-query.js";
import { readBatch } from "./read-batch.js";
import { readForJson } from "./read-for-json.js";

export async function openQuery(queryContext: QueryContext, sql: string): Promise<QueryReader> {
  const { text, select, call } = parseSqlServerQuery(sql);
  if (!select) return readBatch(queryContext, text, call);

  // OPENJSON over FOR JSON gives the same documents as the inner query, but fails at 2 GB. So the inner one is read.
  const query = select.elementsOf ?? select;
  return query.forJson ? readForJson(queryContext, query) : readRows(queryContext, query);
}
