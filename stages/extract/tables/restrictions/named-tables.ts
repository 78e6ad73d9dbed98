import type { CatalogReader } from "../../sql/dialect/catalog-reader.js";
import type { Token } from "../../sql/tokens.js";
import type { TableName } from "../catalog/table.js";

const BEFORE_A_TABLE = ["FROM", "JOIN", "ONLY", "TABLE", ","];
const BEGINS_TABLES = ["FROM", "JOIN", "TABLE"];
const ENDS_TABLES = ["SELECT", "WHERE", "GROUP", "HAVING", "ORDER", "WINDOW", "FOR", ";"];

/** The tables and views in the SQL's FROM clauses. What a procedure, a function or a synonym reads is not found. */
export async function tablesNamedIn(
  catalog: CatalogReader,
  tokens: readonly Token[],
  nearSchema?: string,
): Promise<TableName[]> {
  const found = new Set<TableName>();

  for (const parts of namesIn(tokens, false)) {
    const table = await catalog.tableCalled(parts.slice(-2), nearSchema);
    if (table) found.add(table);
  }

  return [...found];
}

function* namesIn(tokens: readonly Token[], beginsWithTable: boolean): Iterable<string[]> {
  let isAmongTables = beginsWithTable;
  let expectsTable = beginsWithTable;

  for (const [index, token] of tokens.entries()) {
    if (token.kind === "group") yield* namesIn(token.inner, expectsTable);
    else if (expectsTable && isName(token)) yield dottedName(tokens, index);

    if (BEGINS_TABLES.includes(token.keyword)) isAmongTables = true;
    // A temporal table's FOR SYSTEM_TIME may be followed by more tables.
    if (ENDS_TABLES.includes(token.keyword) && tokens[index + 1]?.keyword !== "SYSTEM_TIME")
      isAmongTables = false;

    expectsTable = isAmongTables && BEFORE_A_TABLE.includes(token.keyword);
  }
}

function isName({ kind }: Token): boolean {
  return kind === "word" || kind === "quoted";
}

function dottedName(tokens: readonly Token[], index: number): string[] {
  const token = tokens[index];
  if (!token || !isName(token)) return [];

  return tokens[index + 1]?.keyword === "." ? [token.name, ...dottedName(tokens, index + 2)] : [token.name];
}
