import type { Context } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import type { SqlSourceSettings } from "../../../shared/pipeline/sql-source.js";
import { databaseTypeOf } from "../sql/database-type.js";
import { openDatabase } from "../sql/open-database.js";
import { Catalog } from "./catalog/catalog.js";
import { keyOf } from "./catalog/table.js";
import { draftDatabase } from "./draft/database/draft-database.js";
import { draftedTables, warningsOf } from "./draft/omissions.js";
import { pipelineText } from "./draft/pipeline-text.js";
import { findRelations } from "./draft/relations.js";

export interface DraftSettings {
  readonly connection: string;
  readonly type?: SqlSourceSettings["type"];
  readonly table?: string;
  readonly schema?: string;
}

/** A commented pipeline file that runs as it is: for a table and its children, or else for every table. */
export async function draftPipeline(settings: DraftSettings, context: Context): Promise<string> {
  const { connection, type = databaseTypeOf(connection), table, schema } = settings;
  const database = await openDatabase({ type, connection }, context, "SQL_CONNECTION");

  try {
    const catalog = new Catalog(database, context.signal);

    return table === undefined
      ? await draftDatabase(catalog, { type, schema }, context)
      : await draftTable(catalog, { type, table }, context);
  } finally {
    await database.close();
  }
}

async function draftTable(
  catalog: Catalog,
  { type, table }: { readonly type: string; readonly table: string },
  context: Context,
): Promise<string> {
  const root = await catalog.table(table);
  const key = keyOf(root);

  if (!key) {
    throw new UsageError(`${root.label} has no primary key to make ids from.`, {
      hint: `Write the file by hand: "table: ${root.label}", and as "key" the columns that are unique together.`,
    });
  }

  const relations = await findRelations(catalog, root);
  const warnings = await warningsOf(catalog, draftedTables(root, relations), context);
  const databaseName = await catalog.databaseName();

  return pipelineText({ type, dialect: catalog.dialect, databaseName, root, key, relations, warnings });
}
