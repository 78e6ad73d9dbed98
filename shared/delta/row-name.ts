import { plainText, textAt } from "../json/scan.js";
import type { DeltaTargetSettings } from "../pipeline/delta.js";

/** What verify calls the row of a line: its key values as text, with commas between. Undefined when one is absent. */
export function rowNameOf(line: string, { keys, rename = {} }: DeltaTargetSettings): string | undefined {
  const fieldOf = (column: string): string =>
    Object.keys(rename).find((field) => rename[field] === column) ?? column;

  const tokens = (keys.length > 0 ? keys : ["id"]).map((key) => textAt(line, [fieldOf(key)]));

  return tokens.every((token) => token !== undefined) ? tokens.map(plainText).join(", ") : undefined;
}
