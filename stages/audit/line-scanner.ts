// Nearly every line of a run has only fields that earlier lines had. One pass over its bytes can then check that it
// is JSON, count it in the profile, and pick out the few members that the rules read, without building the document.
// The scanner gives up on any other line, and has then counted nothing: that line is for JSON.parse.

import { isUtf8 } from "node:buffer";
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
} from "../../shared/json/characters.js";
import { SHORT_NUMBER } from "../../shared/json/numbers.js";
import { unquote } from "../../shared/json/scan.js";
import {
  afterDecimal,
  afterExponent,
  afterSpace,
  afterString,
  beginLine,
  byteAt,
  INVALID,
  Literal,
} from "../../shared/json/tokens.js";
import type { Json, JsonObject } from "../../shared/json/value.js";
import {
  ARRAY,
  BOOLEAN,
  type Field,
  type FieldProfiler,
  isJsonText,
  NULL,
  NUMBER,
  OBJECT,
  STRING,
} from "./field-profiler.js";
import type { Line } from "./rules.js";

const MAX_VALUES = 65_536;

const TRUE_LITERAL = new Literal("true");
const FALSE_LITERAL = new Literal("false");
const NULL_LITERAL = new Literal("null");

const LOWER_F = 0x66;
const LOWER_N = 0x6e;
const LOWER_T = 0x74;

/** A field of the profile. It remembers which field followed it last time, so the scanner can try that name first. */
class Step {
  readonly field: Field;
  readonly index: number;
  /** The name as it is usually written, with its quotes and its colon. */
  readonly label: Literal;
  /** Its places among the members that the rules read. */
  readonly members: readonly number[];
  first: Step | undefined = undefined;
  next: Step | undefined = undefined;
  items: Step | undefined = undefined;
  lastSeenIn = 0;

  constructor(field: Field, index: number, members: readonly number[]) {
    this.field = field;
    this.index = index;
    this.label = new Literal(`${JSON.stringify(field.name)}:`);
    this.members = members;
  }
}

class ScannedLine implements Line {
  readonly #source: Buffer;
  readonly bytes: number;
  readonly document: JsonObject;
  readonly hasOnlyShortNumbers: boolean;
  readonly isShallow = true;

  constructor(source: Buffer, document: JsonObject, hasOnlyShortNumbers: boolean) {
    this.#source = source;
    this.bytes = source.length;
    this.document = document;
    this.hasOnlyShortNumbers = hasOnlyShortNumbers;
  }

  get text(): string {
    return this.#source.toString();
  }
}

export class LineScanner {
  readonly #profiler: FieldProfiler;
  readonly #members: readonly string[];
  readonly #steps = new Map<Field, Step>();
  readonly #fields: Field[] = [];
  readonly #root: Step;
  /** The step, type and detail of each value of the line. They are counted once the line has proved valid. */
  readonly #values = new Int32Array(3 * MAX_VALUES);
  #line: Buffer = Buffer.alloc(0);
  #used = 0;
  #objects = 0;

  /** Of the last line: the start and end of each member's value, or zeros where it has none. */
  readonly spans: Int32Array;
  hasOnlyShortNumbers = true;

  constructor(profiler: FieldProfiler, members: readonly string[]) {
    this.#profiler = profiler;
    this.#members = members;
    this.spans = new Int32Array(2 * members.length);
    this.#root = this.#stepOf(profiler.root);
  }

  /** Counts the line in the profile, unless it gives up on it. */
  scan(line: Buffer): boolean {
    if (!beginLine(line)) return false;

    this.#line = line;
    this.#used = 0;
    this.hasOnlyShortNumbers = true;
    for (let at = 0; at < this.spans.length; at++) this.spans[at] = 0;

    const start = afterSpace(0);
    const end = byteAt(start) === OPEN_OBJECT ? this.#object(start, this.#root) : INVALID;
    if (end === INVALID || afterSpace(end) !== line.length || !isUtf8(line)) return false;

    this.#count();
    return true;
  }

  /** The line for which `scan` has just returned true. */
  describe(): Line {
    const members: [string, Json][] = [];

    for (const [index, name] of this.#members.entries()) {
      const start = this.spans[2 * index] as number;
      if (start > 0) members.push([name, this.#valueAt(start, this.spans[2 * index + 1] as number)]);
    }

    return new ScannedLine(this.#line, Object.fromEntries(members), this.hasOnlyShortNumbers);
  }

  #count(): void {
    const document = this.#profiler.nextDocument();
    const values = this.#values;

    for (let at = 0; at < this.#used; at += 3) {
      const field = this.#fields[values[at] as number] as Field;
      field.count(document, values[at + 1] as number, values[at + 2] as number);
    }
  }

  #value(start: number, step: Step): number {
    switch (byteAt(start)) {
      case QUOTE:
        return this.#string(start, step);
      case OPEN_OBJECT:
        return this.#note(step, OBJECT, 0, this.#object(start, step));
      case OPEN_ARRAY:
        return this.#array(start, step);
      case LOWER_T:
        return this.#note(step, BOOLEAN, 0, TRUE_LITERAL.after(start));
      case LOWER_F:
        return this.#note(step, BOOLEAN, 0, FALSE_LITERAL.after(start));
      case LOWER_N:
        return this.#note(step, NULL, 0, NULL_LITERAL.after(start));
      default:
        return this.#number(start, step);
    }
  }

  #note(step: Step, type: number, detail: number, end: number): number {
    const values = this.#values;
    const at = this.#used;
    if (at === values.length) return INVALID;

    values[at] = step.index;
    values[at + 1] = type;
    values[at + 2] = detail;
    this.#used = at + 3;

    return end;
  }

  #string(start: number, step: Step): number {
    const end = afterString(start);
    if (end === INVALID) return INVALID;

    const first = byteAt(start + 1);
    const mayBeJson = first === OPEN_OBJECT || first === OPEN_ARRAY || first === BACKSLASH;

    return this.#note(step, STRING, mayBeJson && isJsonText(this.#stringAt(start, end)) ? 1 : 0, end);
  }

  #number(start: number, step: Step): number {
    const decimalEnd = afterDecimal(start);
    if (decimalEnd === INVALID) return INVALID;

    const end = afterExponent(decimalEnd);
    if (end !== decimalEnd || end - start > SHORT_NUMBER) this.hasOnlyShortNumbers = false;

    return this.#note(step, NUMBER, 0, end);
  }

  #array(start: number, step: Step): number {
    let at = afterSpace(start + 1);
    if (byteAt(at) === CLOSE_ARRAY) return this.#note(step, ARRAY, 0, at + 1);

    const itemStep = step.items ?? this.#learnItems(step);
    if (!itemStep) return INVALID;

    for (let length = 1; ; length++) {
      at = this.#value(at, itemStep);
      if (at === INVALID) return INVALID;

      at = afterSpace(at);
      if (byteAt(at) === CLOSE_ARRAY) return this.#note(step, ARRAY, length, at + 1);
      if (byteAt(at) !== COMMA) return INVALID;

      at = afterSpace(at + 1);
    }
  }

  #object(start: number, parent: Step): number {
    const object = ++this.#objects;
    let at = afterSpace(start + 1);
    if (byteAt(at) === CLOSE_OBJECT) return at + 1;

    for (let previous: Step | undefined; ; ) {
      let step: Step | undefined = previous ? previous.next : parent.first;
      let colonEnd = step ? step.label.after(at) : INVALID;

      if (colonEnd === INVALID) {
        const nameEnd = byteAt(at) === QUOTE ? afterString(at) : INVALID;
        if (nameEnd === INVALID) return INVALID;

        colonEnd = afterSpace(nameEnd) + 1;
        if (byteAt(colonEnd - 1) !== COLON) return INVALID;

        step = this.#learnStep(parent, previous, this.#stringAt(at, nameEnd));
      }

      // Of a repeated name only the last value counts.
      if (!step || step.lastSeenIn === object) return INVALID;
      step.lastSeenIn = object;
      previous = step;

      const valueStart = afterSpace(colonEnd);
      at = this.#value(valueStart, step);
      if (at === INVALID) return INVALID;
      if (step.members.length > 0) this.#keepSpan(step, valueStart, at);

      if (byteAt(at) !== COMMA) {
        at = afterSpace(at);
        if (byteAt(at) !== COMMA) return byteAt(at) === CLOSE_OBJECT ? at + 1 : INVALID;
      }

      at = afterSpace(at + 1);
    }
  }

  #keepSpan({ members }: Step, start: number, end: number): void {
    for (const index of members) {
      this.spans[2 * index] = start;
      this.spans[2 * index + 1] = end;
    }
  }

  #learnStep(parent: Step, previous: Step | undefined, name: string): Step | undefined {
    const field = parent.field.children.get(name);
    const step = field && this.#stepOf(field);

    if (previous) previous.next = step;
    else parent.first = step;

    return step;
  }

  #learnItems(array: Step): Step | undefined {
    const field = array.field.children.get(null);
    array.items = field && this.#stepOf(field);

    return array.items;
  }

  #stepOf(field: Field): Step {
    let step = this.#steps.get(field);

    if (!step) {
      const members = this.#members.flatMap((name, index) =>
        field.level === 1 && name === field.name ? index : [],
      );

      step = new Step(field, this.#fields.length, members);
      this.#steps.set(field, step);
      this.#fields.push(field);
    }

    return step;
  }

  #valueAt(start: number, end: number): Json {
    return this.#line[start] === QUOTE
      ? this.#stringAt(start, end)
      : JSON.parse(this.#line.toString("utf8", start, end));
  }

  #stringAt(start: number, end: number): string {
    const text = this.#line.toString("utf8", start + 1, end - 1);

    return text.includes("\\") ? unquote(`"${text}"`) : text;
  }
}
