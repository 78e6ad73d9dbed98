// Nearly every line of a run is like those before it. Matching it with a pattern is many times faster than walking it.

import { TIME_PATTERNS } from "../../../shared/delta/values/plain-values.js";
import type { NumberFacts, Shape } from "../../../shared/delta/values/shape.js";
import { SHORT_NUMBER } from "../../../shared/json/numbers.js";

/** Without an escaped surrogate, which may be half of a pair. */
const STRING = String.raw`"[^"\\]*(?:\\(?!u[dD]).[^"\\]*)*"`;

const NOTHING = "(?!)";

/** A line that matches is valid JSON and would not change the shape. A line that does not match must be walked. */
export function knownLines(shape: Shape): RegExp {
  return new RegExp(`^${patternOf(shape)}$`);
}

function patternOf(shape: Shape): string {
  switch (shape.kind) {
    case "boolean":
      return "true|false";
    case "string":
      return shape.times[0] ? TIME_PATTERNS[shape.times[0]] : STRING;
    case "number":
      return numberPattern(shape);
    case "array":
      return String.raw`\[(?:${itemPattern(shape.element)})*\]`;
    case "object": {
      const members = shape.fields.map(([name, inner]) => `(?:${namePattern(name)}:${itemPattern(inner)})?`);
      return String.raw`\{${members.join("")}\}`;
    }
    default:
      return NOTHING;
  }
}

/** A value with the comma after it, or before the bracket that ends it. */
function itemPattern(shape: Shape): string {
  return String.raw`(?:${patternOf(shape)}|null)(?:,|(?=[\]}]))`;
}

function namePattern(name: string): string {
  return JSON.stringify(name).replace(/[^\w\s]/g, (character) =>
    character < "\x80" ? `\\${character}` : character,
  );
}

function numberPattern({ wholeDigits, scale }: NumberFacts): string {
  if (wholeDigits === 0) return NOTHING;

  const fraction = scale > 0 ? String.raw`(?:\.\d{1,${scale}})?` : "";
  const notLong = wholeDigits + scale < SHORT_NUMBER ? "" : String.raw`(?![\d.]{${SHORT_NUMBER + 1}})`;

  return String.raw`-?${notLong}\d{1,${wholeDigits}}${fraction}`;
}
