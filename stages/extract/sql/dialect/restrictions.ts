import type { Restriction } from "../../../../shared/run/header.js";
import type { TableName } from "../../tables/catalog/table.js";
import type { CatalogReader } from "./catalog-reader.js";

/** What a database hides from the login of one connection. */
export interface Restrictions {
  /** Those of the table, and for a view those of the tables under it. Missing permissions are not among them. */
  of(table: TableName): Promise<Restriction[]>;
  /** A sentence on what this login cannot find out, and how to change that. */
  readonly blindSpot?: string;
  /** Left out when nothing can be masked for this login. */
  readonly maskProbe?: MaskProbe;
}

/** Asks the server whether it masks an expression, which the catalog tells only for a table's own columns. */
export interface MaskProbe {
  select(expression: string): string;
  isMasked(selected: string | null | undefined): boolean;
  readonly advice: string;
}

export type OpenRestrictions = (catalog: CatalogReader) => Promise<Restrictions>;
