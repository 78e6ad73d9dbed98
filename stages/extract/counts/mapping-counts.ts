import type {
  Reconcilable,
  SourceCount,
  SourceTable,
  StagedMeasure,
} from "../../../shared/reconcile/reconcilable.js";
import { keyOf, type TableColumn } from "../tables/catalog/table.js";
import { countsIn, type Level, type Mapping } from "../tables/mapping/mapping.js";
import { countPlaced, type PlaceMeasures } from "./count-placed.js";
import type { CountedDatabase } from "./counted-database.js";
import { aliasedTable, mayLeaveNoTrace, orphaned, usedLinks, usedRows } from "./joins.js";
import { describeKey, listRows } from "./list-rows.js";
import {
  canIdentify,
  chainOf,
  identityOf,
  type Place,
  placesOf,
  totalledColumns,
  tracesOf,
} from "./places.js";
import { columnOf, countInRanges, keyTextOf, type Range, where } from "./ranges.js";

type KeyedScope = Pick<Level, "table" | "alias" | "key">;

/** How one table's own rows are counted. */
interface OwnRows {
  readonly scope: KeyedScope;
  /** A column that the extract reads too. On SQL Server, a count that names none needs a grant on every column. */
  readonly readable: TableColumn | undefined;
  readonly measures: SourceTable["measures"];
  /** For an embedded table whose rows need a parent: the conditions that its orphans meet. */
  readonly orphans?: readonly string[];
  /** For a copied table: selects a row for each that is in some document. */
  readonly used?: (range: Range) => string;
}

/** What is to be counted of each table of a mapping. */
export function mappingCounts(database: CountedDatabase, mapping: Mapping): Reconcilable {
  const { dialect } = database;
  const places = placesOf(mapping, database.settings);

  const tables: SourceTable[] = [];
  const tableAt = new Map<Place | undefined, SourceTable>();
  const totals: { name: string; measure: string; path: string }[] = [];
  const stagedMeasures: StagedMeasure[] = [];
  const counts: SourceCount[] = [];

  function addTable(place: Place, rows: OwnRows, listing?: SourceTable["listing"]): SourceTable {
    const table: SourceTable = {
      table: rows.scope.table.label,
      path: place.label,
      parent: tableAt.get(place.parent),
      isCopied: rows.used !== undefined,
      isFiltered: chainOf(place).some(canFilter),
      allowsOrphans: place.embed?.allowsOrphans === true,
      measures: rows.measures,
      listing,
      orphanKeys: (limit, signal) => orphanKeys(database, rows, limit, signal),
    };

    tables.push(table);
    counts.push(countOwnRows(database, rows));

    return table;
  }

  for (const [index, place] of places.entries()) {
    const { level, embed, path } = place;
    const measures: PlaceMeasures = {
      placed: `${index} placed`,
      totals: totalledColumns(dialect, place).map((total, number) => ({
        ...total,
        measure: `${index} total ${number}`,
      })),
    };

    counts.push(
      countInRanges(database, measures.placed, mapping.root, (session, range) =>
        countPlaced(dialect, place, measures, session, range),
      ),
    );
    stagedMeasures.push({
      measure: measures.placed,
      path,
      kind: embed?.isOne === false ? "items" : "values",
      anyOf: embed?.isMerged ? tracesOf(embed).map((trace) => trace.path) : undefined,
    });

    for (const { measure, column, path: inner } of measures.totals) {
      totals.push({
        name: `${level.table.label}.${column.name}`,
        measure,
        path: [...path, ...inner].join("."),
      });
      stagedMeasures.push({ measure, path: [...path, ...inner], kind: "sum" });
    }

    const links = junctionRows(database, place, measures);
    if (links) addTable(place, links);

    tableAt.set(
      place,
      addTable(place, levelRows(database, place, measures), listRows(database, mapping, place)),
    );
  }

  const read = places.flatMap(({ level, embed }) =>
    embed?.junction ? [embed.junction.table, level.table] : level.table,
  );
  const isRepeated = (name: string): boolean => totals.filter((total) => total.name === name).length > 1;

  return {
    tables,
    totals: totals.map(({ name, measure, path }) => ({
      name: isRepeated(name) ? `${name} (${path})` : name,
      measure,
    })),
    stagedMeasures,
    counts,
    ...database.changesOf([...new Set([...read, ...countsIn(mapping.root).map(({ table }) => table)])]),
  };
}

function canFilter(place: Place): boolean {
  const { level, embed } = place;

  return (
    level.where !== undefined ||
    level.embeds.some(({ isRequired }) => isRequired) ||
    embed?.limit !== undefined ||
    embed?.junction !== undefined ||
    mayLeaveNoTrace(place)
  );
}

function ownMeasures(placed: string, owner: string, totals: readonly string[]): SourceTable["measures"] {
  const name = (what: string): string => `${placed}: ${owner} ${what}`;

  return { placed, totals, rows: name("rows"), withoutParent: name("orphans"), used: name("used") };
}

function levelRows({ dialect }: CountedDatabase, place: Place, { placed, totals }: PlaceMeasures): OwnRows {
  const { level, embed, isCarried } = place;
  const measures = ownMeasures(
    placed,
    "table",
    totals.map(({ measure }) => measure),
  );

  const readable = embed?.on[0]?.own ?? level.key[0] ?? place.columns[0]?.column;
  const orphans = embed && !embed.junction && place.needsParent ? orphaned(dialect, embed) : undefined;
  const used = isCarried ? undefined : (range: Range) => usedRows(dialect, place, range);

  return { scope: level, readable, measures, orphans, used };
}

function junctionRows(
  { dialect }: CountedDatabase,
  place: Place,
  { placed }: PlaceMeasures,
): OwnRows | undefined {
  const { embed, parent, isLinkCarried } = place;
  if (!embed?.junction || !parent) return undefined;

  const measures = ownMeasures(placed, "junction", []);
  const readable = embed.junction.on[0]?.own;

  // Links are told apart by their two ends, and not by the junction's key, so they are counted in one range.
  if (!isLinkCarried) {
    return {
      scope: { ...embed.junction, key: [] },
      readable,
      measures,
      orphans: place.needsParent ? orphaned(dialect, embed) : undefined,
      used: () => usedLinks(dialect, place, embed, parent),
    };
  }

  const key = keyOf(embed.junction.table) ?? [];
  const scope = { ...embed.junction, key: key.every((column) => canIdentify(dialect, column)) ? key : [] };

  return { scope, readable, measures, orphans: orphaned(dialect, embed) };
}

function countOwnRows(
  database: CountedDatabase,
  { scope, readable, measures, orphans, used }: OwnRows,
): SourceCount {
  const { dialect } = database;
  const ownRows = readable
    ? `${dialect.syntax.countValues}(CASE WHEN ${columnOf(dialect, scope.alias, readable)} IS NULL THEN 1 ELSE 1 END)`
    : dialect.syntax.countRows;
  const name = `${measures.rows}${used ? ", copied" : ""}`;

  return countInRanges(database, name, scope, async ({ ask }, range) => {
    const amounts: Record<string, string> = {};
    const inRange = range.on(scope.alias);

    async function count(measure: string, rows: string, counter = ownRows): Promise<void> {
      const [row] = await ask(`SELECT ${counter} FROM ${rows}`, range.parameters);
      amounts[measure] = row?.[0] ?? "0";
    }

    await count(measures.rows, aliasedTable(scope) + where(inRange));
    if (orphans && measures.withoutParent)
      await count(measures.withoutParent, aliasedTable(scope) + where([...inRange, ...orphans]));
    if (used && measures.used)
      await count(measures.used, `(${used(range)}) AS s2c_used`, dialect.syntax.countRows);

    return amounts;
  });
}

async function orphanKeys(
  database: CountedDatabase,
  { scope, orphans }: OwnRows,
  limit: number,
  signal: AbortSignal,
): Promise<string[]> {
  if (!orphans) return [];

  const { dialect } = database;
  const { select, ending = "" } = dialect.syntax.limit(limit);
  const key = identityOf(dialect, scope);
  const texts = key.map((column) => keyTextOf(dialect, scope.alias, column));

  const rows = await database.read(signal, ({ ask }) =>
    ask(`${select} ${texts.join(", ")} FROM ${aliasedTable(scope)}${where(orphans)} ${ending}`),
  );

  return rows.map((row) => describeKey(key, row));
}
