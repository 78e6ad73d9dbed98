// What is known of the document under one key, and how each thing that a load did changes that.

import { contentHash } from "../../fingerprint.js";
import type { JsonObject } from "../../json/value.js";
import { valueHash } from "../value-hash.js";

/**
 * One of these, or undefined when the key has nothing of ours. Stored in ledgers, so the forms must not change.
 *
 * - `HASH`: we wrote the line with this hash.
 * - `?`: the document is ours, but it may hold anything, or be gone.
 * - `!HASH`: it equals that line, but was there before we sent it. It is not ours to delete.
 * - `~HASH,HASH`: we may have written it. It is ours only if it has one of these value hashes.
 */
export type LedgerEntry = string;

const UNCERTAIN = "?";
const NOT_OURS = "!";
const DOUBTFUL = "~";

const ENTRY = /^(\?|!?[\w-]{22}|~[\w,+/=-]+)$/;

/** Something that a load did to a key: a letter, and what follows it. */
export type Fact = string;

const KNOWN = "k";
const FOUND = "f";
const MAYBE_UPSERTED = "u";
const MAYBE_INSERTED = "i";
const MAYBE_DELETED = "d";
const DELETED = "x";

export const facts = {
  known: (entry: LedgerEntry): Fact => KNOWN + entry,
  found: (line: string): Fact => FOUND + bothHashes(line),
  maybeUpserted: (line: string): Fact => MAYBE_UPSERTED + bothHashes(line),
  maybeInserted: (line: string): Fact => MAYBE_INSERTED + bothHashes(line),
  maybeDeleted: MAYBE_DELETED,
  deleted: DELETED,
};

function bothHashes(line: string): string {
  return `${contentHash(line)} ${valueHash(JSON.parse(line))}`;
}

export function isLedgerEntry(text: string): boolean {
  return ENTRY.test(text);
}

export function afterFact(entry: LedgerEntry | undefined, fact: Fact): LedgerEntry | undefined {
  if (fact[0] === KNOWN) return fact.slice(1);

  const [hash = "", value = ""] = fact.slice(1).split(" ");

  switch (fact[0]) {
    case FOUND:
      return isOurs(entry) || valueHashesOf(entry).includes(value) ? hash : NOT_OURS + hash;
    case MAYBE_UPSERTED:
      if (isSameAs(entry, hash)) return entry;
      return isOurs(entry) ? UNCERTAIN : withDoubt(entry, value);
    case MAYBE_INSERTED:
      // An insert leaves a document that is there alone.
      return entry === undefined || isDoubtful(entry) ? withDoubt(entry, value) : entry;
    case MAYBE_DELETED:
      return isOurs(entry) ? UNCERTAIN : entry;
    default:
      return undefined;
  }
}

/** Whether the container is known to hold the line with this hash. */
export function isSameAs(entry: LedgerEntry | undefined, hash: string | undefined): boolean {
  return entry !== undefined && (entry === hash || entry === NOT_OURS + hash);
}

export function isOurs(entry: LedgerEntry | undefined): boolean {
  return entry !== undefined && !entry.startsWith(NOT_OURS) && !isDoubtful(entry);
}

/** Whether only the stored document can tell if it is ours: see `provesOurs`. */
export function isDoubtful(entry: LedgerEntry | undefined): boolean {
  return entry?.startsWith(DOUBTFUL) === true;
}

export function provesOurs(doubtful: LedgerEntry, stored: JsonObject): boolean {
  return valueHashesOf(doubtful).includes(valueHash(stored));
}

/** The entry of the pipeline that takes a key over, from the entries of all that may have written to it. */
export function afterHandOver(entries: readonly LedgerEntry[]): LedgerEntry | undefined {
  if (entries.some(isOurs)) return UNCERTAIN;

  return entries.flatMap(valueHashesOf).reduce<LedgerEntry | undefined>(withDoubt, undefined);
}

function withDoubt(entry: LedgerEntry | undefined, value: string): LedgerEntry {
  const all = new Set([...valueHashesOf(entry), value]);

  return DOUBTFUL + [...all].join(",");
}

function valueHashesOf(entry: LedgerEntry | undefined): string[] {
  return entry && isDoubtful(entry) ? entry.slice(1).split(",") : [];
}
