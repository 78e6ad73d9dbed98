import { flag, orFlag } from "../../../shared/caller.js";
import { DataError } from "../../../shared/errors.js";
import { skipString } from "../../../shared/json/scan.js";
import { formatNumber } from "../../../shared/wording.js";

/** In characters. This is eight times the largest document that Cosmos DB accepts. */
const MAX_RECORD_LENGTH = 16 * 1024 * 1024;

/** Well above the 128 levels that Cosmos DB accepts. */
const MAX_RECORD_DEPTH = 1000;

/** More than a document of 2 MB can hold. Parsed, each takes some 60 bytes, where its text may take three. */
const MAX_RECORD_PARTS = 1_000_000;

export function positionOf(name: string, line: number): string {
  return `${name}, line ${line}`;
}

/** A rejected record is stored whole. One that is too long to keep in memory therefore stops the extract. */
export function requireLength(length: number, name: string, line: number): void {
  if (length <= MAX_RECORD_LENGTH) return;

  const limit = formatNumber(MAX_RECORD_LENGTH);
  throw new DataError(
    `${positionOf(name, line)}: the record is longer than the limit of ${limit} characters.`,
    {
      hint: `Look for a quote or bracket that is never closed. If the documents are wrapped, as in {"value": [...]}, set records: value${orFlag("records")}.`,
    },
  );
}

/** Why parsing the text would take too much memory, if it would. */
export function sizeProblem(text: string): string | undefined {
  if (text.length <= 2 * MAX_RECORD_DEPTH) return undefined;

  for (let at = 0, depth = 0, parts = 0; at < text.length; at++) {
    const character = text[at];
    const opens = character === "{" || character === "[";

    if (character === '"') at = skipString(text, at) - 1;
    if (character === "}" || character === "]") depth--;

    if (opens && ++depth > MAX_RECORD_DEPTH)
      return `the record is nested more than ${formatNumber(MAX_RECORD_DEPTH)} deep`;

    if ((opens || character === ":") && ++parts > MAX_RECORD_PARTS) {
      return `the record has more than ${formatNumber(MAX_RECORD_PARTS)} objects, arrays and members; if it wraps the documents, name their array in records (or ${flag("records")})`;
    }
  }

  return undefined;
}
