import { rowSource } from "../engine/compile-from.js";
import type { CompiledQuery } from "../engine/compile-query.js";
import { type Context, sameName } from "../engine/scope.js";
import type { Name } from "../language/syntax.js";
import { fromMoment, ticksOf } from "../values/temporal.js";
import {
  defaultCollation,
  hasLength,
  type SqlType,
  sqlType,
  storedBytes,
  systemTypes,
  type Value,
} from "../values/types.js";
import { minValidVersion } from "./change-tracking.js";
import type { Database, Table, View } from "./database.js";
import { isListed, seesDefinitions, type User } from "./security.js";

const AZURE_SQL_DATABASE = 5;

type Facts = (Value | boolean | undefined)[];

/** Columns are written as "name type" or "name type size". Only those listed exist here. */
export function factsAsRows(heading: string, facts: () => Facts[]): CompiledQuery {
  const columns = heading.split(",").map((column) => {
    const [name, type, ...sizes] = column.trim().split(" ");
    return { name: name!, type: sqlType(type!, sizes.map(Number)) };
  });

  const stored = (fact: Facts[number]) => (typeof fact === "boolean" ? Number(fact) : (fact ?? null));
  return rowSource(columns, () => facts().map((row) => row.map(stored)));
}

export const schemaId = (name: string, database: Database) =>
  database.schemas.findIndex((schema) => sameName(schema, name)) + 1;

export function systemTypeId({ family, name }: SqlType): number {
  return family === "clr" ? 240 : systemTypes[name === "vector" ? "varbinary" : name]![1];
}

export const collationName = (type: SqlType) =>
  type.family === "text" ? (type.collation ?? defaultCollation) : null;

const builtIn = Object.entries(systemTypes).map(([name, [, userTypeId, bytes, precision, scale]]) => {
  const type = { ...sqlType(name), precision, scale };
  return { name, userTypeId, type, bytes: hasLength(type) ? bytes : storedBytes(type) };
});

export function typeCatalog(database: Database) {
  const aliases = [sqlType("sysname"), ...database.aliasTypes];
  return [
    ...builtIn,
    ...aliases.map((type, index) => ({
      name: type.alias!,
      userTypeId: 256 + index,
      type,
      bytes: storedBytes(type),
    })),
  ];
}

export const userTypeId = (type: SqlType, database: Database) =>
  typeCatalog(database).find(({ name }) => name === (type.alias ?? type.name))!.userTypeId;

const objectHeading =
  "object_id int, name sysname, schema_id int, parent_object_id int, type char 2, type_desc nvarchar 60, is_ms_shipped bit, modify_date datetime";

const datetimeOf = (millis: number) =>
  fromMoment({ ticks: ticksOf(new Date(millis)), offset: 0 }, sqlType("datetime"));

function objectFacts(object: Table | View, database: Database): Facts {
  const kind = object.kind === "table" ? ["U ", "USER_TABLE"] : ["V ", "VIEW"];
  return [
    object.id,
    object.name,
    schemaId(object.schema, database),
    0,
    ...kind,
    false,
    datetimeOf(object.modifiedAt),
  ];
}

const objectsOf = (database: Database, kind?: string) =>
  database.objects
    .filter((object) => !kind || object.kind === kind)
    .map((object) => objectFacts(object, database));

const foreignKeysOf = (database: Database) =>
  database.tables.flatMap((table) => table.foreignKeys.map((key) => ({ table, key })));

const foreignKeyFacts = (
  { table, key }: ReturnType<typeof foreignKeysOf>[number],
  database: Database,
): Facts => [
  key.id,
  key.name,
  schemaId(table.schema, database),
  table.id,
  "F ",
  "FOREIGN_KEY_CONSTRAINT",
  false,
  datetimeOf(table.modifiedAt),
];

/** A table without a primary key is a heap, which the catalog lists as index 0. */
const isHeap = (table: Table) => !table.indexes.some(({ id }) => id === 1);
const indexIds = (table: Table) => [...(isHeap(table) ? [0] : []), ...table.indexes.map(({ id }) => id)];

const views: Record<string, [string, (database: Database, user?: User) => Facts[]]> = {
  schemas: ["name sysname, schema_id int", ({ schemas }) => schemas.map((name, index) => [name, index + 1])],
  tables: [objectHeading, (database) => objectsOf(database, "table")],
  views: [objectHeading, (database) => objectsOf(database, "view")],
  objects: [
    objectHeading,
    (database) => [
      ...objectsOf(database),
      ...foreignKeysOf(database).map((each) => foreignKeyFacts(each, database)),
    ],
  ],

  columns: [
    `object_id int, name sysname, column_id int, system_type_id tinyint, user_type_id int, max_length smallint,
     precision tinyint, scale tinyint, collation_name sysname, is_nullable bit, is_identity bit, is_computed bit,
     is_column_set bit, is_hidden bit, is_masked bit, encryption_type int, graph_type int`,
    (database) =>
      database.objects.flatMap(({ id, name: table, columns }) =>
        columns.map(({ name, type, notNull, identity, computed, isHidden, graphType }, position) => [
          ...[id, name, position + 1, systemTypeId(type), userTypeId(type, database), storedBytes(type)],
          ...[
            type.precision,
            type.scale,
            collationName(type),
            !notNull,
            !!identity && !graphType,
            !!computed && !graphType,
            false,
            !!isHidden,
          ],
          database.security.masked.has(`${table}.${name}`),
          database.security.encrypted.has(`${table}.${name}`) ? 1 : null,
          graphType,
        ]),
      ),
  ],

  types: [
    `name sysname, system_type_id tinyint, user_type_id int, schema_id int, max_length smallint, precision tinyint,
     scale tinyint, is_user_defined bit, is_assembly_type bit`,
    (database) =>
      typeCatalog(database).map(({ name, userTypeId: id, type, bytes }) => [
        ...[name, systemTypeId(type), id, id > 256 ? 1 : 4, bytes],
        ...[type.precision, type.scale, id > 256, type.family === "clr"],
      ]),
  ],

  indexes: [
    `object_id int, index_id int, type tinyint, type_desc nvarchar 60, name sysname, is_unique bit, is_primary_key bit,
     is_unique_constraint bit, has_filter bit, is_disabled bit, is_hypothetical bit`,
    ({ tables }) =>
      tables.flatMap((table) =>
        indexIds(table).map((id) => {
          const {
            name,
            kind = "index",
            isConstraint,
            filter,
          } = table.indexes.find((index) => index.id === id) ?? {};
          return [
            ...[table.id, id, Math.min(id, 2), ["HEAP", "CLUSTERED"][id] ?? "NONCLUSTERED", name],
            ...[
              kind !== "index",
              kind === "primary",
              kind === "unique" && isConstraint,
              !!filter,
              false,
              false,
            ],
          ];
        }),
      ),
  ],

  index_columns: [
    "object_id int, index_id int, index_column_id int, column_id int, key_ordinal tinyint, is_included_column bit",
    ({ tables }) =>
      tables.flatMap((table) =>
        table.indexes.flatMap(({ id, columns, included }) =>
          [...columns, ...included].map((position, at) => [
            table.id,
            id,
            at + 1,
            position + 1,
            at < columns.length ? at + 1 : 0,
            at >= columns.length,
          ]),
        ),
      ),
  ],

  foreign_keys: [
    `${objectHeading}, referenced_object_id int, key_index_id int, is_disabled bit, is_not_trusted bit`,
    (database) =>
      foreignKeysOf(database).map(({ table, key }) => [
        ...foreignKeyFacts({ table, key }, database),
        key.parent.id,
        key.parentIndex.id,
        false,
        !key.isTrusted,
      ]),
  ],

  foreign_key_columns: [
    `constraint_object_id int, constraint_column_id int, parent_object_id int, parent_column_id int,
     referenced_object_id int, referenced_column_id int`,
    (database) =>
      foreignKeysOf(database).flatMap(({ table, key }) =>
        key.columns.map((position, at) => [
          key.id,
          at + 1,
          table.id,
          position + 1,
          key.parent.id,
          key.parentColumns[at]! + 1,
        ]),
      ),
  ],

  security_policies: [
    "object_id int, name sysname, schema_id int, is_enabled bit",
    ({ security }) => security.policies.map(({ name, isEnabled }, id) => [id, name, 1, isEnabled]),
  ],

  security_predicates: [
    "object_id int, target_object_id int, predicate_type int",
    (database) => database.security.policies.map(({ table }, id) => [id, database.find([table])!.id, 0]),
  ],

  partitions: [
    "object_id int, index_id int, partition_number int, rows bigint",
    ({ tables, rowEstimates }) =>
      tables.flatMap((table) =>
        indexIds(table).map((id) => [
          table.id,
          id,
          1,
          BigInt(rowEstimates.get(table.name) ?? table.rows.length),
        ]),
      ),
  ],

  change_tracking_databases: [
    `database_id int, is_auto_cleanup_on tinyint, retention_period int, retention_period_units tinyint,
     retention_period_units_desc nvarchar 60`,
    ({ tracking: { options } }) => {
      if (!options) return [];

      const { period, unit } = options.retention;
      return [[5, options.autoCleanup, period, ["MINUTES", "HOURS", "DAYS"].indexOf(unit) + 1, unit]];
    },
  ],

  change_tracking_tables: [
    `object_id int, is_track_columns_updated_on bit, min_valid_version bigint, begin_version bigint,
     cleanup_version bigint`,
    ({ tracking }) =>
      [...tracking.tables].map(([table, { beginVersion }]) => [
        ...[table.id, false, minValidVersion(tracking, table), beginVersion],
        tracking.cleanupVersion || null,
      ]),
  ],

  // Without VIEW SERVER STATE a login sees only the commits before the last checkpoint, and here there is none.
  dm_tran_commit_table: [
    "commit_ts bigint, commit_time datetime",
    ({ tracking }, user) =>
      user && !user.viewServerState
        ? []
        : tracking.commits.map(({ version, time }) => [version, datetimeOf(time)]),
  ],

  database_recovery_status: [
    "database_id int, recovery_fork_guid uniqueidentifier",
    ({ recoveryFork }) => [[5, recoveryFork.toUpperCase()]],
  ],

  databases: [
    `name sysname, database_id int, compatibility_level tinyint, collation_name sysname, snapshot_isolation_state tinyint,
     is_read_committed_snapshot_on bit`,
    ({ name, majorVersion, options }) => [
      ["master", 1, majorVersion * 10, defaultCollation, 1, false],
      [
        name,
        5,
        majorVersion * 10,
        defaultCollation,
        !!options.get("ALLOW_SNAPSHOT_ISOLATION"),
        !!options.get("READ_COMMITTED_SNAPSHOT"),
      ],
    ],
  ],
};

export function catalogView(name: Name, { database, user }: Context): CompiledQuery | undefined {
  const found = Object.entries(views).find(([viewName]) => sameName(name.join("."), `sys.${viewName}`));
  if (!found) return undefined;

  const [viewName, [heading, facts]] = found;
  const isOfPolicies = viewName.startsWith("security_");
  if (isOfPolicies && database.majorVersion < 13) return undefined;
  if (viewName === "database_recovery_status" && database.engine.edition === AZURE_SQL_DATABASE)
    return undefined;

  const unlisted = new Set<unknown>(
    database.objects.filter((object) => !isListed(user, object)).map(({ id }) => id),
  );
  const idColumns = heading.split(",").flatMap((column, index) => (/object_id/.test(column) ? [index] : []));
  const isVisible = (row: Facts) =>
    isOfPolicies ? seesDefinitions(user) : !idColumns.some((index) => unlisted.has(row[index]));

  // SQL Server 2014 lacks the last columns of sys.columns.
  const known =
    viewName === "columns" && database.majorVersion < 13 ? heading.replace(/,\s*is_hidden.*/s, "") : heading;

  return factsAsRows(known, () => facts(database, user).filter(isVisible));
}
