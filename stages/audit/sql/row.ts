// DuckDB reads an unquoted JSON number as a double first, which rounds it. It casts a quoted one exactly.
// So each document is copied with its numbers in quotes, while its columns learn their types.

import { skipSpace, skipString, skipValue, unquote } from "../../../shared/json/scan.js";
import { isObject, parseJson } from "../../../shared/json/value.js";
import type { Column } from "./column.js";

const ESCAPE = /\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)|\\./gi;

/** The line as DuckDB is to read it. One that is no JSON object has no fields. */
export function rowOf(line: string, root: Column): string {
  if (!isObject(parseJson(line))) return "{}";

  return new RowCopy(spellOutHalfPairs(line.trim())).copy(root);
}

/** DuckDB cannot hold half a surrogate pair, so it is given the six characters of the escape. */
function spellOutHalfPairs(line: string): string {
  return /\\ud/i.test(line) ? line.replace(ESCAPE, (whole, half) => (half ? `\\${half}` : whole)) : line;
}

/** Walks valid JSON text. Each method takes the position where its value begins, and gives the one after it. */
class RowCopy {
  readonly #text: string;
  #copied = "";
  #copiedUpTo = 0;

  constructor(text: string) {
    this.#text = text;
  }

  copy(root: Column): string {
    this.#object(0, root);

    return this.#copied + this.#text.slice(this.#copiedUpTo);
  }

  #value(start: number, column: Column | undefined): number {
    const first = this.#text[start];
    if (column && first === "{") return this.#object(start, column);
    if (column && first === "[") return this.#array(start, column);

    const end = skipValue(this.#text, start);
    if (!column || first === "n") return end;

    if (first === '"') {
      column.saw("string");
    } else if (first === "t" || first === "f") {
      column.saw("boolean");
    } else {
      const token = this.#text.slice(start, end);
      column.sawNumber(token);
      this.#replace(start, end, `"${token}"`);
    }

    return end;
  }

  #object(start: number, column: Column): number {
    const text = this.#text;
    let at = skipSpace(text, start + 1);
    column.sawObject();

    while (text[at] !== "}") {
      const nameEnd = skipString(text, at);
      const field = unquote(text.slice(at, nameEnd));
      const member = column.member(field);
      if (member && member.name !== field) this.#replace(at, nameEnd, JSON.stringify(member.name));

      at = this.#next(this.#value(skipSpace(text, skipSpace(text, nameEnd) + 1), member));
    }

    return at + 1;
  }

  #array(start: number, column: Column): number {
    let at = skipSpace(this.#text, start + 1);
    column.saw("array");

    while (this.#text[at] !== "]") at = this.#next(this.#value(at, column.items()));

    return at + 1;
  }

  /** The next member or item, or the closing bracket. */
  #next(afterValue: number): number {
    const at = skipSpace(this.#text, afterValue);

    return this.#text[at] === "," ? skipSpace(this.#text, at + 1) : at;
  }

  #replace(start: number, end: number, replacement: string): void {
    this.#copied += this.#text.slice(this.#copiedUpTo, start) + replacement;
    this.#copiedUpTo = end;
  }
}
