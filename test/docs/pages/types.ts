import { POSTGRES_TYPES, SQLSERVER_TYPES, type TypeCase } from "../../stages/extract/tables/type-cases.js";
import { code, page, table } from "./markdown.js";

export function typesPage() {
  return page(
    "Types",
    "the cases that a test holds PostgreSQL and the SQL Server stand-in to",
    "A number that may be lossy is subject to [`lossyNumbers`](keys.md#sql-source).",
    "## SQL Server",
    casesTable(SQLSERVER_TYPES),
    "## PostgreSQL",
    casesTable(POSTGRES_TYPES),
  );
}

function casesTable(cases: TypeCase[]) {
  return table(
    ["Type", "Value", "JSON", "Note"],
    cases.map(([type, value, json, note = ""]) => [code(type), code(value), code(json), note]),
  );
}
