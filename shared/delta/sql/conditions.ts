// A user's SQL condition, taken apart by DuckDB's own parser.

import { type DuckDb, QueryError } from "../../duckdb/duckdb.js";
import { identifier, literal } from "../../duckdb/sql-text.js";
import { typeSql } from "../../duckdb/sql-types.js";
import { UsageError } from "../../errors.js";
import { findMember, skipValue, textAt } from "../../json/scan.js";
import type { StructType } from "../schema.js";
import { sqlTypeOf } from "./reshape.js";

const SELECT = "SELECT ";

export class Condition {
  /** Safe to place among other SQL. */
  readonly sql: string;
  readonly #database: DuckDb;
  readonly #setting: string;
  /** The parsed statement, as JSON text: parsing that would round its 64-bit constants. */
  readonly #before: string;
  readonly #tree: string;
  readonly #after: string;

  private constructor(database: DuckDb, setting: string, sql: string, statement: string) {
    const start =
      findMember(statement, "select_list", statement.indexOf('{"type":"SELECT_NODE"'))?.start ?? 0;
    const end = skipValue(statement, start + 1);

    this.sql = sql;
    this.#database = database;
    this.#setting = setting;
    this.#before = statement.slice(0, start + 1);
    this.#tree = statement.slice(start + 1, end);
    this.#after = statement.slice(end);
  }

  /** `setting` names the key that holds the text, for messages. */
  static async parse(database: DuckDb, setting: string, text: string): Promise<Condition> {
    // The text must parse both with and without our brackets. Text such as `a) OR (b` would escape them, and fails
    // without them.
    const sql = `(${text}\n)`;
    let statement = "";

    for (const candidate of [text, sql]) {
      statement = await scalar(database, `json_serialize_sql(${literal(SELECT + candidate)})`);

      const { error, error_message } = JSON.parse(statement);
      if (error) throw conditionError(setting, error_message);
    }

    return new Condition(database, setting, sql, statement);
  }

  /** The columns that it names, in lower case. */
  get columns(): string[] {
    return columnsOf(this.#tree);
  }

  /** Throws unless it makes sense for rows of the schema. */
  async check({ fields }: StructType): Promise<void> {
    const row = fields.map(({ name, type }) => `NULL::${typeSql(sqlTypeOf(type))} AS ${identifier(name)}`);

    await this.#database.run(`SELECT 1 FROM (SELECT ${row.join(", ")}) WHERE ${this.sql}`).catch((error) => {
      throw error instanceof QueryError ? conditionError(this.#setting, error.reason) : error;
    });
  }

  /**
   * A weaker condition that uses only these columns. It is true for every row that could meet the whole condition.
   */
  limitedTo(columns: readonly string[]): Promise<string> {
    return this.#limit(this.#tree, new Set(columns.map((name) => name.toLowerCase())));
  }

  async #limit(tree: string, columns: ReadonlySet<string>): Promise<string> {
    const operator = /^"CONJUNCTION_(AND|OR)"$/.exec(textAt(tree, ["type"]) ?? "")?.[1];

    if (operator) {
      const terms = await Promise.all(childrenOf(tree).map((child) => this.#limit(child, columns)));
      return `(${terms.join(` ${operator} `)})`;
    }

    const named = columnsOf(tree);
    if (named.length === 0 || !named.every((name) => columns.has(name))) return "true";

    const statement = literal(this.#before + tree + this.#after);
    return `(${(await scalar(this.#database, `json_deserialize_sql(${statement})`)).slice(SELECT.length)})`;
  }
}

function childrenOf(tree: string): string[] {
  const list = textAt(tree, ["children"]) ?? "[]";
  const children: string[] = [];

  for (let start = 1; start < list.length - 1; ) {
    const end = skipValue(list, start);
    children.push(list.slice(start, end));
    start = end + 1;
  }

  return children;
}

function columnsOf(tree: string): string[] {
  const columns: string[] = [];

  JSON.parse(tree, (key, value) => {
    if (key === "column_names") columns.push(String(value[0]).toLowerCase());
    return value;
  });

  return columns;
}

async function scalar(database: DuckDb, expression: string): Promise<string> {
  const [row] = await database.run<{ text: string }>(`SELECT ${expression}::VARCHAR AS text`);

  return row?.text ?? "";
}

function conditionError(setting: string, reason: string): UsageError {
  return new UsageError(`${setting} cannot be used: ${reason.replace(/\s+/g, " ")}`, {
    hint: `It is a condition in DuckDB's SQL: text goes in 'single quotes', and an odd column name in "double quotes".`,
  });
}
