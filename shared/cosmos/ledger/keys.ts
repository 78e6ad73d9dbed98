import { documentKey, NO_VALUE, readDocumentName } from "../document-key.js";

/** Undefined when the line does not say which document it is. */
export function keyOfLine(text: string, paths: string[][]): string | undefined {
  const name = readDocumentName(text, paths);

  return name && !name.partitionKey.includes(NO_VALUE) ? documentKey(name.id, name.partitionKey) : undefined;
}

export function idOfKey(key: string): string {
  return JSON.parse(key)[0];
}
