import { type Context, notify } from "../../../../shared/context.js";
import { UsageError } from "../../../../shared/errors.js";
import type { LoggedRow, SetupProblem } from "../../../../shared/sync/change-log.js";
import type { RootKey, Stale, Syncable } from "../../../../shared/sync/syncable.js";
import type { SourceRecord } from "../../source.js";
import { type Database, withSession } from "../../sql/database.js";
import type { KeyValues } from "../../sql/dialect/keys.js";
import { keyValuesOf } from "../../sql/key-ranges.js";
import { type Keyset, statementOn } from "../../sql/keyset.js";
import { allRows, type Row, type Session } from "../../sql/session.js";
import type { SourceDatabase } from "../../sql/source-database.js";
import type { Catalog } from "../catalog/catalog.js";
import { isSlowToSearch, namesOf } from "../catalog/table.js";
import { selection } from "../mapping/clauses.js";
import type { Mapping } from "../mapping/mapping.js";
import type { Route } from "../route.js";
import { policyNotices, volatileNotices, watchNodes } from "./dependencies.js";
import { tablesIn, type WatchedNode } from "./nodes.js";
import { ORIGINS_VERSION, Origins } from "./origins.js";
import { type Walk, walkUp } from "./walk-up.js";

export interface MappingToSync {
  readonly database: SourceDatabase;
  readonly catalog: Catalog;
  readonly mapping: Mapping;
  readonly keyset: Keyset;
  routeOf(mapping: Mapping): Route;
}

export interface SyncableMapping {
  /** Reads the mapping's documents with their origins. */
  readonly route: Route;
  /** The database as the route must read it, so that a document and its origin agree. */
  readonly reader: Database;
  readonly syncable: Syncable<SourceRecord>;
}

export async function openSyncable(
  { database, catalog, mapping, keyset, routeOf }: MappingToSync,
  context: Context,
): Promise<SyncableMapping> {
  const { dialect, changeLogs } = database;

  const nodes = await watchNodes(catalog, changeLogs, mapping);
  const watched = nodes.map((node) => ({ node, walk: walkUp(dialect, node) }));
  const origins = new Origins(dialect, mapping, nodes);

  const consistent = await changeLogs.consistentReads?.(database, context.signal);
  const reader = consistent?.database ?? database;
  const problem = nodes.every(({ logsLink }) => logsLink) ? undefined : consistent?.problem;

  // The mapping must open all the same, or the set-up that mends the problem could not be printed.
  const withOrigins = routeOf(origins.listingMapping());
  const route = problem ? refusing(withOrigins, problem) : withOrigins;

  const notices = [
    ...volatileNotices(dialect, mapping),
    ...(await policyNotices(catalog, nodes)),
    ...watched.flatMap(({ walk }) => indexAdvice(walk)),
  ];
  for (const notice of new Set(notices)) notify(context, notice);

  /** Cuts the keys into lists that fit into a statement, and reads each list in a session of its own. */
  async function* inLists<T>(
    keys: readonly KeyValues[],
    signal: AbortSignal,
    read: (session: Session, keys: readonly KeyValues[]) => AsyncIterable<T>,
  ): AsyncGenerator<T> {
    const size = dialect.keys.maxListed(keys[0]?.length ?? 1, Object.keys(keyset.parameters ?? {}).length);

    for (let start = 0; start < keys.length; start += size) {
      const session = await reader.openSession(signal);

      try {
        yield* read(session, keys.slice(start, start + size));
      } finally {
        await session.close();
      }
    }
  }

  /** No list of keys finds a root whose key is NULL. Such a row must stop sync, as it would stop a full pass. */
  async function refuseNullKey(signal: AbortSignal): Promise<void> {
    const texts = keyset.key.map((column) => [dialect.types.keyText(column)]);
    const condition = {
      sql: `(${keyset.key.map(({ sql }) => `${sql} IS NULL`).join(" OR ")})`,
      parameters: {},
    };
    const statement = statementOn(keyset, condition, (rows) =>
      selection(dialect, texts, [rows], 1).join("\n"),
    );

    const [row] = await withSession(reader, signal, (session) => allRows(session, statement));

    // It throws the error that names the NULL column.
    if (row) keyValuesOf(keyset, row);
  }

  async function* findStale(
    label: string,
    rows: readonly LoggedRow[],
    signal: AbortSignal,
  ): AsyncGenerator<Stale> {
    let hasNullKey = false;

    for (const { node, walk } of watched.filter((each) => each.node.scope.table.label === label)) {
      const values = loggedValues(node, rows);
      const keys = values.filter(hasNoNull);
      const listing = origins.listingOf(node);
      const { places } = walk;

      if (listing) yield { roots: [], children: keys.map((key) => listing.childKey(key)) };
      hasNullKey ||= !node.parent && keys.length < values.length;

      const batches: Iterable<Row[]> | AsyncIterable<Row[]> = places
        ? [keys.map((key) => places.map((place) => key[place] ?? null))]
        : inLists(keys, signal, (session, some) => session.rows(walk.statement(some)));

      for await (const found of batches) {
        const roots = found.filter(hasNoNull).map((key) => origins.rootKey(key));

        hasNullKey ||= roots.length < found.length;
        if (roots.length > 0) yield { roots, children: [] };
      }
    }

    if (hasNullKey) await refuseNullKey(signal);
  }

  function rebuild(roots: readonly RootKey[], signal: AbortSignal): AsyncIterable<SourceRecord[]> {
    const keys = [...new Set(roots)].map((root) => origins.keyValues(root));

    // Two spellings of a key may fall into different statements, which then both give its rows.
    const earlier = new Set<RootKey | undefined>();

    return inLists(keys, signal, async function* (session, some) {
      const given: (RootKey | undefined)[] = [];

      for await (const records of route.read(session, { keys: some })) {
        const fresh = records.filter(({ origin }) => !earlier.has(origin?.root));

        for (const { origin } of fresh) given.push(origin?.root);
        if (fresh.length > 0) yield fresh;
      }

      for (const root of given) earlier.add(root);
    });
  }

  const syncable: Syncable<SourceRecord> = {
    definition: {
      version: ORIGINS_VERSION,
      nodes: nodes.map(({ setting, scope, logsLink, logged, link }) => ({
        setting,
        table: scope.table.label,
        logsLink,
        columns: [...link, ...logged].map(({ name, type }) => [name, type.name]),
      })),
    },
    address: database.address,

    tables: tablesIn(nodes).map((table) => {
      const logged = nodes.flatMap((node) => (node.scope.table === table ? node.logged : []));
      const columns = [...new Set(logged.map(({ name }) => name))];

      return { label: table.label, id: table.id, sql: table.sql, columns };
    }),

    setupProblem: problem,
    openLog: (options) => changeLogs.open(database, options),
    findStale,
    rebuild,
  };

  return { route, reader, syncable };
}

function refusing({ statement }: Route, { message, advice }: SetupProblem): Route {
  return {
    statement,
    read() {
      throw new UsageError(message, { hint: advice });
    },
  };
}

/** Without repeats. */
function loggedValues({ logged, scope }: WatchedNode, rows: readonly LoggedRow[]): Row[] {
  const values = rows.map((row) =>
    logged.map(({ name }) => {
      const value = row[name];
      if (value === undefined) throw new Error(`The log gave a row of ${scope.table.label} without ${name}.`);

      return value;
    }),
  );

  return [...new Map(values.map((row) => [JSON.stringify(row), row])).values()];
}

/** NULL matches nothing. */
function hasNoNull(row: Row): row is KeyValues {
  return !row.includes(null);
}

function indexAdvice({ searches }: Walk): string[] {
  return searches
    .filter(({ table, columns }) => isSlowToSearch(table, columns))
    .map(
      ({ table, columns }) =>
        `${table.label} has no index on ${namesOf(columns)}, so sync scans it to find the documents of a changed row. One would save much time.`,
    );
}
