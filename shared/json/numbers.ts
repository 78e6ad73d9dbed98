import { type Span, skipString } from "./scan.js";

const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y;

/**
 * The class is repeated because V8 can then skip ahead. With `{16}` it tries every position, which is fifteen
 * times slower.
 */
const SIXTEEN_DIGITS = new RegExp("[0-9.]".repeat(16));
const HUGE_EXPONENT = /\d[eE][+-]?0*[1-9]\d\d/;

const MAX_DOUBLE_DIGITS = 17;

/** No number this short, and without an exponent, is lossy or beyond a long. */
export const SHORT_NUMBER = 15;

/** A double holds any 15 digits, so only a longer number or a huge exponent can be lossy. */
function mayHoldLossy(text: string): boolean {
  return SIXTEEN_DIGITS.test(text) || HUGE_EXPONENT.test(text);
}

function significantDigits(token: string): string {
  const digits = token.replace(/[eE].*|[-.]/g, "");

  let start = 0;
  let end = digits.length;
  while (digits[start] === "0") start++;
  while (end > start && digits[end - 1] === "0") end--;

  return digits.slice(start, end);
}

/** Whether storing the number as a double would change its digits, trailing zeros aside. */
export function isLossy(token: string): boolean {
  const value = Number(token);
  if (!Number.isFinite(value)) return true;

  const digits = significantDigits(token);
  if (digits === significantDigits(String(value))) return false;

  // SQL Server prints a float with a fixed count of digits (0.1 is 1.0000000000000001e-001): still that double.
  const isPrintedDouble =
    /e/i.test(token) &&
    digits.length <= MAX_DOUBLE_DIGITS &&
    digits === significantDigits(value.toPrecision(digits.length));

  return !isPrintedDouble;
}

export function findLossyNumbers(text: string): Span[] {
  const spans: Span[] = [];
  if (!mayHoldLossy(text)) return spans;

  for (let at = 0; at < text.length; ) {
    const character = text.charAt(at);

    if (character === '"') {
      at = skipString(text, at);
    } else if (character === "-" || (character >= "0" && character <= "9")) {
      NUMBER.lastIndex = at;
      const token = NUMBER.exec(text)?.[0] ?? character;

      if (mayHoldLossy(token) && isLossy(token)) spans.push({ start: at, end: at + token.length });
      at += token.length;
    } else {
      at++;
    }
  }

  return spans;
}

export function quoteLossyNumbers(text: string): string {
  let result = "";
  let kept = 0;

  for (const { start, end } of findLossyNumbers(text)) {
    result += `${text.slice(kept, start)}"${text.slice(start, end)}"`;
    kept = end;
  }

  return result + text.slice(kept);
}
