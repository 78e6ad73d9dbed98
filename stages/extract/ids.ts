import { randomUUID } from "node:crypto";
import { findMember, plainText, type Span, skipSpace, textAt } from "../../shared/json/scan.js";
import { type IdEncoding, type IdField, parseIdTemplate } from "../../shared/pipeline/id-template.js";
import type { SourceRecord } from "./source.js";

type Template = readonly (string | IdField)[];
type IdValues = SourceRecord["idValues"];

export interface IdRule {
  /** The `id` setting. */
  readonly id: string | undefined;
  readonly key: readonly string[];
  /** For lines that may have been staged before: a usable id of the template's form is not made again. */
  readonly keepFittingIds: boolean;
}

/**
 * All but the characters that Microsoft's SDKs are tested with in an id, and a closing space or dot. `~` is escaped so
 * that two values never give one id, and `:` so that it can stand between the fields of a key.
 */
const TO_ESCAPE = /[^\p{L}\p{M}\p{N} ,=.+@()^${}[\]!_-]|[ .]$/gu;

function escapeBytes(character: string): string {
  return bytesOf(character).toString("hex").toUpperCase().replace(/../g, "~$&");
}

/** UTF-8, but half of a surrogate pair gets three bytes of its own. Node would turn every such half into U+FFFD. */
function bytesOf(character: string): Buffer {
  if (!/\p{Surrogate}/u.test(character)) return Buffer.from(character);

  const unit = character.charCodeAt(0);
  return Buffer.from([0xe0 | (unit >> 12), 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f)]);
}

const ENCODERS: Readonly<Record<IdEncoding, (value: string) => string>> = {
  url: (value) => encodeURIComponent(Buffer.from(value).toString()),
  base64url: (value) => Buffer.from(value).toString("base64url"),
  trim: (value) => value.trim(),
  escape: (value) => value.replace(TO_ESCAPE, escapeBytes),
};

/** Matches `"id"`, and any `\u006` escape, which could spell one of its letters. */
const MAY_NAME_ID = /"id"|\\u006/;

const UUID = /^"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"$/;

/** Gives documents their id. One that cannot be made is left out, for the audit to report: none is ever invented. */
export function idGiver({ id, key, keepFittingIds }: IdRule): (text: string, values: IdValues) => string {
  const template: Template = id === undefined ? keyTemplate(key) : parseIdTemplate(id);
  const form = id === "uuid" ? UUID : formOf(template);

  return (text, values) => {
    const span = findId(text);
    const own = span && text.slice(span.start, span.end);

    if (id === undefined && own !== undefined && own !== "null") {
      return /^[-\d]/.test(own) ? withId(text, span, `"${own}"`) : text;
    }

    if (keepFittingIds && own !== undefined && form.test(own)) return text;

    const made = id === "uuid" ? randomUUID() : fillTemplate(template, text, values);
    if (made !== undefined) return withId(text, span, JSON.stringify(made));

    // The source's own `id` field must not pass for the id that the template should have given.
    return span ? withId(text, span, "null") : text;
  };
}

function keyTemplate(key: readonly string[]): Template {
  return key.flatMap((field, index) => [index === 0 ? "" : "-", { field, encodings: [] }]);
}

function formOf(template: Template): RegExp {
  const pieces = template.map((piece) =>
    typeof piece === "string" ? piece.replace(/[^\w\s]/g, "\\$&") : "[^/\\\\?#]+",
  );

  return new RegExp(`^"${pieces.join("")}"$`);
}

function findId(text: string): Span | undefined {
  // Most source rows have no id, and a search of the text shows that far sooner than a scan.
  return MAY_NAME_ID.test(text) ? findMember(text, "id") : undefined;
}

/** Undefined when a field is missing, NULL, or no plain value. */
export function fillTemplate(template: Template, text: string, values: IdValues): string | undefined {
  let id = "";

  for (const piece of template) {
    const value = typeof piece === "string" ? piece : valueOfField(piece, text, values);
    if (value === undefined) return undefined;

    id += value;
  }

  return template.length === 0 ? undefined : id;
}

function valueOfField({ field, encodings }: IdField, text: string, values: IdValues): string | undefined {
  const token =
    textAt(text, [field]) ??
    (field.includes(".") ? textAt(text, field.split(".")) : undefined) ??
    (values && Object.hasOwn(values, field) ? values[field] : undefined);
  if (token === undefined || /^(null|[[{]|$)/.test(token)) return undefined;

  const value = plainText(token);
  return encodings.reduce((encoded, encoding) => ENCODERS[encoding as IdEncoding](encoded), value);
}

function withId(text: string, span: Span | undefined, token: string): string {
  if (span) return text.slice(0, span.start) + token + text.slice(span.end);

  const isEmpty = text[skipSpace(text, 1)] === "}";
  return `{"id":${token}${isEmpty ? "" : ","}${text.slice(1)}`;
}
