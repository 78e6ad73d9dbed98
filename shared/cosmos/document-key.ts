import { isObject, type Json, parseJson, valueAt } from "../json/value.js";

const PATH_STEP = /\/(?:"([^"]+)"|([^/]+))/g;

export interface DocumentName {
  readonly id: string;
  readonly partitionKey: Json[];
}

/** Each path as property names: `/ship/"zip code"` is `["ship", "zip code"]`. */
export function partitionKeyPaths(settings: { readonly partitionKey: readonly string[] }): string[][] {
  return settings.partitionKey.map((path) =>
    Array.from(path.matchAll(PATH_STEP), ([, quoted, plain]) => quoted ?? plain ?? ""),
  );
}

export function partitionValues(document: Json, paths: readonly string[][]): (Json | undefined)[] {
  return paths.map((path) => valueAt(document, path));
}

/** A document's id and partition key, which are unique in its container. Stored in ledgers, so it must not change. */
export function documentKey(id: string, values: readonly (Json | undefined)[]): string {
  return JSON.stringify([id, ...values]);
}

export function parseDocumentKey(key: string): DocumentName {
  const [id, ...partitionKey] = JSON.parse(key);

  return { id, partitionKey };
}

export function idOfKey(key: string): string {
  return JSON.parse(key)[0];
}

/** The partition key in a `documentKey`. Most are one plain string, which is cut out, since `JSON.parse` interns short ones. */
export function partitionKeyIn(key: string): Json[] {
  const idEnd = key.indexOf('"', 2);
  const isOneString = key.startsWith('","', idEnd) && key.indexOf('"', idEnd + 3) === key.length - 2;

  return isOneString && !key.includes("\\") ? [key.slice(idEnd + 3, -2)] : JSON.parse(key).slice(1);
}

/** How the service names the partition key value of a document that has no plain value at the path. */
export const NO_VALUE = {};

export function addressable(value: Json | undefined): Json {
  return value === undefined || (typeof value === "object" && value !== null) ? NO_VALUE : value;
}

/** Undefined for a line that is not an object with an id. */
export function readDocumentName(line: string, paths: readonly string[][]): DocumentName | undefined {
  const document = parseJson(line);
  if (!isObject(document) || typeof document.id !== "string") return undefined;

  return { id: document.id, partitionKey: partitionValues(document, paths).map(addressable) };
}

/** Undefined when the line does not say which document it is. */
export function keyOfLine(line: string, paths: readonly string[][]): string | undefined {
  const name = readDocumentName(line, paths);

  return name && !name.partitionKey.includes(NO_VALUE) ? documentKey(name.id, name.partitionKey) : undefined;
}

/** For a rejected record, whose partition key may be missing or wrong. */
export function idOfLine(line: string): string | undefined {
  return readDocumentName(line, [])?.id;
}
