import type { KeyColumn } from "./types.js";

/** The SQL that is put around a user's own query. */
export interface Queries {
  /** An expression that gives `column` as JSON, and `[]` for NULL. It is shown in a hint. */
  readonly jsonOrEmptyArray: string;

  /** An aggregate that gives a key column's collation over no rows. Undefined when the key needs none. */
  collationOf(column: KeyColumn): string | undefined;
  /**
   * A field inside a column of JSON, as text that sorts by its bytes. Rows that are no JSON object must all give
   * the empty text, so that they are read and then rejected.
   */
  jsonField(column: Omit<KeyColumn, "name">, path: readonly string[]): Omit<KeyColumn, "name">;
}
