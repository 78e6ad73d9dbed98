import { type Context, notify } from "../../../shared/context.js";
import type { Json } from "../../../shared/json/value.js";
import type { SqlSourceSettings } from "../../../shared/pipeline/sql-source.js";
import { redact } from "../../../shared/secrets.js";
import { CountedDatabase } from "../counts/counted-database.js";
import { mappingCounts } from "../counts/mapping-counts.js";
import type { SqlSource } from "../sql/database.js";
import { planRanges, rowsByStatistics, rowsOfRange } from "../sql/key-ranges.js";
import { rangeAfter, readPages } from "../sql/pages.js";
import type { SourceDatabase } from "../sql/source-database.js";
import { Catalog } from "./catalog/catalog.js";
import { isSlowToSearch, namesOf } from "./catalog/table.js";
import { clientRoute } from "./client/client-route.js";
import { withFinishing } from "./finish.js";
import { keysetOf } from "./mapping/clauses.js";
import { joinNotices } from "./mapping/join-notices.js";
import {
  countsIn,
  embedsBelow,
  type Level,
  type Mapping,
  type Member,
  type Value,
} from "./mapping/mapping.js";
import { resolveMapping } from "./mapping/resolve-mapping.js";
import { restrictionsOfMapping } from "./restrictions/of-mapping.js";
import { reportRestrictions } from "./restrictions/report.js";
import type { Route, RouteFactory } from "./route.js";
import { openSyncable } from "./syncable/open-syncable.js";

export async function openTableSource(
  database: SourceDatabase,
  settings: SqlSourceSettings,
  context: Context,
  forSync = false,
): Promise<SqlSource> {
  const catalog = new Catalog(database, context.signal, settings.parameters);
  const mapping = await resolveMapping(catalog, settings);
  const keyset = keysetOf(database.dialect, mapping);

  const createRoute = await chooseRoute(database, catalog, settings, context);
  const found = await restrictionsOfMapping(catalog, mapping, createRoute === clientRoute);
  const hidden = await reportRestrictions(catalog, found, context);

  const routeOf = (read: Mapping): Route => withFinishing(createRoute(read, keyset), mapping);
  const { route, reader, syncable } = forSync
    ? await openSyncable({ database, catalog, mapping, keyset, routeOf }, context)
    : { route: routeOf(mapping), reader: database, syncable: undefined };

  const paging = { database: reader, keyset, pageSize: settings.pageSize };

  // Statistics count the rows that the login cannot see too.
  const hidesRows = hidden.restrictions?.some(({ kind }) => kind === "row-level-security");

  for (const notice of [...joinNotices(mapping), ...indexAdvice(mapping)]) notify(context, notice);

  return {
    // Both routes give the same documents, so the route is left out: either can resume a run.
    definition: {
      database: database.address,
      parameters: mapping.parameters,
      keepsNulls: mapping.keepsNulls,
      ...levelDefinition(mapping.root),
    },
    description: { tables: tablesOf(mapping), ...hidden },
    reconcilable: mappingCounts(new CountedDatabase(database, settings, context), mapping),
    syncable,
    key: mapping.keyFields,
    resumable: true,
    parallel: settings.parallel,
    retries: settings.retries,

    plan: (shards, signal) => planRanges(database, keyset, settings, shards, signal),
    estimateRecords: async () => (hidesRows ? undefined : rowsByStatistics(keyset)),
    estimateSlice: async (slice) => (hidesRows ? undefined : rowsOfRange(slice)),
    read: (slice, cursor, signal) => readPages(paging, rangeAfter(slice, cursor), signal, route.read),
    sql: () => `-- Each page adds a range of the key to this statement.\n${route.statement({}).text}`,
    close: async () => {},
  };
}

async function chooseRoute(
  { serverNesting }: SourceDatabase,
  catalog: Catalog,
  { nest }: SqlSourceSettings,
  context: Context,
): Promise<RouteFactory> {
  if (!serverNesting || nest === "client") return clientRoute;

  const isAvailable = await serverNesting.isAvailable(catalog, { isRequired: nest === "server" }, context);
  return isAvailable ? serverNesting.route : clientRoute;
}

function tablesOf({ root }: Mapping): { name: string; filter: string | undefined }[] {
  const embedded = embedsBelow(root).flatMap((embed) =>
    embed.junction ? [{ ...embed.junction, where: undefined }, embed] : [embed],
  );

  return [root, ...embedded].map(({ table, where }) => ({
    name: table.label,
    filter: where && redact(where),
  }));
}

function indexAdvice({ root }: Mapping): Set<string> {
  const searches = [...embedsBelow(root), ...countsIn(root)]
    .flatMap((embed) => (embed.junction ? [embed.junction, embed] : [embed]))
    .map(({ table, on }) => ({ table, columns: on.map(({ own }) => own) }));

  const slow = [{ table: root.table, columns: root.key.slice(0, 1) }, ...searches].filter(
    ({ table, columns }) => isSlowToSearch(table, columns),
  );

  return new Set(
    slow.map(
      ({ table, columns }) =>
        `${table.label} has no index on ${namesOf(columns)}, so it is scanned again and again. One would save much time.`,
    ),
  );
}

/** Lists the columns as they are now, so that a run is not resumed after its table has gained or changed one. */
function levelDefinition({ table, where, key, members }: Level): Record<string, Json | undefined> {
  return { table: table.label, where, key: namesOf(key), fields: members.map(memberDefinition) };
}

function memberDefinition(member: Member): Json {
  const { name } = member;
  if (member.kind === "value") return { name, ...valueDefinition(member.value) };
  if (member.kind === "object")
    return { name, template: member.template, fields: member.members.map(memberDefinition) };

  const { on, junction, order, limit, isOne, isRequired, plain } = member.embed;

  return {
    name,
    ...levelDefinition(member.embed),
    on: [...(junction?.on ?? []), ...on].map(({ own, outer }) => [own.name, outer.name]),
    through: junction?.table.label,
    order: order.map(({ column, isDescending }) => [column.name, isDescending]),
    values: plain && valueDefinition(plain),
    limit,
    isOne,
    isMerged: member.embed.isMerged || undefined,
    isRequired,
  };
}

function valueDefinition({ sql, type, as, round, constant }: Value): Record<string, Json | undefined> {
  return { sql, type: type.definitionName ?? type.name, scale: type.scale, as, round, constant };
}
