// The keys of the index's tables. A key is a list of fields, so that its first fields are a prefix to search by.
// They are stored, so their forms must not change.

import type { ChildKey, RootKey } from "../../shared/sync/syncable.js";

/** JSON text never holds it. */
const SEPARATOR = "\u001f";

const RECORD = "r";
const CHILD = "c";
const DOCUMENT = "d";

/** A row of the root table of one member. */
export interface Root {
  readonly member: number;
  readonly root: RootKey;
}

/** A document's `documentKey`, in the container of that number. */
export interface Place {
  readonly container: number;
  readonly key: string;
}

export function keyOf(...fields: readonly (string | number)[]): string {
  return fields.join(SEPARATOR);
}

export const rootKeys = {
  of: ({ member, root }: Root): string => keyOf(member, root),

  parse(key: string): Root {
    const at = key.indexOf(SEPARATOR);
    return { member: Number(key.slice(0, at)), root: key.slice(at + 1) };
  },
};

export const placeKeys = {
  of: ({ container, key }: Place): string => keyOf(container, key),

  parse(text: string): Place {
    const { member: container, root: key } = rootKeys.parse(text);
    return { container, key };
  },
};

/** One for each record of a root. `number` tells them apart where the root's key is not unique. */
export const recordKeys = {
  of: ({ member, root }: Root, number: number): string => keyOf(RECORD, member, root, number),
  prefix: (member: number, group: string): string => keyOf(RECORD, member, group),
  parse: (key: string): Root => rootKeys.parse(key.slice(RECORD.length + 1, key.lastIndexOf(SEPARATOR))),
  numberOf: (key: string): number => Number(key.slice(key.lastIndexOf(SEPARATOR) + 1)),
};

/** One for each root that was made from the child. */
export const childKeys = {
  of: ({ member, root }: Root, child: ChildKey): string => keyOf(CHILD, member, `${child}\t${root}`),
  prefix: (member: number, child: ChildKey): string => keyOf(CHILD, member, `${child}\t`),
  rootOf: (key: string): RootKey => key.slice(key.indexOf("\t") + 1),
};

/** A document's ledger entry, and right after it a claim of each root that gives the document or keeps it. */
export const documentKeys = {
  ALL: keyOf(DOCUMENT, ""),
  ledger: ({ container, key }: Place): string => keyOf(DOCUMENT, container, key, ""),
  claim: (place: Place, root: Root): string => documentKeys.ledger(place) + rootKeys.of(root),

  parse(text: string): { place: Place; claimant: Root | undefined } {
    const [, container, key = "", ...rest] = text.split(SEPARATOR);
    const claimant = rest.length > 1 ? rootKeys.parse(keyOf(...rest)) : undefined;

    return { place: { container: Number(container), key }, claimant };
  },
};
