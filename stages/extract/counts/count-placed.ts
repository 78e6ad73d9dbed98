import type { Amounts } from "../../../shared/reconcile/amounts.js";
import { add, formatDecimal, parseDecimal, round, ZERO } from "../../../shared/reconcile/decimal.js";
import type { Dialect } from "../sql/dialect/dialect.js";
import type { CountingSession } from "./counted-database.js";
import { aliasOf, placedRows } from "./joins.js";
import type { MappedColumn, Place } from "./places.js";
import { columnOf, type Range, where } from "./ranges.js";

export interface PlaceMeasures {
  readonly placed: string;
  readonly totals: readonly (MappedColumn & { readonly measure: string })[];
}

/**
 * Counts and totals the rows that a range of documents should hold at one place. A column that is too wide for
 * the database to sum is grouped by, and added up here.
 */
export async function countPlaced(
  dialect: Dialect,
  place: Place,
  { placed, totals }: PlaceMeasures,
  session: CountingSession,
  range: Range,
): Promise<Amounts> {
  const terms = totals.map((total) => {
    const { type } = total.column;
    const sql = columnOf(dialect, aliasOf(place), total.column);
    const sum = dialect.counting.exactSum(sql, type, total.round);

    return {
      ...total,
      selected: sum ?? dialect.types.exactValue(sql, type).sql,
      group: sum ? undefined : sql,
      sum: ZERO,
    };
  });

  const { from, conditions } = placedRows(dialect, place, range);
  const groups = [...new Set(terms.flatMap(({ group }) => group ?? []))];
  const selected = [dialect.syntax.countRows, ...terms.map((term) => term.selected)];
  const text = `SELECT ${selected.join(", ")}\nFROM ${from}${where(conditions)}${groups.length > 0 ? ` GROUP BY ${groups.join(", ")}` : ""}`;

  let rows = 0n;

  for await (const batch of session.stream(text, range.parameters)) {
    for (const [countText, ...texts] of batch) {
      const count = BigInt(countText ?? 0);
      rows += count;

      for (const [index, term] of terms.entries()) {
        const { units, scale } = round(parseDecimal(texts[index] ?? "") ?? ZERO, term.round);
        term.sum = add(term.sum, { units: term.group ? units * count : units, scale });
      }
    }
  }

  return {
    [placed]: String(rows),
    ...Object.fromEntries(terms.map(({ measure, sum }) => [measure, formatDecimal(sum)])),
  };
}
