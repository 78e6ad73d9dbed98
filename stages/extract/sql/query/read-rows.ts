// Queries that give rows: ordinary columns, or one JSON document a row.

import { UsageError } from "../../../../shared/errors.js";
import { compact } from "../../../../shared/json/scan.js";
import { isObject, type Json, parseJson, valueAt } from "../../../../shared/json/value.js";
import type { Dialect } from "../dialect/dialect.js";
import type { KeyColumn } from "../dialect/types.js";
import { inRange, type Keyset, statementOn } from "../keyset.js";
import { allRows, type Column, type Row } from "../session.js";
import { requireName } from "./column-names.js";
import { documentRowsDecoder, isOneArray } from "./document-rows.js";
import { columnDocuments, documentRecords, isDocumentColumn, type RowDocuments } from "./documents.js";
import { NO_ROW, paged, queryRows, withKey } from "./paged.js";
import type { QueryContext, QueryReader } from "./query-reader.js";
import { ALIAS, derivedTable, lines, type SelectQuery, wholeText } from "./select-query.js";
import { rowDecoder, unpaged } from "./unpaged.js";

const SAMPLED_DOCUMENTS = 100;

export function sqlOf(dialect: Dialect, column: Column): string {
  return `${ALIAS}.${dialect.syntax.quote(column.name)}`;
}

export function describeRows({ session }: QueryContext, rows: Keyset): Promise<Column[]> {
  return session.describe(statementOn(rows, NO_ROW, (from) => `SELECT * ${from}`));
}

export function queryKeyColumns(
  { database, settings }: QueryContext,
  columns: readonly Column[],
): KeyColumn[] {
  const names = columns.map((column) => column.name);

  return (settings.key ?? [])
    .map((name) => requireName("key", name, names))
    .flatMap((name) => columns.filter((column) => column.name === name))
    .map((column) => ({ ...column, sql: sqlOf(database.dialect, column) }));
}

export async function readRows(queryContext: QueryContext, query: SelectQuery): Promise<QueryReader> {
  const { database, settings } = queryContext;
  const rows = queryRows(queryContext, query, derivedTable(query));
  const columns = await describeRows(queryContext, rows);

  const [first] = columns;
  if (!first)
    throw new UsageError("The query selects no column.", {
      hint: "Select the columns that each document should have.",
    });
  if (isDocumentColumn(database.dialect, columns, settings))
    return readDocumentColumn(queryContext, query, first);

  const documents = columnDocuments(
    database.dialect,
    columns,
    (column) => sqlOf(database.dialect, column),
    settings,
  );
  if (settings.key) {
    return paged(
      queryContext,
      await withKey(queryContext, rows, queryKeyColumns(queryContext, columns)),
      documents,
      settings.pageSize,
    );
  }

  const ordered = { ...rows, from: derivedTable(query, true) };
  const { text } = statementOn(
    ordered,
    inRange(rows, {}),
    (from) => `SELECT\n  ${documents.columns.join(",\n  ")}\n${from}`,
  );

  return unpaged(queryContext, text, () => rowDecoder(documents.toRecord));
}

/** No index covers a field inside JSON, so the rows are sorted once and read in one statement, not in pages. */
export async function readDocumentColumn(
  queryContext: QueryContext,
  query: SelectQuery,
  column: Column,
): Promise<QueryReader> {
  const { database, settings } = queryContext;
  const { dialect } = database;
  const sql = sqlOf(dialect, column);

  const toRecord = documentRecords(dialect, settings.key ?? [], settings.jsonColumns ?? []);
  const isSpaced = dialect.types.kindOf(column.type) === "json";
  const documents: RowDocuments = {
    columns: [sql],
    toRecord: ([text], number) => toRecord(isSpaced && text ? compact(text) : text, number),
  };

  const whole = unpaged(queryContext, wholeText(query), () => documentRowsDecoder(documents.toRecord));
  if (!settings.key) return whole;

  const rows = queryRows(queryContext, query, derivedTable(query));
  const firstRows = await sampleRows(queryContext, rows, sql);
  if (isOneArray(firstRows)) return whole;

  const samples = objectsIn(firstRows);
  const key = settings.key.map((wanted) => {
    const path = pathOf(wanted, samples);

    return { name: path.join("."), ...dialect.queries.jsonField({ sql, type: column.type }, path) };
  });

  return { ...paged(queryContext, { ...rows, key }, documents, Infinity), scansEverything: true };
}

function sampleRows({ session }: QueryContext, rows: Keyset, sql: string): Promise<Row[]> {
  const { select, ending } = rows.dialect.syntax.limit(SAMPLED_DOCUMENTS);
  const statement = statementOn(rows, inRange(rows, {}), (from) => lines(`${select} ${sql} ${from}`, ending));

  return allRows(session, statement);
}

function objectsIn(rows: readonly Row[]): Json[] {
  return rows.map(([text]) => parseJson(text ?? "")).filter(isObject);
}

/** A dot in a key leads inside an object, unless a field has that very name. */
function pathOf(wanted: string, samples: readonly Json[]): string[] {
  const found = [[wanted], wanted.split(".")].find((path) =>
    samples.some((sample) => valueAt(sample, path) !== undefined),
  );
  if (found || samples.length === 0) return found ?? [wanted];

  return [requireName("key", wanted, [...new Set(samples.flatMap((sample) => Object.keys(sample ?? {})))])];
}
