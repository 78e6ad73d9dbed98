import { type Json, type JsonObject, parseJson } from "../../shared/json/value.js";
import type { FieldProfile } from "../../shared/run/audit-record.js";
import type { FieldCounts } from "../../shared/run/inspection-record.js";

/** Documents that use data as property names would otherwise grow the profile without end. */
const MAX_FIELDS = 1000;
const MAX_LEVELS = 16;

const TYPE_NAMES = ["string", "number", "boolean", "null", "object", "array"] as const;

export const STRING = 0;
export const NUMBER = 1;
export const BOOLEAN = 2;
export const NULL = 3;
export const OBJECT = 4;
export const ARRAY = 5;

/** More items than any line can hold. */
const NO_SHORTEST = 2 ** 30 - 1;

export class Field {
  readonly parent: Field | undefined;
  /** `null` for an array's items. */
  readonly name: string | null;
  readonly level: number;
  readonly children = new Map<string | null, Field>();
  readonly types = TYPE_NAMES.map(() => 0);
  documents = 0;
  lastDocument = 0;
  jsonText = 0;
  shortest = NO_SHORTEST;
  longest = 0;
  items = 0;

  constructor(parent: Field | undefined, name: string | null) {
    this.parent = parent;
    this.name = name;
    this.level = parent ? parent.level + 1 : 0;
  }

  /** `detail` is an array's length, and 1 for a string that holds JSON text. */
  count(document: number, type: number, detail: number): void {
    if (this.lastDocument !== document) {
      this.lastDocument = document;
      this.documents++;
    }

    (this.types[type] as number)++;

    if (type === ARRAY) {
      this.items += detail;
      this.shortest = Math.min(this.shortest, detail);
      this.longest = Math.max(this.longest, detail);
    } else {
      this.jsonText += detail;
    }
  }
}

/** Counts each field's types and presence. */
export class FieldProfiler {
  readonly root = new Field(undefined, "");
  /** In the order in which they were met, which decides the fields that a full profile lists. */
  readonly #fields: Field[] = [];
  #documents = 0;
  moreFields = false;

  get isFull(): boolean {
    return this.#fields.length >= MAX_FIELDS;
  }

  /** The number to give `Field.count` for the values of one more document. */
  nextDocument(): number {
    return ++this.#documents;
  }

  add(document: JsonObject): void {
    this.nextDocument();
    this.#addMembers(this.root, document);
  }

  /** A profiler that has met the same fields, and has counted nothing. */
  blank(): FieldProfiler {
    const blank = new FieldProfiler();
    blank.#meet(this.counts());

    return blank;
  }

  counts(): FieldCounts[] {
    const indexes = new Map<Field | undefined, number>(this.#fields.map((field, index) => [field, index]));

    return this.#fields.map(({ parent, name, types, documents, jsonText, shortest, longest, items }) => {
      return { parent: indexes.get(parent), name, types, documents, jsonText, shortest, longest, items };
    });
  }

  /** Adds what another profiler counted in the documents that follow this one's. */
  merge(counts: readonly FieldCounts[], moreFields: boolean): void {
    this.moreFields ||= moreFields;

    for (const [index, field] of this.#meet(counts).entries()) {
      const more = counts[index];
      if (!field || !more) continue;

      for (const [type, count] of more.types.entries()) (field.types[type] as number) += count;
      field.documents += more.documents;
      field.jsonText += more.jsonText;
      field.shortest = Math.min(field.shortest, more.shortest);
      field.longest = Math.max(field.longest, more.longest);
      field.items += more.items;
    }
  }

  /** In the order of the documents themselves: each field before those inside it. */
  fields(parent = this.root, parentPath = ""): FieldProfile[] {
    return [...parent.children.values()].flatMap((field) => {
      const step = field.name === null ? "[]" : `${parent === this.root ? "" : "."}${field.name}`;

      return [describe(field, parentPath + step), ...this.fields(field, parentPath + step)];
    });
  }

  #meet(counts: readonly FieldCounts[]): (Field | undefined)[] {
    const fields: (Field | undefined)[] = [];

    for (const { parent, name } of counts) {
      const holder = parent === undefined ? this.root : fields[parent];
      fields.push(holder && this.#fieldIn(holder, name));
    }

    return fields;
  }

  #addMembers(parent: Field, object: JsonObject): void {
    for (const name in object) this.#addValue(parent, name, object[name] ?? null);
  }

  #addValue(parent: Field, name: string | null, value: Json): void {
    const field = this.#fieldIn(parent, name);
    if (!field) return;

    const document = this.#documents;

    if (typeof value === "string") {
      field.count(document, STRING, Number(isJsonText(value)));
    } else if (typeof value === "number") {
      field.count(document, NUMBER, 0);
    } else if (typeof value === "boolean") {
      field.count(document, BOOLEAN, 0);
    } else if (value === null) {
      field.count(document, NULL, 0);
    } else if (Array.isArray(value)) {
      field.count(document, ARRAY, value.length);
      for (const item of value) this.#addValue(field, null, item);
    } else {
      field.count(document, OBJECT, 0);
      this.#addMembers(field, value as JsonObject);
    }
  }

  #fieldIn(parent: Field, name: string | null): Field | undefined {
    const known = parent.children.get(name);
    if (known) return known;

    if (this.isFull || parent.level >= MAX_LEVELS) {
      this.moreFields = true;
      return undefined;
    }

    const field = new Field(parent, name);

    parent.children.set(name, field);
    this.#fields.push(field);
    return field;
  }
}

function describe(
  { documents, types, jsonText, shortest, longest, items }: Field,
  path: string,
): FieldProfile {
  const arrays = types[ARRAY] ?? 0;

  return {
    path,
    documents,
    types: Object.fromEntries(TYPE_NAMES.flatMap((name, type) => (types[type] ? [[name, types[type]]] : []))),
    arrayLength: arrays > 0 ? { min: shortest, mean: items / arrays, max: longest } : undefined,
    jsonText: jsonText > 0 ? jsonText : undefined,
  };
}

export function isJsonText(value: string): boolean {
  // The first test is cheap. The second avoids a slow JSON.parse error for every GUID in braces.
  if ((value[0] !== "{" && value[0] !== "[") || !/^(\{\s*["}]|\[\s*[-\d"[\]{])/.test(value)) return false;

  return parseJson(value) !== undefined;
}
