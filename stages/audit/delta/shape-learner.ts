import { JsonWalker, SchemaMismatch } from "../../../shared/delta/values/json-walker.js";
import {
  isTime,
  isWellFormed,
  TIME_TYPES,
  type TimeType,
} from "../../../shared/delta/values/plain-values.js";
import { numberType, type Shape } from "../../../shared/delta/values/shape.js";
import { formatNumber } from "../../../shared/wording.js";
import { knownLines } from "./known-lines.js";
import { NO_NUMBERS, withNumber } from "./number-facts.js";

const MAX_FIELDS = 10_000;
const MAX_DEPTH = 32;

/** Compiling a pattern costs about as much as walking this many lines. */
const WALKS_BEFORE_PATTERN = 200;

/** A pattern's stack grows with the line, and its code with the fields. */
const MAX_MATCHED_LINE_LENGTH = 100_000;
const MAX_MATCHED_FIELDS = 500;

const KINDS: Readonly<Record<string, Shape["kind"]>> = {
  '"': "string",
  "{": "object",
  "[": "array",
  t: "boolean",
  f: "boolean",
  n: "null",
};

/** A shape while it is being learned. */
class Slot {
  kind: Shape["kind"] = "null";
  numbers = NO_NUMBERS;
  times: readonly TimeType[] = TIME_TYPES;
  element: Slot | undefined;
  readonly fields = new Map<string, Slot>();
  /** The fields' names, in the order in which documents have them. */
  order: readonly string[] = [];
  lastSeenIn = 0;
  /** Whether the `schema` setting names its type, so that its values need not agree with each other. */
  readonly isGiven: boolean;

  constructor(isGiven: boolean) {
    this.isGiven = isGiven;
  }

  shape(): Shape {
    const { kind } = this;

    if (kind === "number") return { kind, ...this.numbers };
    if (kind === "string") return { kind, times: this.times };
    if (kind === "array") return { kind, element: this.element?.shape() ?? { kind: "null" } };
    if (kind !== "object") return { kind };

    return { kind, fields: this.order.map((name) => [name, (this.fields.get(name) as Slot).shape()]) };
  }
}

/**
 * Learns the shape of a run line by line. A line that contradicts the earlier ones is rejected, and leaves the
 * shape unchanged.
 */
export class ShapeLearner {
  readonly #root = new Slot(false);
  readonly #undo: (() => void)[] = [];
  readonly #given: ReadonlyMap<string, "learn" | "skip">;
  #known: RegExp | undefined;
  #walksSinceChange = 0;
  #fields = 0;
  #objects = 0;
  /** Grows whenever a line changes the shape. */
  changes = 0;

  /** `given` has the columns whose type is known, and says of each whether there is anything to learn about it. */
  constructor(given: ReadonlyMap<string, "learn" | "skip">) {
    this.#root.kind = "object";
    this.#given = given;
  }

  shape(): Shape {
    return this.#root.shape();
  }

  learn(text: string): SchemaMismatch | undefined {
    if (text.length <= MAX_MATCHED_LINE_LENGTH && this.#known?.test(text)) return undefined;

    this.#undo.length = 0;

    try {
      this.#value(new JsonWalker(text), this.#root, 0);
      this.changes += this.#undo.length;
      this.#renewPattern();

      return undefined;
    } catch (error) {
      if (!(error instanceof SchemaMismatch)) throw error;

      for (const undo of this.#undo.reverse()) undo();
      return error;
    }
  }

  /**
   * An outdated pattern is still correct, and only matches fewer lines. So a new one is compiled only once the
   * shape has stopped changing.
   */
  #renewPattern(): void {
    this.#walksSinceChange = this.#undo.length > 0 ? 0 : this.#walksSinceChange + 1;

    if (this.#walksSinceChange === WALKS_BEFORE_PATTERN && this.#fields <= MAX_MATCHED_FIELDS) {
      this.#known = knownLines(this.shape());
    }
  }

  #value(walker: JsonWalker, slot: Slot, depth: number): void {
    const kind = KINDS[walker.peek()] ?? "number";
    if (kind !== slot.kind && kind !== "null") this.#changeKind(walker, slot, kind);

    if (depth > MAX_DEPTH)
      throw new SchemaMismatch("type-mismatch", `${walker.field} is nested over ${MAX_DEPTH} deep`);

    if (kind !== slot.kind || kind === "null" || kind === "boolean") walker.take();
    else if (kind === "string") this.#string(walker, slot);
    else if (kind === "number") this.#number(walker, slot);
    else if (kind === "array") this.#array(walker, slot, depth);
    else this.#object(walker, slot, depth);
  }

  #changeKind(walker: JsonWalker, slot: Slot, kind: Shape["kind"]): void {
    if (slot.kind === "mixed") return;

    if (slot.kind !== "null" && !slot.isGiven) {
      throw walker.mismatch("type-mismatch", `but earlier documents have ${slot.kind}s there`);
    }

    this.#set(slot, "kind", slot.kind === "null" ? kind : "mixed");
  }

  #string(walker: JsonWalker, slot: Slot): void {
    const token = walker.take();
    if (!isWellFormed(token))
      throw walker.mismatch("type-mismatch", "with half a surrogate pair, which UTF-8 lacks");

    // The types are ordered narrowest first, so a string that fits one also fits those after it.
    const [narrowest] = slot.times;
    if (narrowest && !isTime(token, narrowest)) {
      this.#set(
        slot,
        "times",
        slot.times.filter((type) => isTime(token, type)),
      );
    }
  }

  #number(walker: JsonWalker, slot: Slot): void {
    const numbers = withNumber(slot.numbers, walker.take());
    if (numbers === slot.numbers) return;

    if (!slot.isGiven && numberType(numbers) === undefined) {
      throw walker.mismatch(
        "type-mismatch",
        "and neither a decimal of 38 digits nor a double holds all its values",
      );
    }

    this.#set(slot, "numbers", numbers);
  }

  #array(walker: JsonWalker, slot: Slot, depth: number): void {
    const element = slot.element ?? new Slot(slot.isGiven);
    if (!slot.element) this.#set(slot, "element", element);

    for (let more = walker.nextItem(true); more; more = walker.nextItem(false)) {
      this.#value(walker, element, depth + 1);
    }
  }

  #object(walker: JsonWalker, slot: Slot, depth: number): void {
    const object = ++this.#objects;
    let previous = "";

    for (let name = walker.nextName(true); name !== undefined; name = walker.nextName(false)) {
      const field = slot.fields.get(name) ?? this.#addField(walker, slot, name, previous);
      if (field.lastSeenIn === object)
        throw new SchemaMismatch("column-name", `${walker.field} occurs twice`);

      field.lastSeenIn = object;
      previous = name;
      this.#value(walker, field, depth + 1);
    }
  }

  #addField(walker: JsonWalker, slot: Slot, name: string, previous: string): Slot {
    const problem = this.#nameProblem(slot, name);
    if (problem) throw new SchemaMismatch("column-name", `${walker.field || '""'} ${problem}`);

    const given = slot === this.#root ? this.#given.get(name) : undefined;
    const field = new Slot(slot.isGiven || given !== undefined);
    if (given === "skip") field.kind = "mixed";

    slot.fields.set(name, field);
    this.#set(slot, "order", slot.order.toSpliced(previous ? slot.order.indexOf(previous) + 1 : 0, 0, name));

    this.#fields++;
    this.#undo.push(() => {
      slot.fields.delete(name);
      this.#fields--;
    });

    return field;
  }

  #nameProblem(slot: Slot, name: string): string | undefined {
    if (name === "" || name.includes("\0") || !name.isWellFormed()) return "cannot be a column's name";
    if (this.#fields >= MAX_FIELDS) return `would be one of over ${formatNumber(MAX_FIELDS)} columns`;

    const taken = [...slot.order, ...(slot === this.#root ? this.#given.keys() : [])];
    const twin = taken.find((other) => other !== name && other.toLowerCase() === name.toLowerCase());
    return twin && `differs from ${twin} only in case, and columns must differ in more`;
  }

  #set<Key extends "kind" | "numbers" | "times" | "element" | "order">(
    slot: Slot,
    key: Key,
    value: Slot[Key],
  ): void {
    const old = slot[key];

    slot[key] = value;
    this.#undo.push(() => {
      slot[key] = old;
    });
  }
}
