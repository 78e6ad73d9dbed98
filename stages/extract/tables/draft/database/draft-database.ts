import { type Context, notify } from "../../../../../shared/context.js";
import { UsageError } from "../../../../../shared/errors.js";
import { counted, didYouMean, shorten } from "../../../../../shared/wording.js";
import { findName } from "../../../sql/find-name.js";
import type { Catalog } from "../../catalog/catalog.js";
import { labelOf } from "../../catalog/names.js";
import type { Table, TableName } from "../../catalog/table.js";
import { warningsOf } from "../omissions.js";
import { containersOf } from "./containers.js";
import { databaseText } from "./database-text.js";
import { placeTables, type Skipped } from "./place-tables.js";

/** A pipeline set that carries every table of a database, or of one of its schemas. */
export async function draftDatabase(
  catalog: Catalog,
  { type, schema }: { readonly type: string; readonly schema?: string },
  context: Context,
): Promise<string> {
  const names = await catalog.baseTables();
  const wanted = schema === undefined ? undefined : findSchema(names, schema);

  const readable: Table[] = [];
  const leftOut: Skipped[] = [];

  for (const name of names) {
    const isWanted = wanted === undefined || name.schema === wanted;
    const table = isWanted ? await tableOrReason(catalog, name) : `It is not in the schema ${wanted}.`;

    if (typeof table === "string") leftOut.push({ label: labelOf(name), reason: table });
    else readable.push(table);
  }

  const placed = await placeTables(catalog, readable);
  const skipped = [...placed.skipped, ...leftOut];
  const tables = placed.documents.flatMap(({ table, embeds }) => [
    table,
    ...embeds.map(({ link }) => link.child),
  ]);

  if (tables.length === 0) {
    const reasons = skipped.map(({ label, reason }) => `\n${label}: ${reason}`).join("");

    throw new UsageError(`This login sees no table that could be drafted.${reasons}`, {
      hint: "Check the database in SQL_CONNECTION, and that the login has been granted SELECT.",
    });
  }

  // The draft usually goes straight into a file, and no later command fails for a table under skip.
  if (skipped.length > 0) {
    const labels = shorten(skipped.map(({ label }) => label).join(", "), 300);
    notify(
      context,
      `The draft leaves out ${counted(skipped.length, "table")}: ${labels}. Its skip list says why.`,
    );
  }

  return databaseText({
    type,
    dialect: catalog.dialect,
    databaseName: await catalog.databaseName(),
    tables,
    containers: containersOf(placed.documents),
    skipped,
    warnings: await warningsOf(catalog, tables, context),
  });
}

function findSchema(tables: readonly TableName[], written: string): string {
  const schemas = [...new Set(tables.map(({ schema }) => schema))];
  const found = findName(written, schemas);
  if (found !== undefined) return found;

  throw new UsageError(`This login sees no table in a schema "${written}".${didYouMean(written, schemas)}`, {
    hint: schemas.length > 0 ? `The schemas with tables are ${schemas.join(", ")}.` : undefined,
  });
}

async function tableOrReason(catalog: Catalog, name: TableName): Promise<Table | string> {
  try {
    const table = await catalog.read(name);
    if (table.columns.length === 0) return "It has no columns.";

    const hidden = table.columns.find(({ readError }) => readError !== undefined);
    return hidden ? `The column ${hidden.name} cannot be read. ${hidden.grant ?? hidden.readError}` : table;
  } catch (error) {
    if (error instanceof UsageError) return [error.message, error.hint].filter(Boolean).join(" ");
    throw error;
  }
}
