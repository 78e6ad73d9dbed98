import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { type Context, notify } from "../../../../shared/context.js";
import { codeOf, UsageError } from "../../../../shared/errors.js";
import type { SqlSourceSettings } from "../../../../shared/pipeline/sql-source.js";
import { decodeSettings, unreadableSettings } from "../../../../shared/pipeline/variables.js";
import { redact } from "../../../../shared/secrets.js";
import { CountedDatabase } from "../../counts/counted-database.js";
import { queryCounts } from "../../counts/query-counts.js";
import { Catalog } from "../../tables/catalog/catalog.js";
import { restrictionsOfQuery } from "../../tables/restrictions/of-query.js";
import { reportRestrictions } from "../../tables/restrictions/report.js";
import { type SqlSource, withSession } from "../database.js";
import { planRanges, rowsOfRange } from "../key-ranges.js";
import { rangeAfter } from "../pages.js";
import type { SourceDatabase } from "../source-database.js";
import { requireReadOnly } from "../user-sql.js";

export async function openQuerySource(
  database: SourceDatabase,
  settings: SqlSourceSettings,
  context: Context,
): Promise<SqlSource> {
  const sql = settings.query ?? (await readQueryFile(settings.queryFile ?? "", context));
  if (database.dialect.syntax.tokenize(sql).length === 0)
    throw new UsageError("The query holds no SQL.", {
      hint: "Write a SELECT in source.query, or in the file that source.queryFile names.",
    });
  requireReadOnly(database.dialect, sql);

  const reader = await withSession(database, context.signal, (session) =>
    database.openQuery({ database, session, settings }, sql),
  );
  const { keyset } = reader;
  const parallel = keyset && !reader.scansEverything ? settings.parallel : 1;

  const catalog = new Catalog(database, context.signal);
  const found = await restrictionsOfQuery(catalog, sql, keyset);
  const hidden = await reportRestrictions(catalog, found, context);

  if (settings.key && !keyset) {
    notify(
      context,
      "A procedure, a batch with branches or a single array cannot be paged, so the key only makes the ids.",
    );
  }

  return {
    definition: {
      address: database.address,
      sql,
      // Stored ranges and cursors mean something only in the order that they were made in.
      key:
        keyset?.key.map(({ name, type }) => [
          name,
          type.definitionName ?? type.name,
          type.collation ?? null,
        ]) ?? null,
    },
    description: { query: redact(sql), ...hidden },
    reconcilable: queryCounts(new CountedDatabase(database, settings, context), reader),
    key: reader.key,
    resumable: keyset !== undefined,
    parallel,
    retries: settings.retries,

    plan: async (shards, signal) =>
      keyset ? planRanges(database, keyset, { parallel, pageSize: settings.pageSize }, shards, signal) : [{}],
    estimateSlice: rowsOfRange,
    read: (slice, cursor, signal) => reader.read(rangeAfter(slice, cursor), signal),
    sql: () => reader.sql,
    close: async () => {},
  };
}

async function readQueryFile(path: string, context: Context): Promise<string> {
  const file = resolve(context.directory, path);

  try {
    return decodeSettings(await readFile(file));
  } catch (error) {
    if (codeOf(error) === "ENOENT")
      throw new UsageError(`There is no query file ${file}.`, {
        hint: "Correct source.queryFile. A relative path starts from the pipeline file's folder.",
      });
    throw unreadableSettings(`the query file ${file}`, error);
  }
}
