// Queries that end in FOR JSON. Without a key the array is streamed. With one, the SELECT under the FOR JSON is
// paged, so that the server never builds more than a page of text and can use its index on the key.

import { UsageError } from "../../../../shared/errors.js";
import { textAt } from "../../../../shared/json/scan.js";
import type { SourceRecord } from "../../source.js";
import { findName } from "../../sql/find-name.js";
import { inRange, type KeyRange, type Keyset, keyOrder, statementOn } from "../../sql/keyset.js";
import { readPages } from "../../sql/pages.js";
import { requireName, unknownName } from "../../sql/query/column-names.js";
import { documentRecords } from "../../sql/query/documents.js";
import { NO_ROW, paged, queryRows, withKey } from "../../sql/query/paged.js";
import { ANY_PAGE, type QueryContext, type QueryReader } from "../../sql/query/query-reader.js";
import { describeRows, queryKeyColumns, readDocumentColumn, sqlOf } from "../../sql/query/read-rows.js";
import { ALIAS, DOCUMENT, derivedTable, lines } from "../../sql/query/select-query.js";
import { unpaged } from "../../sql/query/unpaged.js";
import type { Session, Statement } from "../../sql/session.js";
import { piecesDecoder } from "./json-pieces.js";
import type { SelectItem, TSqlSelect } from "./parse-query.js";

export async function readForJson(queryContext: QueryContext, query: TSqlSelect): Promise<QueryReader> {
  const { settings } = queryContext;
  const names = query.items.flatMap((item) => item.name?.toLowerCase() ?? []);

  // A derived table cannot have both `id` and `ID`, and AUTO nests by the tables that it sees.
  const canWrap = query.forJson?.mode === "PATH" && new Set(names).size === names.length;
  if (canWrap && settings.key) return readEachRow(queryContext, query);

  const array = lines(query.body, query.orderBy, query.forJson?.clause);

  // A trial finds errors before any work. FOR JSON may follow a UNION only in a statement of its own (error 1086).
  const trial = query.isCompound ? `SELECT 1 WHERE EXISTS (\n${query.body}\n)` : array;
  await describeRows(
    queryContext,
    queryRows(queryContext, query, `(\n${trial}\n) AS ${ALIAS} (${DOCUMENT})`),
  );

  const jsonColumns = jsonColumnsOf(queryContext, query.items);
  if (!settings.key)
    return unpaged(queryContext, lines(query.prefix, array, query.suffix), () =>
      piecesDecoder(documentRecords(queryContext.database.dialect, [], jsonColumns)),
    );
  if (query.plain) return readArrayPages(queryContext, query, query.plain, jsonColumns);

  const body = `SELECT [value] FROM OPENJSON((\n${array}\n))`;
  const elements = { prefix: query.prefix, body, orderBy: "", suffix: query.suffix };

  return readDocumentColumn(queryContext, elements, { name: "value", type: { name: "nvarchar" } });
}

/** The names cannot be checked when the query selects `*`. */
function jsonColumnsOf({ settings }: QueryContext, items: readonly SelectItem[]): string[] {
  const names = items.flatMap((item) => item.name ?? []);
  const isComplete = items.length > 0 && names.length === items.length;

  return (settings.jsonColumns ?? []).map((name) =>
    isComplete ? requireName("jsonColumns", name, names) : (findName(name, names) ?? name),
  );
}

/** FOR JSON PATH writes each row by itself, so one FOR JSON a row gives the same documents. */
async function readEachRow(queryContext: QueryContext, query: TSqlSelect): Promise<QueryReader> {
  const { database, settings } = queryContext;
  const { dialect } = database;

  const rows = queryRows(queryContext, query, derivedTable(query));
  const columns = await describeRows(queryContext, rows);
  const keyset = await withKey(queryContext, rows, queryKeyColumns(queryContext, columns));

  // Nothing documents that a column is still JSON, and not text, once it has passed through a derived table.
  const nested = new Set(query.items.filter((item) => item.isJson).map((item) => item.name));

  const fields = columns.map((column) => {
    const value = sqlOf(dialect, column);
    return `${nested.has(column.name) ? `JSON_QUERY(${value})` : value} AS ${dialect.syntax.quote(column.name)}`;
  });
  const document = `(SELECT ${fields.join(", ")} ${query.forJson?.clause}, WITHOUT_ARRAY_WRAPPER)`;

  const items = columns.map(({ name }) => ({ name, sql: name }));
  const toRecord = documentRecords(
    dialect,
    keyset.key.map(({ name }) => name),
    jsonColumnsOf(queryContext, items),
  );

  return paged(
    queryContext,
    keyset,
    { columns: [document], toRecord: ([text], number) => toRecord(text, number) },
    settings.pageSize,
  );
}

/** The user's own statement with the page's range added to its WHERE. Only a page's end is a cursor. */
async function readArrayPages(
  queryContext: QueryContext,
  query: TSqlSelect,
  plain: NonNullable<TSqlSelect["plain"]>,
  jsonColumns: readonly string[],
): Promise<QueryReader> {
  const { database, settings } = queryContext;
  const keyset = await keyInSelectList(
    queryContext,
    queryRows(queryContext, query, plain.from, plain.where),
    query.items,
  );
  const key = keyset.key.map((column) => column.name);

  function statementFor(page: KeyRange): Statement {
    // AUTO joins only neighbouring rows into one parent.
    const order = query.orderBy || (query.forJson?.mode === "AUTO" ? `ORDER BY ${keyOrder(keyset)}` : "");

    return statementOn(keyset, inRange(keyset, page), (rows) =>
      lines(plain.select, rows, order, query.forJson?.clause),
    );
  }

  async function* readPage(session: Session, page: KeyRange): AsyncGenerator<SourceRecord[]> {
    const decoder = piecesDecoder(documentRecords(database.dialect, key, jsonColumns));
    let pending: SourceRecord[] = [];

    for await (const rows of session.rows(statementFor(page))) {
      const records = decoder.recordsOf(rows);
      if (!records[0]) continue;

      if (pending.length > 0) yield pending;
      else requireOutermost(key, records[0].text);
      pending = records;
    }

    decoder.end?.();

    const last = pending.pop();
    if (last) yield [...pending, { ...last, cursor: page.through }];
  }

  return {
    key,
    keyset,
    foldsRows: true,
    sql: statementFor(ANY_PAGE).text,
    read: (range, signal) =>
      readPages({ database, keyset, pageSize: settings.pageSize }, range, signal, readPage),
  };
}

async function keyInSelectList(
  queryContext: QueryContext,
  rows: Keyset,
  items: readonly SelectItem[],
): Promise<Keyset> {
  const { dialect } = rows;
  const selected: { name: string; sql: string }[] = [];

  for (const { name, sql } of items) {
    if (name !== undefined) {
      selected.push({ name, sql });
    } else if (sql.endsWith("*")) {
      const columns = await queryContext.session.describe(
        statementOn(rows, NO_ROW, (from) => `SELECT ${sql} ${from}`),
      );
      selected.push(
        ...columns.map(({ name }) => ({ name, sql: sql.slice(0, -1) + dialect.syntax.quote(name) })),
      );
    }
  }

  const names = selected.map((item) => item.name);
  const key = (queryContext.settings.key ?? []).map((wanted) => {
    const item = selected.find(({ name }) => name === findName(wanted, names));
    if (!item) throw unknownName("key", wanted, names);

    return item;
  });

  const list = key.map((item) => item.sql).join(", ");
  const types = await queryContext.session.describe(
    statementOn(rows, NO_ROW, (from) => `SELECT ${list} ${from}`),
  );

  return withKey(
    queryContext,
    rows,
    key.map((item, index) => ({ ...item, type: types[index]?.type ?? { name: "" } })),
  );
}

/** Paging by a child's column would cut its parent into several documents. */
function requireOutermost(key: readonly string[], document: string): void {
  const inner = key.find(
    (name) => (textAt(document, [name]) ?? textAt(document, name.split("."))) === undefined,
  );
  if (inner === undefined) return;

  throw new UsageError(`The key column "${inner}" is not a field of the outermost object.`, {
    hint: "With FOR JSON AUTO the key must belong to the table whose column is selected first.",
  });
}
