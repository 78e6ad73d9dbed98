import type { Table } from "../../tables/catalog/table.js";
import type { Token } from "../tokens.js";
import type { CatalogReader } from "./catalog-reader.js";

/** What the functions in a user's expression depend on, besides the row. */
export interface Functions {
  /** Whether the token brings in the clock or chance. */
  isVolatile(token: Token): boolean;
  /** Whether a call in an expression on the table may read other rows. `name` has the parts between its dots. */
  mayReadTables(catalog: CatalogReader, table: Table, name: readonly Token[]): Promise<boolean>;
}
