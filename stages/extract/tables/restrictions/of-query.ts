import type { Restriction } from "../../../../shared/run/header.js";
import { inRange, type Keyset, statementOn } from "../../sql/keyset.js";
import type { Token } from "../../sql/tokens.js";
import type { Catalog } from "../catalog/catalog.js";
import { tablesNamedIn } from "./named-tables.js";
import { refusalOf } from "./report.js";

/**
 * The restrictions of the tables that a query names. A column that it names may be only in a condition, where a
 * mask does no harm, so only a masked key is refused.
 */
export async function restrictionsOfQuery(
  catalog: Catalog,
  sql: string,
  keyset: Keyset | undefined,
): Promise<Restriction[]> {
  const restrictions = await catalog.restrictions();
  const tokens = catalog.dialect.syntax.tokenize(sql);
  const found: Restriction[] = [];
  let mayPassOnMasks = false;

  for (const table of await tablesNamedIn(catalog, tokens)) {
    const all = await restrictions.of(table);

    mayPassOnMasks ||= table.isView || all.some(({ kind }) => kind === "masking");
    found.push(
      ...all.filter(
        ({ columns }) => table.isView || (columns?.some((name) => mayRead(tokens, name)) ?? true),
      ),
    );
  }

  if (keyset && mayPassOnMasks) await requireUnmaskedKey(catalog, keyset);
  return found;
}

function mayRead(tokens: readonly Token[], column: string): boolean {
  return tokens.some((token, index) => {
    if (token.kind === "group") return mayRead(token.inner, column);

    // The star of COUNT(*) stands alone in its brackets, and that of a product comes before a value.
    if (token.keyword === "*") return ["FROM", ",", "INTO"].includes(tokens[index + 1]?.keyword ?? "");
    return token.kind !== "string" && token.name.toLowerCase() === column.toLowerCase();
  });
}

/** A page begins after the last key that was read, so a masked key would never advance. */
async function requireUnmaskedKey(catalog: Catalog, keyset: Keyset): Promise<void> {
  const { maskProbe } = await catalog.restrictions();
  if (!maskProbe) return;

  const { select, ending = "" } = catalog.dialect.syntax.limit(1);
  const probes = keyset.key.map(({ sql }) => maskProbe.select(sql)).join(", ");
  const { text, parameters } = statementOn(
    keyset,
    inRange(keyset, {}),
    (rows) => `${select} ${probes} ${rows} ${ending}`,
  );
  const [row] = await catalog.rows(text, parameters);

  const masked = keyset.key
    .filter((_, index) => maskProbe.isMasked(row?.[index]))
    .map(({ name }) => ({
      message: `Data masking hides the values of the key column "${name}" from this login.`,
      advice: maskProbe.advice,
    }));

  if (masked.length > 0) throw refusalOf(masked, "Or choose another key.");
}
