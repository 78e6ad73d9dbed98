import type { ChildKey, Origin } from "../../../shared/sync/syncable.js";
import type { SourceRecord } from "../source.js";
import type { Dialect } from "../sql/dialect/dialect.js";
import type { KeyValues } from "../sql/dialect/keys.js";
import type { Keyset, Page } from "../sql/keyset.js";
import type { Row, Session, Statement } from "../sql/session.js";
import type { ConversionFailure } from "./mapping/conversions.js";
import type { Mapping } from "./mapping/mapping.js";

/** A way to turn a page of keys into documents. One statement reads a page, so parents and children agree. */
export interface Route {
  statement(page: Page): Statement;
  read(session: Session, page: Page): AsyncIterable<SourceRecord[]>;
}

export type RouteFactory = (mapping: Mapping, keyset: Keyset) => Route;

/** Gives a record what the id needs, from the places in a row where `mapping.idValues` were selected. */
export function idValuesReader(
  dialect: Dialect,
  { idValues }: Mapping,
  places: readonly number[],
): (row: Row) => SourceRecord["idValues"] {
  const readers = [...idValues].map(([field, { sql, type }], index) => ({
    field,
    place: places[index] ?? -1,
    toJson: dialect.types.exactValue(sql, type).toJson,
  }));

  if (readers.length === 0) return () => undefined;

  return (row) => {
    const values: Record<string, string | undefined> = {};

    for (const { field, place, toJson } of readers) {
      const text = row[place];
      if (typeof text === "string") values[field] = toJson(text);
    }

    return values;
  };
}

/** Why the document just made is rejected, if a conversion failed. Clears the failure for the next document. */
export function takeRejection(
  failure: ConversionFailure,
  mapping: Mapping,
  key: Row,
): SourceRecord["broken"] {
  const { reason } = failure;
  if (reason === undefined) return undefined;

  failure.reason = undefined;
  return { kind: "not-convertible", reason, position: rowName(mapping, key) };
}

/** The children are sorted, so that the same rows give the same origin in whatever order they were read. */
export function originOf({ rootKey }: Mapping, key: KeyValues, children: ChildKey[]): Origin | undefined {
  return (
    rootKey && {
      root: rootKey(key),
      children: children.length > 1 ? [...new Set(children)].sort() : children,
    }
  );
}

export function rowName({ root }: Mapping, key: Row): string {
  return `${root.table.label} where ${root.key.map(({ name }, index) => `${name} = ${key[index]}`).join(" and ")}`;
}
