import { INTEGER_LIMITS } from "../../../shared/delta/schema.js";
import { digitsOf, isWithin } from "../../../shared/delta/values/plain-values.js";
import type { NumberFacts } from "../../../shared/delta/values/shape.js";
import { isLossy, SHORT_NUMBER } from "../../../shared/json/numbers.js";

export const NO_NUMBERS: NumberFacts = {
  wholeDigits: 0,
  scale: 0,
  hasExponent: false,
  isLossy: false,
  isBeyondLong: false,
};

/** The facts updated with this number. Returns the same object if nothing changes. */
export function withNumber(known: NumberFacts, token: string): NumberFacts {
  const seen = factsOf(token);

  const isKnown =
    seen.wholeDigits <= known.wholeDigits &&
    seen.scale <= known.scale &&
    seen.hasExponent <= known.hasExponent &&
    seen.isLossy <= known.isLossy &&
    seen.isBeyondLong <= known.isBeyondLong;
  if (isKnown) return known;

  return {
    wholeDigits: Math.max(known.wholeDigits, seen.wholeDigits),
    scale: Math.max(known.scale, seen.scale),
    hasExponent: known.hasExponent || seen.hasExponent,
    isLossy: known.isLossy || seen.isLossy,
    isBeyondLong: known.isBeyondLong || seen.isBeyondLong,
  };
}

/**
 * Trailing zeros count towards the scale, so that `money` gives four decimals whatever the amounts in this run
 * are.
 */
function factsOf(token: string): NumberFacts {
  const hasExponent = token.includes("e") || token.includes("E");
  const point = token.indexOf(".");
  const scale = point === -1 ? 0 : token.length - point - 1;

  if (token.length <= SHORT_NUMBER && !hasExponent) {
    const wholeDigits = (point === -1 ? token.length : point) - (token.startsWith("-") ? 1 : 0);
    return { wholeDigits, scale, hasExponent, isLossy: false, isBeyondLong: false };
  }

  const digits = digitsOf(token) ?? { sign: "", whole: "", fraction: "" };

  return {
    wholeDigits: digits.whole.length,
    scale: hasExponent ? digits.fraction.length : scale,
    hasExponent,
    isLossy: isLossy(token),
    isBeyondLong: !isWithin(digits, INTEGER_LIMITS.get("long") ?? 0n),
  };
}
