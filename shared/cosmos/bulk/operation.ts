import { textAt } from "../../json/scan.js";
import type { Json } from "../../json/value.js";
import { sumOf } from "../../sum-of.js";
import { NO_VALUE } from "../document-key.js";

export type WriteType = "Upsert" | "Create";

interface Addressed {
  readonly partitionKey: readonly Json[];
  /** About its size in a batch, plus that of the document which a read is expected to return. */
  readonly bytes: number;
}

export interface WriteOperation extends Addressed {
  readonly type: WriteType;
  /** Sent unchanged, so no number is rounded. The queue that it waits in replaces it with a copy. */
  document: Buffer;
  /** The document's line in its part, or 0 if it belongs to no run. */
  readonly line: number;
}

export interface NamingOperation extends Addressed {
  readonly type: "Read" | "Delete";
  readonly id: string;
}

export type Operation = WriteOperation | NamingOperation;

type Values = readonly (Json | undefined)[];

/** An operation in a batch, without its partition key and its document or id. */
const ENVELOPE_BYTES = 64;

/** Printable ASCII without a quote or a backslash. */
const NEEDS_NO_ESCAPE = /^[ !#-[\]-~]*$/;

export function writeOperation(type: WriteType, document: Buffer, values: Values, line = 0): WriteOperation {
  const partitionKey = values.map(keyValue);

  return { type, partitionKey, document, line, bytes: envelopeBytes(partitionKey) + document.length };
}

export function readOperation(id: string, values: Values, expectedBytes = 0): Operation {
  return byId("Read", id, values, expectedBytes);
}

export function deleteOperation(id: string, values: Values): Operation {
  return byId("Delete", id, values, 0);
}

export function isWrite(operation: Operation): operation is WriteOperation {
  return operation.type === "Upsert" || operation.type === "Create";
}

/** The partition key of a document that has no key file, found without parsing the rest of it. */
export function partitionValuesOf(text: string, paths: readonly string[][]): Values {
  return paths.map((path) => {
    const token = textAt(text, path);

    return token === undefined ? undefined : JSON.parse(token);
  });
}

export function batchBody(operations: readonly Operation[]): Buffer {
  const openings = operations.map((operation, index) => (index === 0 ? "[" : "},") + opening(operation));
  const closing = "}]";

  const documentBytes = sumOf(operations, (operation) =>
    isWrite(operation) ? operation.document.length : 0,
  );
  const body = Buffer.allocUnsafe(Buffer.byteLength(openings.join("") + closing) + documentBytes);
  let at = 0;

  operations.forEach((operation, index) => {
    at += body.write(openings[index] as string, at);
    if (!isWrite(operation)) return;

    body.set(operation.document, at);
    at += operation.document.length;
  });

  body.write(closing, at);
  return body;
}

/** All of an operation that comes before its document and its closing brace. */
function opening(operation: Operation): string {
  const key = quotedKey(operation.partitionKey);
  const last = isWrite(operation) ? '"resourceBody":' : `"id":${JSON.stringify(operation.id)}`;

  return `{"operationType":"${operation.type}","partitionKey":${key},${last}`;
}

/** A batch takes the key's JSON inside a string. Most keys are one plain string, which is much quicker to write by hand. */
function quotedKey(partitionKey: readonly Json[]): string {
  const value = partitionKey[0];
  const isPlain = partitionKey.length === 1 && typeof value === "string" && NEEDS_NO_ESCAPE.test(value);

  return isPlain ? `"[\\"${value}\\"]"` : JSON.stringify(JSON.stringify(partitionKey));
}

function byId(type: NamingOperation["type"], id: string, values: Values, expectedBytes: number): Operation {
  const partitionKey = values.map(keyValue);

  return { type, partitionKey, id, bytes: envelopeBytes(partitionKey) + id.length + expectedBytes };
}

/** An estimate will do, since a batch is a tenth of the size that the service takes. */
function envelopeBytes(partitionKey: readonly Json[]): number {
  let bytes = ENVELOPE_BYTES;
  for (const value of partitionKey) if (typeof value === "string") bytes += value.length;

  return bytes;
}

/** JSON.stringify writes -0 as 0, so it must be hashed as 0. */
function keyValue(value: Json | undefined): Json {
  if (value === undefined) return NO_VALUE;

  return value === 0 ? 0 : value;
}
