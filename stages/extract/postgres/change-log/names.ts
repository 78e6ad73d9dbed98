// The names of what the server holds for a sync. A slot's name may have only 63 small letters, digits and underscores.

import { fingerprint } from "../../../../shared/fingerprint.js";

export const NAME_PREFIX = "sql2cosmos_";

const MAX_NAME_LENGTH = 40;
const HASH_LENGTH = 8;

/** A pipeline's name that does not fit gets a hash, so that `a-b` and `a.b` stay apart. */
export function publicationName(pipeline: string): string {
  const plain = pipeline.toLowerCase().replace(/[^a-z0-9_]/g, "_");
  if (plain === pipeline && plain.length <= MAX_NAME_LENGTH) return NAME_PREFIX + plain;

  return withHash(NAME_PREFIX + plain.slice(0, MAX_NAME_LENGTH - HASH_LENGTH - 1), pipeline);
}

/** All databases of a server share the names of slots, and one sync may read several of them. */
export function slotName(publication: string, syncId: string, database: string): string {
  return withHash(publication, [syncId, database]);
}

export function areOfOnePipeline(slot: string, other: string): boolean {
  return slot.slice(0, -HASH_LENGTH) === other.slice(0, -HASH_LENGTH);
}

function withHash(name: string, value: unknown): string {
  return `${name}_${fingerprint(value).slice(0, HASH_LENGTH)}`;
}
