// Writes values as FOR JSON does, so that the same data gives the same line from every database.

import { parseJson } from "../../../shared/json/value.js";

/** A control character, quote, slash or backslash. */
const NEEDS_ESCAPE = /[^ !#-.0-[\]-\uffff]/;
const ZERO_FRACTION = /\.0+(?!\d)/;

export function stringJson(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text).replaceAll("/", "\\/") : `"${text}"`;
}

/** A date or time in ISO 8601, without a fraction of a second that is zero and with `Z` for no offset. */
export function temporalJson(text: string): string {
  const short = text.replace(ZERO_FRACTION, "");

  return short.endsWith("+00:00") ? `"${short.slice(0, -6)}Z"` : `"${short}"`;
}

/** FOR JSON's 16 digits, and a 17th for the doubles that need it. `text` must hold every bit. */
export function doubleJson(text: string): string {
  const value = Number(text);

  return scientific(value, Number(value.toExponential(15)) === value ? 15 : 16);
}

/** FOR JSON's 8 digits, and a 9th for the singles that need it. */
export function singleJson(text: string): string {
  const value = Math.fround(Number(text));

  return scientific(value, Math.fround(Number(value.toExponential(7))) === value ? 7 : 8);
}

function scientific(value: number, decimals: number): string {
  // JSON has no number for NaN or infinity.
  if (!Number.isFinite(value)) return `"${value}"`;

  const text = value.toExponential(decimals).replace(/\d+$/, (exponent) => exponent.padStart(3, "0"));
  return Object.is(value, -0) ? `-${text}` : text;
}

export function isValidJson(text: string): boolean {
  return parseJson(text) !== undefined;
}
