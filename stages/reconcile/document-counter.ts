// Takes the measures of documents in one pass over their bytes. Nothing is decoded or built, which is what keeps
// reconciling cheap beside the other stages. It does not validate: on invalid text it ends, and counts what it met.

import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
} from "../../shared/json/characters.js";
import { unquote } from "../../shared/json/scan.js";
import type { Amounts } from "../../shared/reconcile/amounts.js";
import { formatDecimal } from "../../shared/reconcile/decimal.js";
import type { StagedMeasure } from "../../shared/reconcile/reconcilable.js";
import { ExactSum } from "./exact-sum.js";

const SPACE = 0x20;
const FIRST_OF_NULL = 0x6e;

/** A place in the documents, and the measures that are taken there. */
interface Field extends Record<StagedMeasure["kind"], ExactSum[]> {
  readonly name: string;
  readonly nameBytes: Buffer;
  readonly members: Field[];
  /** The counts of merged rows that a value here gives evidence of. */
  readonly traces: MergedRows[];
  /** How many objects have been read here. */
  objects: number;
}

/** Counts an object of the `owner` once, however many of the merged fields it has. */
interface MergedRows {
  readonly owner: Field;
  readonly sum: ExactSum;
  lastCounted: number;
}

export class DocumentCounter {
  readonly #root = newField("");
  readonly #sums = new Map<string, ExactSum>();

  constructor(measures: readonly StagedMeasure[]) {
    for (const { measure, path, kind, anyOf } of measures) {
      const sum = this.#sums.get(measure) ?? new ExactSum();

      this.#sums.set(measure, sum);

      const owner = path.reduce(memberNamed, this.#root);
      const merged = { owner, sum, lastCounted: 0 };

      if (anyOf) for (const inner of anyOf) inner.reduce(memberNamed, owner).traces.push(merged);
      else owner[kind].push(sum);
    }
  }

  /** Any record counts as one at the root, even if it is no object. */
  add(record: Buffer): void {
    const start = skipSpace(record, 0);

    countOne(this.#root.values);
    if (record[start] === OPEN_OBJECT && this.#root.members.length > 0) readObject(record, start, this.#root);
  }

  get amounts(): Amounts {
    return Object.fromEntries([...this.#sums].map(([measure, sum]) => [measure, formatDecimal(sum.value)]));
  }
}

function newField(name: string): Field {
  return {
    name,
    nameBytes: Buffer.from(name),
    members: [],
    traces: [],
    objects: 0,
    items: [],
    values: [],
    sum: [],
  };
}

function memberNamed(field: Field, name: string): Field {
  const known = field.members.find((member) => member.name === name);
  if (known) return known;

  const member = newField(name);
  field.members.push(member);

  return member;
}

function countOne(counts: readonly ExactSum[]): void {
  for (let index = 0; index < counts.length; index++) counts[index]?.addOne();
}

function countMerged(traces: readonly MergedRows[]): void {
  for (const merged of traces) {
    if (merged.lastCounted !== merged.owner.objects) merged.sum.addOne();
    merged.lastCounted = merged.owner.objects;
  }
}

// Each function below is given the position where something begins, and returns the position after it.

function readObject(bytes: Buffer, start: number, field: Field): number {
  let at = start;
  field.objects++;

  do {
    at = skipSpace(bytes, at + 1);
    if (bytes[at] !== QUOTE) break;

    const nameEnd = skipString(bytes, at);
    const member = findMember(field, bytes, at + 1, nameEnd - 1);

    at = skipSpace(bytes, skipSpace(bytes, nameEnd) + 1);
    at = skipSpace(bytes, member ? readMember(bytes, at, member) : skipValue(bytes, at));
  } while (bytes[at] === COMMA);

  return at + 1;
}

function findMember({ members }: Field, bytes: Buffer, start: number, end: number): Field | undefined {
  for (let at = start; at < end; at++) {
    if (bytes[at] === BACKSLASH) return findEscaped(members, bytes.toString("utf8", start - 1, end + 1));
  }

  for (let index = 0; index < members.length; index++) {
    const { nameBytes } = members[index] as Field;
    if (nameBytes.length !== end - start) continue;

    let same = 0;
    while (same < nameBytes.length && nameBytes[same] === bytes[start + same]) same++;
    if (same === nameBytes.length) return members[index];
  }

  return undefined;
}

function findEscaped(members: readonly Field[], token: string): Field | undefined {
  const name = unquote(token);

  return members.find((member) => member.name === name);
}

function readMember(bytes: Buffer, start: number, field: Field): number {
  if (bytes[start] === FIRST_OF_NULL) return skipValue(bytes, start);

  countOne(field.values);
  if (field.traces.length > 0) countMerged(field.traces);
  if (bytes[start] !== OPEN_ARRAY) return readItem(bytes, start, field);

  let at = skipSpace(bytes, start + 1);

  while (at < bytes.length && bytes[at] !== CLOSE_ARRAY) {
    at = skipSpace(bytes, readItem(bytes, at, field));
    if (bytes[at] !== COMMA) break;

    at = skipSpace(bytes, at + 1);
  }

  return at + 1;
}

function readItem(bytes: Buffer, start: number, field: Field): number {
  countOne(field.items);
  if (bytes[start] === OPEN_OBJECT && field.members.length > 0) return readObject(bytes, start, field);

  const end = skipValue(bytes, start);
  const quotes = bytes[start] === QUOTE ? 1 : 0;
  for (let index = 0; index < field.sum.length; index++)
    field.sum[index]?.addText(bytes, start + quotes, end - quotes);

  return end;
}

function skipSpace(bytes: Buffer, start: number): number {
  let at = start;
  while (at < bytes.length && (bytes[at] as number) <= SPACE) at++;

  return at;
}

function skipString(bytes: Buffer, start: number): number {
  for (let at = start + 1; at < bytes.length; at++) {
    const code = bytes[at];

    if (code === QUOTE) return at + 1;
    if (code === BACKSLASH) at++;
  }

  return bytes.length;
}

function skipValue(bytes: Buffer, start: number): number {
  if (bytes[start] === QUOTE) return skipString(bytes, start);

  let depth = 0;

  for (let at = start; at < bytes.length; at++) {
    const code = bytes[at] as number;

    if (code === QUOTE) {
      at = skipString(bytes, at) - 1;
    } else if (code === OPEN_OBJECT || code === OPEN_ARRAY) {
      depth++;
    } else if (code === CLOSE_OBJECT || code === CLOSE_ARRAY) {
      if (depth === 0) return at;
      if (--depth === 0) return at + 1;
    } else if (depth === 0 && (code === COMMA || code <= SPACE)) {
      return at;
    }
  }

  return bytes.length;
}
