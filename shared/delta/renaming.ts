// Turns a document's fields into a table's columns. The audit, the load and verify all see lines only after this.

import { plainText, textAt } from "../json/scan.js";
import type { DeltaTargetSettings } from "../pipeline/delta.js";
import { JsonWalker } from "./values/json-walker.js";

export type LineRewriter = (text: string) => string;

/** Applies `rename` to the top-level fields of a valid line. Values keep their text. */
export function renamer({ rename }: DeltaTargetSettings): LineRewriter | undefined {
  if (!rename) return undefined;

  const names = new Map(Object.entries(rename));
  return (text) => renameFields(text, names);
}

/**
 * Every document is given an id, made of its key. One that only repeats the keys says nothing that the row does
 * not, so it needs no column. Any other id is data, and stays.
 */
export function withoutMadeId(text: string, keys: readonly string[]): string {
  const id = textAt(text, ["id"]);
  if (id === undefined || keys.length === 0 || keys.includes("id")) return text;

  const made = keys.map((key) => plainText(textAt(text, [key]) ?? "")).join("-");
  return plainText(id) === made ? renameFields(text, NO_ID) : text;
}

/** Whether the settings alone show that `id` can have no column: `schema` lacks it, or a key such as `Id` has its name. */
export function rulesOutId({ schema, mergeSchema, keys }: DeltaTargetSettings): boolean {
  if (schema && !mergeSchema && schema.id === undefined) return true;

  return keys.some((key) => key !== "id" && key.toLowerCase() === "id");
}

const NO_ID = new Map([["id", null]]);

function renameFields(text: string, names: ReadonlyMap<string, string | null>): string {
  const walker = new JsonWalker(text);
  const members: string[] = [];

  for (let name = walker.nextName(true); name !== undefined; name = walker.nextName(false)) {
    const column = names.get(name);
    const value = walker.take();

    if (column !== null) members.push(`${JSON.stringify(column ?? name)}:${value}`);
  }

  return `{${members.join(",")}}`;
}
