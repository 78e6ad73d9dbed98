import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, QUOTE } from "../../json/characters.js";
import { fieldAt, skipSpace, skipString, skipValue, unquote } from "../../json/scan.js";
import { shorten } from "../../wording.js";

/**
 * A value that a table cannot hold. It may be thrown for many records, so it does not extend Error: capturing a
 * stack trace is slow.
 */
export class SchemaMismatch {
  readonly kind: "type-mismatch" | "unknown-field" | "column-name";
  readonly reason: string;

  constructor(kind: SchemaMismatch["kind"], reason: string) {
    this.kind = kind;
    this.reason = reason;
  }
}

/** Steps through valid JSON text, and gives each value as it is written, with all its digits. */
export class JsonWalker {
  readonly #text: string;
  #at: number;
  #valueStart: number;

  constructor(text: string) {
    this.#text = text;
    this.#at = this.#valueStart = skipSpace(text, 0);
  }

  /** The first character of the value that comes next. */
  peek(): string {
    return this.#text.charAt(this.#at);
  }

  /** The text of the next value, whole. */
  take(): string {
    const start = this.#at;
    this.#at =
      this.#text.charCodeAt(start) === QUOTE ? skipString(this.#text, start) : skipValue(this.#text, start);

    return this.#text.slice(start, this.#at);
  }

  /** At an array's start or after one of its values: moves to the next, or else past the end. */
  nextItem(isFirst: boolean): boolean {
    const mark = skipSpace(this.#text, this.#at);

    if (!isFirst && this.#text.charCodeAt(mark) !== COMMA) {
      this.#at = mark + 1;
      return false;
    }

    this.#at = this.#valueStart = skipSpace(this.#text, mark + 1);

    const code = this.#text.charCodeAt(this.#at);
    if (code !== CLOSE_ARRAY && code !== CLOSE_OBJECT) return true;

    this.#at++;
    return false;
  }

  /** Likewise in an object. Gives the next name, and moves to its value. */
  nextName(isFirst: boolean): string | undefined {
    if (!this.nextItem(isFirst)) return undefined;

    const name = unquote(this.take());
    this.#at = this.#valueStart = skipSpace(this.#text, skipSpace(this.#text, this.#at) + 1);

    return name;
  }

  /** The field that was reached last, such as `details[].price`. */
  get field(): string {
    return shorten(fieldAt(this.#text, this.#valueStart), 200);
  }

  /** `problem` follows the field's name and value. */
  mismatch(kind: SchemaMismatch["kind"], problem: string): SchemaMismatch {
    const value = this.#text.slice(this.#valueStart, skipValue(this.#text, this.#valueStart));

    return new SchemaMismatch(kind, `${this.field} is ${shorten(value, 60)}, ${problem}`);
  }
}
