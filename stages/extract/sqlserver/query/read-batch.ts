// T-SQL that cannot be wrapped in another statement, such as a procedure call.

import { TransientError, UsageError } from "../../../../shared/errors.js";
import type { SourceRecord } from "../../source.js";
import { withSession } from "../../sql/database.js";
import { type KeyRange, OWN_PREFIX } from "../../sql/keyset.js";
import { requireName } from "../../sql/query/column-names.js";
import { documentRowsDecoder } from "../../sql/query/document-rows.js";
import { columnDocuments, documentRecords, isDocumentColumn } from "../../sql/query/documents.js";
import type { QueryContext, QueryReader } from "../../sql/query/query-reader.js";
import { sqlOf } from "../../sql/query/read-rows.js";
import { ALIAS, lines } from "../../sql/query/select-query.js";
import { rowDecoder, unpaged } from "../../sql/query/unpaged.js";
import type { Column } from "../../sql/session.js";
import { isExactInTheDriver } from "../types.js";
import { JSON_PIECES_COLUMN, rootedPiecesDecoder } from "./json-pieces.js";
import type { Call } from "./parse-query.js";

interface DeclaredColumn extends Column {
  readonly declaration: string;
}

export async function readBatch(
  queryContext: QueryContext,
  sql: string,
  call: Call | undefined,
): Promise<QueryReader> {
  const columns = call ? await describeCall(queryContext, sql) : [];

  if (!call || columns.every((column) => isExactInTheDriver(column.type)))
    return asWritten(queryContext, sql);

  const reader = throughTable(queryContext, call, columns);

  async function* read(range: KeyRange, signal: AbortSignal): AsyncGenerator<SourceRecord[]> {
    await requireOneResult(queryContext, sql, signal);
    yield* reader.read(range, signal);
  }

  return { ...reader, read };
}

/**
 * INSERT ... EXEC joins every result that fits its table, and the server describes only the first. So the call is
 * run as it is, where a second result is refused. Its own session rolls back whatever it wrote before the real read.
 */
function requireOneResult(
  { database, settings }: QueryContext,
  sql: string,
  signal: AbortSignal,
): Promise<void> {
  return withSession(database, signal, async (session) => {
    for await (const _ of session.rows({ text: sql, parameters: settings.parameters }));
  });
}

/** No columns when the server cannot tell without running it, as with a procedure that uses a temporary table. */
async function describeCall({ session, settings }: QueryContext, sql: string): Promise<DeclaredColumn[]> {
  const declared = Object.keys(settings.parameters ?? {}).map((name) => `@${name} nvarchar(max)`);
  const statement = {
    text: "EXEC sp_describe_first_result_set @tsql = @call, @params = @declared",
    parameters: { call: sql, declared: declared.join(", ") || null },
  };

  try {
    let heading: string[] = [];
    const columns: DeclaredColumn[] = [];

    for await (const rows of session.rows(statement, (found) => {
      heading = found.map(({ name }) => name);
    })) {
      for (const row of rows) {
        const [name, type, collation] = ["name", "system_type_name", "collation_name"].map(
          (fact) => row[heading.indexOf(fact)],
        );
        const stored = type === "timestamp" ? "binary(8)" : (type ?? "");

        columns.push({
          name: name ?? "",
          type: { name: stored.replace(/\(.*/, "") },
          declaration: collation ? `${stored} COLLATE ${collation}` : stored,
        });
      }
    }

    return columns;
  } catch (error) {
    if (error instanceof TransientError) throw error;
    return [];
  }
}

/** A table variable catches the rows, so that the server can turn them into text before the driver rounds them. */
function throughTable(
  queryContext: QueryContext,
  call: Call,
  columns: readonly DeclaredColumn[],
): QueryReader {
  const { database, settings } = queryContext;
  const { dialect } = database;
  const documents = columnDocuments(dialect, columns, (column) => sqlOf(dialect, column), settings);

  const text = lines(
    call.prefix,
    `DECLARE @${OWN_PREFIX}rows TABLE (${columns.map(({ name, declaration }) => `${dialect.syntax.quote(name)} ${declaration} NULL`).join(", ")});`,
    `INSERT INTO @${OWN_PREFIX}rows ${call.text};`,
    `SELECT ${documents.columns.join(", ")} FROM @${OWN_PREFIX}rows AS ${ALIAS}`,
  );

  const names = columns.map((column) => column.name);
  const key = (settings.key ?? []).map((name) => requireName("key", name, names));

  return { ...unpaged(queryContext, text, () => rowDecoder(documents.toRecord)), key };
}

/** The shape of the result shows only once it runs. */
function asWritten(queryContext: QueryContext, sql: string): QueryReader {
  const { database, settings } = queryContext;
  const toRecord = documentRecords(database.dialect, settings.key ?? [], settings.jsonColumns ?? []);

  return unpaged(queryContext, sql, (columns) => {
    if (columns[0]?.name === JSON_PIECES_COLUMN) return rootedPiecesDecoder(toRecord);
    if (isDocumentColumn(database.dialect, columns, settings))
      return documentRowsDecoder((row, number) => toRecord(row[0], number));

    const inexact = columns.find((column) => !isExactInTheDriver(column.type));
    if (inexact) {
      const { name, type } = inexact;
      throw new UsageError(
        `The column "${name}" is ${type.name}, which cannot be read exactly from this batch.`,
        {
          hint: "End the SELECT that gives the rows with FOR JSON PATH, or query a view or a function instead.",
        },
      );
    }

    // The id is made from the key as the settings spell it, which was handed on before the columns were known.
    const names = columns.map((column) => column.name);
    const misspelt = settings.key?.find((name) => requireName("key", name, names) !== name);
    if (misspelt) throw new UsageError(`Write source.key as "${requireName("key", misspelt, names)}".`);

    return rowDecoder(columnDocuments(database.dialect, columns, ({ name }) => name, settings).toRecord);
  });
}
