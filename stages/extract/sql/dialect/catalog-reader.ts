import type { TableName } from "../../tables/catalog/table.js";
import type { Parameters, Row } from "../session.js";

/** The part of `Catalog` through which a dialect asks questions of its own. */
export interface CatalogReader {
  rows(text: string, parameters?: Parameters): Promise<Row[]>;
  /** Whether the server can run a statement that gives no rows. This tells which features it has. */
  accepts(text: string): Promise<boolean>;
  /** What a statement means by a name. `parts` are those between its dots. */
  tableCalled(parts: readonly string[], nearSchema?: string): Promise<TableName | undefined>;
}
