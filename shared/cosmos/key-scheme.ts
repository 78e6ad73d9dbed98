import type { KeyScheme } from "../run/key-file.js";
import { keyOfLine, partitionKeyPaths } from "./document-key.js";

/** For reading the key files of a run that goes to a container with this partition key. */
export function cosmosKeys(settings: { readonly partitionKey: readonly string[] }): KeyScheme {
  const paths = partitionKeyPaths(settings);

  return { definition: { type: "cosmos", paths }, keyOf: (text) => keyOfLine(text, paths) };
}
