// Data Factory's delimited-text sink, given one column of JSON, writes almost JSONL: perhaps a header, and each
// value either in quotes or with doubled backslashes.

import { parseJson } from "../../../../shared/json/value.js";

/** The column of OPENJSON, and Data Factory's name for a column without one. */
const HEADER = /^\ufeff?("?)(value|Prop_0)\1[ \t]*(?=[\r\n]|$)/i;

export function hasHeader(text: string): boolean {
  return HEADER.test(text);
}

/** The text without a header on its first line. The line stays, empty, so that the others keep their numbers. */
export function withoutHeader(text: string): string {
  return text.replace(HEADER, "");
}

/** The value of a line in quotes, whose own quotes are escaped with a backslash or written twice. */
export function unquoteCell(line: string): string | undefined {
  if (line === '""') return "";
  if (!/^"\s*\{/.test(line) || !line.endsWith('"')) return undefined;
  if (/^"\s*\{\s*""/.test(line)) return line.slice(1, -1).replaceAll('""', '"').trim();

  const value = parseJson(line);
  return typeof value === "string" ? value.trim() : undefined;
}
