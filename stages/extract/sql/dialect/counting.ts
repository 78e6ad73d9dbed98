import type { SourceChange } from "../../../../shared/run/reconcile-record.js";
import type { Table } from "../../tables/catalog/table.js";
import type { Parameters, Row } from "../session.js";
import type { ColumnType } from "./types.js";

/** Runs a statement whose result is small. */
export type Ask = (text: string, parameters?: Parameters) => Promise<Row[]>;

/** What reconcile needs of a database beyond standard SQL. A query has no `tables`. */
export interface Counting {
  /** The sum of an exact number as text, each value rounded first. Undefined when the sum could overflow. */
  exactSum(sql: string, type: ColumnType, round: number | undefined): string | undefined;

  /** Stored in runs. Undefined when there is nothing to go by. */
  changeMarker(ask: Ask, tables: readonly Table[]): Promise<string | undefined>;
  /** Gives `unchanged` only on proof. */
  changeSince(ask: Ask, tables: readonly Table[], marker: string): Promise<SourceChange>;
}
