import { UsageError } from "../../../../shared/errors.js";
import { findMember, unquote } from "../../../../shared/json/scan.js";
import type { SqlSourceSettings } from "../../../../shared/pipeline/sql-source.js";
import { shorten } from "../../../../shared/wording.js";
import type { SourceRecord } from "../../source.js";
import type { Dialect } from "../dialect/dialect.js";
import { findName } from "../find-name.js";
import { isValidJson, stringJson } from "../json-text.js";
import type { Column, Row } from "../session.js";
import { requireDistinctNames, requireIdFields, requireName } from "./column-names.js";

/** What to select, and how a selected row becomes a record. `number` counts the rows of one statement from 1. */
export interface RowDocuments {
  readonly columns: readonly string[];
  toRecord(row: Row, number: number): SourceRecord;
}

/** A lone column of text is the document itself, unless the settings treat it as one field of a document. */
export function isDocumentColumn(
  dialect: Dialect,
  columns: readonly Column[],
  { key = [], jsonColumns = [] }: SqlSourceSettings,
): boolean {
  const [only] = columns;
  if (!only || columns.length > 1 || findName(only.name, [...key, ...jsonColumns]) !== undefined)
    return false;

  return ["json", "text", "paddedText"].includes(dialect.types.kindOf(only.type));
}

/** Ordinary columns, written as FOR JSON would write them. A dot in a name stays a dot. */
export function columnDocuments(
  dialect: Dialect,
  columns: readonly Column[],
  sqlOf: (column: Column) => string,
  settings: SqlSourceSettings,
): RowDocuments {
  const names = columns.map((column) => column.name);
  requireDistinctNames(dialect, names);
  requireIdFields(settings.id, names);

  const key = (settings.key ?? []).map((name) => requireName("key", name, names));
  const jsonColumns = (settings.jsonColumns ?? []).map((name) => requireName("jsonColumns", name, names));

  const fields = columns.map((column) => {
    const isListed = jsonColumns.includes(column.name);

    return {
      ...dialect.types.exactValue(sqlOf(column), column.type),
      name: column.name,
      label: `${stringJson(column.name)}:`,
      whenNull: isListed ? "[]" : undefined,
      holdsJsonText: isListed && dialect.types.kindOf(column.type) !== "json" && !column.type.element,
    };
  });

  function toRecord(row: Row, number: number): SourceRecord {
    let text = "";
    let reason: string | undefined;

    for (const [index, field] of fields.entries()) {
      const value = row[index] ?? null;
      const isInvalid = field.holdsJsonText && value !== null && !isValidJson(value);
      if (isInvalid) reason ??= invalidJsonReason(field.name);

      const json =
        value === null ? field.whenNull : field.holdsJsonText && !isInvalid ? value : field.toJson(value);
      if (json !== undefined) text += `${text === "" ? "" : ","}${field.label}${json}`;
    }

    return recordOf(`{${text}}`, reason, key, number);
  }

  return { columns: fields.map((field) => field.sql), toRecord };
}

/**
 * For documents that the server wrote. There a subquery without rows is missing or null, and a column of JSON text
 * is a string. `jsonColumns` names the fields that are to become arrays and objects.
 */
export function documentRecords(
  dialect: Dialect,
  key: readonly string[],
  jsonColumns: readonly string[],
): (document: string | null | undefined, number: number) => SourceRecord {
  const nested = jsonColumns.find((name) => name.includes("."));
  if (nested !== undefined) {
    throw new UsageError(
      `source.jsonColumns can name only the outermost fields of a JSON result, not "${nested}".`,
      {
        hint: `In the query, select it as ${dialect.queries.jsonOrEmptyArray}.`,
      },
    );
  }

  return (document, number) => {
    if (typeof document !== "string") return recordOf("null", "the row is NULL", [], number);
    if (jsonColumns.length === 0 || !/^\s*\{/.test(document)) return { text: document };

    let text = document.trimEnd();

    for (const name of jsonColumns) {
      const span = findMember(text, name);
      const token = span ? text.slice(span.start, span.end) : "null";
      if (token !== "null" && !token.startsWith('"')) continue;

      const json = token === "null" ? "[]" : unquote(token);
      if (!isValidJson(json)) return recordOf(document, invalidJsonReason(name), key, number);

      text = span ? text.slice(0, span.start) + json + text.slice(span.end) : withMember(text, name, json);
    }

    return { text };
  };
}

function invalidJsonReason(column: string): string {
  return `the column ${column} is not valid JSON`;
}

function withMember(object: string, name: string, json: string): string {
  if (!object.endsWith("}")) return object;

  return `${object.slice(0, -1)}${/^\s*\{\s*\}$/.test(object) ? "" : ","}${stringJson(name)}:${json}}`;
}

function recordOf(
  text: string,
  reason: string | undefined,
  key: readonly string[],
  number: number,
): SourceRecord {
  if (reason === undefined) return { text };

  const values = key.map((name) => {
    const span = findMember(text, name);
    return `${name} ${span ? shorten(text.slice(span.start, span.end)) : "NULL"}`;
  });

  return { text, broken: { reason, position: values.join(", ") || `row ${number}` } };
}
