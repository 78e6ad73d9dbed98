// `as` and `round` work on a value's JSON text, so they give the same on every route and lose no digit.

import { compact, unquote } from "../../../../shared/json/scan.js";
import type { Cast } from "../../../../shared/pipeline/mapping.js";
import { shorten } from "../../../../shared/wording.js";
import type { Dialect } from "../../sql/dialect/dialect.js";
import type { ColumnType, TypeKind } from "../../sql/dialect/types.js";
import { isValidJson, stringJson } from "../../sql/json-text.js";
import type { Value } from "./mapping.js";

/** Receives the reason for the first conversion that fails in the current document. */
export interface ConversionFailure {
  reason?: string;
}

export type Conversion = (json: string, failure: ConversionFailure) => string;

const DECIMAL = /^([+-]?)(?=\.?\d)0*(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,3}))?$/;
const TRUE = /^(true|t|yes|y|on)$/i;
const FALSE = /^(false|f|no|n|off)$/i;

export function isFloat(dialect: Dialect, type: ColumnType): boolean {
  return ["double", "single"].includes(dialect.types.kindOf(type));
}

export function isNumber(dialect: Dialect, type: ColumnType): boolean {
  return isFloat(dialect, type) || ["integer", "decimal", "money"].includes(dialect.types.kindOf(type));
}

/** Undefined when the value stays as it is. A value that does not convert is kept and reported as a failure. */
export function conversionOf(dialect: Dialect, value: Value): Conversion | undefined {
  const { setting, type, as, round, constant } = value;
  if (constant !== undefined) return () => constant;
  if (as === undefined && round === undefined) return undefined;

  const cast = as && CASTS[as];
  const kind = dialect.types.kindOf(type);
  const isFloating = isFloat(dialect, type);

  function convert(original: string): string | undefined {
    const json = isFloating ? shortestDigits(original, kind) : original;
    if (round === undefined) return cast?.(json);

    const rounded = roundDecimal(textOf(json).trim(), round);
    if (as === "number") return rounded;

    // NaN and the infinities have no places.
    return cast ? cast(rounded ?? json) : (rounded ?? json);
  }

  return (json, failure) => {
    const converted = convert(json);
    if (converted === undefined)
      failure.reason ??= `${setting} cannot make ${shorten(json, 40)} ${NOUNS[as ?? "number"]}`;

    return converted ?? json;
  };
}

const NOUNS: Readonly<Record<Cast, string>> = {
  string: "a string",
  number: "a number",
  boolean: "a boolean",
  json: "JSON",
};

const CASTS: Readonly<Record<Cast, (json: string) => string | undefined>> = {
  string: (json) => (json.startsWith('"') ? json : stringJson(json)),

  number(json) {
    if (json === "true" || json === "false") return json === "true" ? "1" : "0";

    const [, sign, whole, fraction, exponent] = DECIMAL.exec(textOf(json).trim()) ?? [];
    if (sign === undefined) return undefined;

    return `${sign === "-" ? sign : ""}${whole || "0"}${fraction ? `.${fraction}` : ""}${exponent ? `e${exponent}` : ""}`;
  },

  boolean(json) {
    const text = textOf(json).trim();
    if (DECIMAL.test(text)) return String(/^[^eE]*[1-9]/.test(text));

    return TRUE.test(text) || FALSE.test(text) ? String(TRUE.test(text)) : undefined;
  },

  json(json) {
    const text = textOf(json);

    return isValidJson(text) ? compact(text) : undefined;
  },
};

function textOf(json: string): string {
  return json.startsWith('"') ? unquote(json) : json;
}

/** The decimal that a person entered: 2.675, although the nearest double is 2.67499999999999982. */
function shortestDigits(json: string, kind: TypeKind): string {
  const value = Number(json);
  if (Number.isNaN(value)) return json;
  if (kind === "double") return String(value);

  let digits = 1;
  while (Math.fround(Number(value.toPrecision(digits))) !== Math.fround(value)) digits++;

  return String(Number(value.toPrecision(digits)));
}

/** Half away from zero, to exactly that many places. Undefined when the text is no number. */
export function roundDecimal(text: string, places: number): string | undefined {
  const [, sign, whole = "", fraction = "", exponent = "0"] = DECIMAL.exec(text) ?? [];
  if (sign === undefined) return undefined;

  const digits = whole + fraction;
  const keptCount = whole.length + Number(exponent) + places;
  const kept = keptCount > 0 ? digits.slice(0, keptCount).padEnd(keptCount, "0") : "";

  const units = digits.charAt(keptCount) >= "5" ? String(BigInt(`0${kept}`) + 1n) : kept.replace(/^0+/, "");
  const padded = units.padStart(places + 1, "0");
  const unsigned = places === 0 ? padded : `${padded.slice(0, -places)}.${padded.slice(-places)}`;

  return sign === "-" && units !== "" ? `-${unsigned}` : unsigned;
}
