// What the audit has learned about each field from the whole run. The load infers a schema from it, and can
// often tell that every value fits a table without looking at any.

import { MAX_DECIMAL_DIGITS } from "../../duckdb/sql-types.js";
import type { DeltaTargetSettings } from "../../pipeline/delta.js";
import { parseColumn } from "../../pipeline/delta-type.js";
import {
  arrayOf,
  type DeltaType,
  decimalOf,
  type Field,
  fieldOf,
  findField,
  INTEGER_LIMITS,
  mapOf,
  type StructType,
  structOf,
} from "../schema.js";
import { typeWithLengths } from "./lengths.js";
import type { TimeType } from "./plain-values.js";

export type NumberFacts = {
  readonly wholeDigits: number;
  readonly scale: number;
  readonly hasExponent: boolean;
  readonly isLossy: boolean;
  readonly isBeyondLong: boolean;
};

export type Shape =
  /** Nothing but nulls so far. */
  | { readonly kind: "null" }
  /** Values of several kinds, in a field whose type the `schema` setting gives. */
  | { readonly kind: "mixed" }
  | { readonly kind: "boolean" }
  | ({ readonly kind: "number" } & NumberFacts)
  /** `times` are the types that would hold every one of the strings. */
  | { readonly kind: "string"; readonly times: readonly TimeType[] }
  | { readonly kind: "array"; readonly element: Shape }
  | ObjectShape;

export type ObjectShape = { readonly kind: "object"; readonly fields: readonly (readonly [string, Shape])[] };

/** A decimal of up to 18 digits is stored in 64 bits. Later runs get room for larger amounts. */
const SMALL_PRECISION = 18;
const SPARE_DIGITS = 4;

/** DuckDB reads a bare fraction through a double, which is exact for this many digits. */
const EXACT_DOUBLE_DIGITS = 15;

export function givenColumns({ schema = {} }: DeltaTargetSettings): Field[] {
  return Object.entries(schema).map(([name, type]) => parseColumn(name, type));
}

/** The type that holds all the numbers exactly, if there is one. */
export function numberType({
  wholeDigits,
  scale,
  hasExponent,
  isLossy,
  isBeyondLong,
}: NumberFacts): string | undefined {
  const digits = wholeDigits + scale;

  if (hasExponent && !isLossy) return "double";
  if (scale === 0 && !isBeyondLong) return "long";
  if (digits + SPARE_DIGITS <= SMALL_PRECISION) return `decimal(${SMALL_PRECISION},${scale})`;
  if (digits <= MAX_DECIMAL_DIGITS) return `decimal(${MAX_DECIMAL_DIGITS},${scale})`;

  return isLossy ? undefined : "double";
}

/** Text stays text, even when it looks like a date: only then does it come back exactly as it was staged. */
export function inferType(shape: Shape): DeltaType {
  switch (shape.kind) {
    case "boolean":
      return "boolean";
    case "number":
      return numberType(shape) ?? "string";
    case "array":
      return arrayOf(inferType(shape.element));
    case "object":
      // Parquet has no struct without fields.
      return shape.fields.length === 0 ? mapOf("string", "string") : inferSchema(shape);
    default:
      return "string";
  }
}

export function inferSchema({ fields }: ObjectShape): StructType {
  return structOf(fields.map(([name, shape]) => fieldOf(name, inferType(shape))));
}

/** Whether it is certain that DuckDB would read every value of the shape exactly, as it stands, into the type. */
export function readsExactly(shape: Shape, type: DeltaType): boolean {
  if (shape.kind === "null") return true;
  if (typeof type === "string") return readsPlainExactly(shape, type);

  if (shape.kind === "array" && type.type === "array") {
    return type.containsNull && readsExactly(shape.element, type.elementType);
  }

  return (
    shape.kind === "object" &&
    type.type === "struct" &&
    type.fields.every((field) => field.nullable) &&
    shape.fields.every(([name, inner]) => {
      const field = findField(type, name);
      return field ? readsExactly(inner, typeWithLengths(field)) : inner.kind === "null";
    })
  );
}

function readsPlainExactly(shape: Shape, type: string): boolean {
  if (shape.kind === "boolean") return type === "boolean";
  if (shape.kind === "string") return type === "string" || shape.times.includes(type as TimeType);
  if (shape.kind !== "number") return false;

  const { wholeDigits, scale, hasExponent, isLossy, isBeyondLong } = shape;
  if (type === "double") return !isLossy;
  if (hasExponent) return false;

  const limit = INTEGER_LIMITS.get(type);
  if (limit) return scale === 0 && (type === "long" ? !isBeyondLong : wholeDigits < String(limit).length);

  const decimal = decimalOf(type);
  return (
    decimal !== undefined &&
    scale <= decimal.scale &&
    wholeDigits + decimal.scale <= Math.min(decimal.precision, EXACT_DOUBLE_DIGITS)
  );
}
