// Tells CSV from JSON by a file's first text, since its extension is often wrong. The tests go from the surest sign to
// the weakest. A file that shows neither is read as JSON, which rejects each line that is none and so loses nothing.

import { type CsvSettings, csvKeysOf } from "../../../../shared/pipeline/csv-keys.js";
import { unquoteCell } from "../json/delimited-text.js";
import { isObjectText } from "../json/object-text.js";

interface OtherKeys {
  readonly key?: readonly string[];
  readonly records?: unknown;
  readonly doubledBackslashes?: boolean;
}

const DELIMITER = /[,;\t|]/;

/** The one column of JSON that Data Factory or Management Studio has saved. */
const JSON_HEADER = /^"?((value|Prop_0)"?\s*$|JSON_F52E2B61-)/i;

/** An object's opening at the start of a line. Inside a CSV cell its quote would be doubled or escaped. */
const OPENS_OBJECT = /^[ \t\ufeff[,]*\{\s*("(?!")|\}[\s,\]]*$)/m;

/** An array of objects, or an indented object. */
const JSON_START = /^(\[\s*\{|\{[\r\n])\s*"[^"\n]*"\s*:/;

/** Any object or array. A column's name in brackets, such as `[Order ID]`, does not match. */
const ANY_JSON_START = /^(\{|\[\s*([[\]{"\d]|$))/;

/** JSON in a quoted cell, whole or not. */
const QUOTED_JSON_START = /^"\[?\{/;

/** What a failed download or export leaves: a web page, a service's XML, or one line with a message. */
const ERROR_PAGE = /^<(!doctype|\?xml|!--|(html|head|body|h1|error)[\s>])/i;
const MESSAGE = /: |\w \w+ \w+[.!]$/;

/** Names without spaces and nothing else, as the export of an empty table has. */
const LONE_HEADER = /^"?[\p{L}_][\p{L}\d_.]*"?([,;\t|]"?[\p{L}\d_.]+"?)+\s*$/u;

export function isCsv(head: string, settings: CsvSettings & OtherKeys): boolean {
  const text = head.trimStart();
  const [firstLine = ""] = text.split(/[\r\n]/, 1);
  const { format, header } = settings;

  // Even with `format: csv`, since the rejected documents of a CSV file are repaired as JSON.
  if (format === "json" || text === "" || isObjectText(firstLine.trim())) return false;

  // Without a header, the first cell may hold anything.
  const hasNoHeader = header === false || Array.isArray(header);
  if (hasNoHeader) return format === "csv" || !(JSON_START.test(text) || ERROR_PAGE.test(text));

  // Read as CSV, an error message would pass for the header of an empty table.
  const hasKey = namesKey(firstLine, settings);
  if (!hasKey && isErrorMessage(text)) return false;

  if (format === "csv") return true;
  if (ANY_JSON_START.test(text) || isJsonColumn(firstLine)) return false;

  if (hasCsvSettings(settings)) return true;
  if (hasJsonSettings(settings) || QUOTED_JSON_START.test(text)) return false;

  return hasKey || LONE_HEADER.test(text) || looksLikeRows(text);
}

/** Whether the line is a header with every column of the source's `key`. */
function namesKey(line: string, { key }: OtherKeys): boolean {
  const names = line.split(DELIMITER).map((name) => name.trim().replace(/^"(.*)"$/, "$1"));

  return key?.every((name) => names.includes(name)) ?? false;
}

function isErrorMessage(text: string): boolean {
  const trimmed = text.trimEnd();

  return ERROR_PAGE.test(text) || (!/[\r\n]/.test(trimmed) && MESSAGE.test(trimmed));
}

function isJsonColumn(firstLine: string): boolean {
  return JSON_HEADER.test(firstLine) || isQuotedObject(firstLine);
}

/** `nulls` does not count, because Parquet has it too. */
function hasCsvSettings(settings: CsvSettings): boolean {
  return Object.keys(csvKeysOf(settings)).some((key) => key !== "nulls");
}

function hasJsonSettings({ records, doubledBackslashes }: OtherKeys): boolean {
  return records !== undefined || doubledBackslashes === true;
}

/** It takes two lines with a delimiter, since a message may well have a comma in one of its lines. */
function looksLikeRows(text: string): boolean {
  if (OPENS_OBJECT.test(text)) return false;

  const lines = text.trimEnd().split(/[\r\n]/);
  return lines.filter((line) => DELIMITER.test(line)).length > 1 && !lines.some(isQuotedObject);
}

function isQuotedObject(line: string): boolean {
  return isObjectText(unquoteCell(line.trim()) ?? "");
}
