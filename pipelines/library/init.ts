import { option } from "../../shared/caller.js";
import { UsageError } from "../../shared/errors.js";
import { readEnvironment } from "../../shared/pipeline/variables.js";
import { contextOf } from "./library-call.js";
import type { Options } from "./types.js";

export interface InitOptions extends Options {
  /** Default: every table. */
  readonly table?: string;
  /** Without `table`: only the tables of this schema. */
  readonly schema?: string;
  /** Default: told from the connection string. */
  readonly type?: "sqlserver" | "postgres";
}

/** Drafts a pipeline file for a database or for one table, connecting with `SQL_CONNECTION`. */
export async function init(options: InitOptions = {}): Promise<string> {
  const { table, schema, type, env = process.env } = options;

  if (table !== undefined && schema !== undefined) {
    throw new UsageError(`init takes only one of ${option("table")} and ${option("schema")}.`, {
      hint: `Name the table with its schema, as in ${option({ table: "sales.Orders" })}.`,
    });
  }

  const connection = (await readEnvironment(process.cwd(), env)).SQL_CONNECTION;

  if (!connection) {
    throw new UsageError("init connects with SQL_CONNECTION, which is not set.", {
      hint: "Set it to the database's connection string, in the environment or in .env.",
    });
  }

  const { draftPipeline } = await import("../../stages/extract/tables/init.js");
  return draftPipeline({ type, connection, table, schema }, contextOf(options, process.cwd()));
}
