import { UsageError } from "../../../../shared/errors.js";
import type { KeyColumn } from "../dialect/types.js";
import { type Keyset, statementOn } from "../keyset.js";
import { pageStatement, readPageRecords, readPages } from "../pages.js";
import { allRows } from "../session.js";
import type { RowDocuments } from "./documents.js";
import { ANY_PAGE, type QueryContext, type QueryReader } from "./query-reader.js";
import type { SelectQuery } from "./select-query.js";

export const NO_ROW = { sql: "1 = 0", parameters: {} };

/** A query's rows, as yet without a key. */
export function queryRows(
  { database, settings }: QueryContext,
  query: SelectQuery,
  from: string,
  where?: string,
): Keyset {
  const { prefix, suffix } = query;

  return {
    dialect: database.dialect,
    prefix,
    from,
    where,
    suffix,
    parameters: settings.parameters,
    key: [],
    unique: false,
  };
}

export async function withKey(
  { session }: QueryContext,
  rows: Keyset,
  columns: readonly KeyColumn[],
): Promise<Keyset> {
  const key: KeyColumn[] = [];

  for (const column of columns) {
    const { name, type } = column;
    if (!rows.dialect.types.canBeKey(type)) {
      throw new UsageError(`The key column "${name}" is ${type.name}, which the database cannot sort.`, {
        hint: "Name another column in source.key, or cast this one in the query.",
      });
    }

    const collation = rows.dialect.queries.collationOf(column);

    if (collation) {
      const statement = statementOn(rows, NO_ROW, (from) => `SELECT ${collation} ${from}`);
      const [row] = await allRows(session, statement);

      key.push({ ...column, type: { ...type, collation: row?.[0] ?? undefined } });
    } else {
      key.push(column);
    }
  }

  return { ...rows, key };
}

/** One document a row, in key order. */
export function paged(
  { database }: QueryContext,
  keyset: Keyset,
  documents: RowDocuments,
  pageSize: number,
): QueryReader {
  return {
    key: keyset.key.map((column) => column.name),
    keyset,
    sql: pageStatement(keyset, documents, ANY_PAGE).text,

    read(range, signal) {
      let number = 0;

      return readPages({ database, keyset, pageSize }, range, signal, (session, page) =>
        readPageRecords(session, keyset, documents, page, (row) => documents.toRecord(row, ++number)),
      );
    },
  };
}
