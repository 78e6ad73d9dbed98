import type { Parameters } from "../session.js";
import type { ColumnType, KeyColumn } from "./types.js";

/** A key's values as text. They are cast back on the server, since a driver's numbers and dates lose digits. */
export type KeyValues = readonly string[];

export interface Condition {
  readonly sql: string;
  readonly parameters: Parameters;
}

/** How rows are found by a list of keys, and which keys may be equal. */
export interface Keys {
  /** How many keys of that many columns one statement takes, beside its other parameters. */
  maxListed(width: number, otherParameters: number): number;
  /** Each text is read as the `type` that is given with its column. There is at least one key. */
  inList(columns: readonly KeyColumn[], keys: readonly KeyValues[]): Condition;
  /**
   * One text without tabs for every spelling of a value that `Types.keyText` can give. Different values may share it.
   * The sync index stores these, so a change here needs a new `ORIGINS_VERSION`.
   */
  fold(text: string, type: ColumnType): string;
}
