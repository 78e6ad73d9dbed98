// Each range answers the query by itself. That gives the right answer only if the query takes one document at a time.

import { command } from "../../../shared/caller.js";
import { UsageError } from "../../../shared/errors.js";

/** A comment, a string, a number, a word with the dot or @ before it, or any other character. */
const TOKEN = /--.*|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\d+\.?|(?:\.\s*|@)?[\p{L}_][\p{L}\p{N}_]*|\S/gu;

const CLAUSES = new Set(["TOP", "DISTINCT", "OFFSET"]);
const CLAUSES_WITH_BY = new Set(["ORDER", "GROUP"]);
const AGGREGATES = new Set(["AVG", "COUNT", "COUNTIF", "MAKELIST", "MAKESET", "MAX", "MIN", "SUM"]);

export function requireQueryByRange(query: string): void {
  const found = acrossDocuments(query);
  if (found.length === 0) return;

  throw new UsageError(
    `source.query: ${found.join(" and ")} cannot be used, because each partition is read by itself.`,
    {
      hint: `Keep to SELECT, JOIN and WHERE. To sort, count or group, extract first and use ${command("audit", { sql: "SQL" })}.`,
    },
  );
}

/** The names of all that would need the documents of other ranges. */
function acrossDocuments(query: string): string[] {
  const tokens = (query.toUpperCase().match(TOKEN) ?? []).filter((token) => !token.startsWith("--"));
  const found = new Set<string>();
  let isInFrom = false;

  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at] ?? "";
    const next = tokens[at + 1];

    if (token === "FROM") isInFrom = true;
    if (token === "SELECT" || token === "JOIN" || token === "WHERE") isInFrom = false;

    // A subquery works within one document, unless it is what the query selects from.
    if (token === "(" && next === "SELECT" && !isInFrom) at = closingOf(tokens, at);

    if (CLAUSES.has(token)) found.add(token);
    if (CLAUSES_WITH_BY.has(token) && next === "BY") found.add(`${token} BY`);
    if (AGGREGATES.has(token) && next === "(") found.add(token);
  }

  return [...found];
}

function closingOf(tokens: readonly string[], opening: number): number {
  let depth = 0;

  for (let at = opening; at < tokens.length; at++) {
    if (tokens[at] === "(") depth++;
    if (tokens[at] === ")" && --depth === 0) return at;
  }

  return tokens.length;
}
