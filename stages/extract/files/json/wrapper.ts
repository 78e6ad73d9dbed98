// Finds the records inside a wrapper such as {"value": [...]}, holding only one of them at a time. The readers are
// generators that pause whenever the text runs out, so they follow the wrapper's structure without a state machine.

import { orFlag } from "../../../../shared/caller.js";
import { DataError, UsageError } from "../../../../shared/errors.js";
import { parseJson } from "../../../../shared/json/value.js";
import { ValueScanner } from "../../../../shared/json/value-scanner.js";
import { EVERY_MEMBER } from "../../../../shared/pipeline/files-source.js";
import { shorten } from "../../../../shared/wording.js";
import { positionOf, requireLength } from "../limits.js";
import type { SplitRecord, Splitter } from "./splitters.js";

const MAX_NAMES_SHOWN = 8;

const RECORDS_HINT = `records${orFlag("records")} names the array that holds the documents. Leave it out if they are not wrapped.`;

const FAILED_HINT =
  "The file may hold the answer to a request that failed. Export it again, or leave it out.";

type Pausing<Result> = Generator<undefined, Result, undefined>;

/** A file may hold several wrappers, in a row or in an array, as the saved pages of an API are. */
export class WrapperSplitter implements Splitter {
  readonly #name: string;
  readonly #path: readonly string[];
  readonly #scanner = new ValueScanner();
  readonly #reader = this.#readFile();
  readonly #records: SplitRecord[] = [];

  #piece = "";
  #at = 0;
  #hasEnded = false;

  constructor(name: string, path: readonly string[]) {
    this.#name = name;
    this.#path = path;
  }

  push(piece: string): SplitRecord[] {
    this.#piece = piece;
    this.#at = 0;
    this.#reader.next();

    return this.#records.splice(0);
  }

  end(): SplitRecord[] {
    this.#hasEnded = true;

    return this.push("");
  }

  *#readFile(): Pausing<void> {
    if ((yield* this.#peek()) === "\ufeff") this.#at++;
    if ((yield* this.#peek()) === undefined) throw this.#broken("the file is empty, without even a wrapper");

    for (let next = yield* this.#peek(); next !== undefined; next = yield* this.#peek()) {
      if (next === "\ufeff" || next === ",") this.#at++;
      else if (next === "[") yield* this.#readItems("]", () => this.#readAt(0));
      else yield* this.#readAt(0);
    }
  }

  /** Reads the value that so many steps of the path lead to. */
  *#readAt(steps: number): Pausing<void> {
    const step = this.#path[steps];
    const next = yield* this.#peekInside();

    if (step === undefined && next === "[") return yield* this.#readItems("]", () => this.#readRecord());
    if (step === undefined || next !== "{") return yield* this.#readOtherValue(steps, next);

    if (step !== EVERY_MEMBER) return yield* this.#readWrapper(steps);
    yield* this.#readItems("}", () => this.#readMemberAsRecord());
  }

  *#readWrapper(steps: number): Pausing<void> {
    const { line } = this.#scanner;
    const search = { steps, found: false, others: [] as string[] };

    yield* this.#readItems("}", () => this.#readMemberOfWrapper(search));
    if (search.found) return;

    // Passing over it could hide a page that failed, and holds an error in place of its records.
    const others =
      search.others.length > 0 ? `Its members include ${search.others.join(", ")}.` : "It is empty.";
    throw new UsageError(
      `${positionOf(this.#name, line)}: the object has no ${this.#path[steps]}. ${others}`,
      {
        hint: RECORDS_HINT,
      },
    );
  }

  *#readMemberOfWrapper(search: { steps: number; found: boolean; others: string[] }): Pausing<void> {
    const name = yield* this.#readName();

    if (name === this.#path[search.steps]) {
      search.found = true;
      return yield* this.#readAt(search.steps + 1);
    }

    if (search.others.length < MAX_NAMES_SHOWN) search.others.push(shorten(JSON.stringify(name), 40));
    yield* this.#readValue({ keep: false });
  }

  /** `null` is how many programs write an empty list. Further out, it is how GraphQL answers a failed query. */
  *#readOtherValue(steps: number, first: string): Pausing<void> {
    const place = positionOf(this.#name, this.#scanner.line);
    const isList = steps > 0 && (this.#path[steps] ?? EVERY_MEMBER) === EVERY_MEMBER;
    const isNull = first === "n" && (yield* this.#readValue({ keep: true })) === "null";

    if (isNull && isList) return;

    const subject = this.#path.slice(0, steps).join(".");
    if (isNull) throw new DataError(`${place}: ${subject || "the wrapper"} is null.`, { hint: FAILED_HINT });

    const wanted = steps === this.#path.length ? "an array" : "an object";

    throw new UsageError(`${place}: ${subject || "the wrapper"} is not ${wanted}.`, {
      hint:
        first === "{"
          ? `If each of its members is a document, set records: "${subject}.${EVERY_MEMBER}". For an array further in, name the way there with dots.`
          : RECORDS_HINT,
    });
  }

  *#readMemberAsRecord(): Pausing<void> {
    yield* this.#readRecord(yield* this.#readName());
  }

  *#readRecord(member?: string): Pausing<void> {
    yield* this.#peekInside();

    const { line } = this.#scanner;
    const text = yield* this.#readValue({ keep: true });

    this.#records.push({ text, line, member });
  }

  /** From an opening bracket to its closing one. */
  *#readItems(closing: string, readItem: () => Pausing<void>): Pausing<void> {
    this.#at++;

    while ((yield* this.#peekInside()) !== closing) {
      yield* readItem();

      const next = yield* this.#peekInside();
      if (next === ",") this.#at++;
      else if (next !== closing) throw this.#broken(`a comma or ${closing} is missing`);
    }

    this.#at++;
  }

  *#readName(): Pausing<string> {
    const isString = (yield* this.#peekInside()) === '"';
    const name = isString ? parseJson(yield* this.#readValue({ keep: true })) : undefined;

    if (typeof name !== "string") throw this.#broken("a member's name is missing, or is not valid JSON");
    if ((yield* this.#peekInside()) !== ":") throw this.#broken("a colon is missing");

    this.#at++;
    return name;
  }

  *#readValue({ keep }: { keep: boolean }): Pausing<string> {
    if (",]}".includes(yield* this.#peekInside())) throw this.#broken("a value is missing");

    const { line } = this.#scanner;
    let text = "";

    for (;;) {
      const end = this.#scanner.endOfValue(this.#piece, this.#at);

      if (keep) text += this.#piece.slice(this.#at, end);
      requireLength(text.length, this.#name, line);

      if (end !== undefined) {
        this.#at = end;
        return text;
      }

      if (this.#hasEnded)
        throw this.#broken(
          "the value never ends, so a quote or bracket is missing, or the file is cut off",
          line,
        );
      yield;
    }
  }

  /** The next character that is not white space. Undefined at the end of the file. */
  *#peek(): Pausing<string | undefined> {
    for (;;) {
      this.#at = this.#scanner.skipSpace(this.#piece, this.#at);
      if (this.#at < this.#piece.length || this.#hasEnded) return this.#piece[this.#at];

      yield;
    }
  }

  *#peekInside(): Pausing<string> {
    const next = yield* this.#peek();
    if (next === undefined) throw this.#broken("the file is cut off inside its wrapper");

    return next;
  }

  #broken(reason: string, line = this.#scanner.line): DataError {
    return new DataError(`${positionOf(this.#name, line)}: ${reason}.`, {
      hint: "Repair the file, or export it again.",
    });
  }
}
