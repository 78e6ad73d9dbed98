import type { Context } from "../../../shared/context.js";
import type { SqlSourceSettings } from "../../../shared/pipeline/sql-source.js";
import type { OpenOptions } from "../open-options.js";
import type { SqlSource } from "./database.js";
import { openDatabase } from "./open-database.js";

export async function openSqlSource(
  settings: SqlSourceSettings,
  context: Context,
  { databases, forSync }: OpenOptions = {},
): Promise<SqlSource> {
  const database = await (databases?.open(settings) ?? openDatabase(settings, context));

  try {
    const source =
      settings.table === undefined
        ? await (await import("./query/open-query-source.js")).openQuerySource(database, settings, context)
        : await (await import("../tables/open-table-source.js")).openTableSource(
            database,
            settings,
            context,
            forSync,
          );

    const closeSource = source.close.bind(source);
    return Object.assign(source, { close: () => closeSource().finally(() => database.close()) });
  } catch (error) {
    await database.close();
    throw error;
  }
}
