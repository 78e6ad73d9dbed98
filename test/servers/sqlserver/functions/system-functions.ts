import { collationName, schemaId, typeCatalog } from "../database/catalog.js";
import type { Database } from "../database/database.js";
import { maySelect, mayUnmask, seesDefinitions } from "../database/security.js";
import { applied, constant, converted } from "../engine/expression.js";
import { sameName } from "../engine/scope.js";
import { SqlError, unsupported } from "../errors.js";
import { Reader } from "../language/reader.js";
import {
  defaultCollation,
  int,
  nvarcharMax,
  type SqlType,
  sqlType,
  sysname,
  type Value,
  type Variant,
} from "../values/types.js";
import { asCount, asText, type BuiltIn } from "./arguments.js";

function objectCalled(text: string, database: Database) {
  try {
    const reader = new Reader(text, false);
    const name = reader.name();
    if (reader.peek().kind === "end") return database.find(name);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
  }

  // Names in a string need no brackets.
  return database.find(text.split("."));
}

function lookup(
  from: "id" | "name",
  type: SqlType,
  find: (key: any, database: Database) => Value | undefined,
): BuiltIn {
  return [
    1,
    1,
    ([key], { database }) =>
      applied(type, [from === "id" ? asCount(key) : asText(key)], (value) => find(value, database) ?? null),
  ];
}

/** A real server returns sql_variant here; drivers show it as the text or number inside. */
function property(
  properties: (database: Database) => Record<string, string | number>,
  arity: number,
): BuiltIn {
  return [
    arity,
    arity,
    (args, { database }) => {
      const name = String(args.at(-1)!.run());
      const value = properties(database)[name.toLowerCase()] ?? unsupported(`the property ${name}`);
      return constant(typeof value === "number" ? int : sysname, value);
    },
  ];
}

const objectWithId = (id: number, database: Database) => database.objects.find((object) => object.id === id);

export const systemFunctions: Record<string, BuiltIn> = {
  OBJECT_ID: [
    1,
    2,
    (args, { database }) =>
      applied(int, args.map(asText), (name, kind) => {
        const object = objectCalled(name, database);
        return object && (!kind || sameName(kind.trim(), object.kind === "table" ? "U" : "V"))
          ? object.id
          : null;
      }),
  ],

  COL_NAME: [
    2,
    2,
    (args, { database }) =>
      applied(
        sysname,
        args.map(asCount),
        (id, position) => objectWithId(id, database)?.columns[position - 1]?.name ?? null,
      ),
  ],

  OBJECTPROPERTY: [
    2,
    2,
    ([id, name], { database }) =>
      applied(int, [asCount(id), asText(name)], (value, key) => {
        if (key !== "TableIsMemoryOptimized") unsupported(`the property ${key}`);

        const object = objectWithId(value, database);
        return object ? Number(object.kind === "table" && !!object.isMemoryOptimized) : null;
      }),
  ],

  OBJECT_NAME: lookup("id", sysname, (id, database) => objectWithId(id, database)?.name),
  OBJECT_SCHEMA_NAME: lookup("id", sysname, (id, database) => objectWithId(id, database)?.schema),
  TYPE_NAME: lookup(
    "id",
    sysname,
    (id, database) => typeCatalog(database).find((type) => type.userTypeId === id)?.name,
  ),
  SCHEMA_ID: lookup("name", int, (name, database) => schemaId(name, database) || null),

  SCHEMA_NAME: [
    0,
    1,
    ([id], { database }) =>
      applied(sysname, [asCount(id ?? constant(int, 1))], (value) => database.schemas[value - 1] ?? null),
  ],

  SQL_VARIANT_PROPERTY: [
    2,
    2,
    ([value, name]) => {
      return applied(sysname, [converted(value, sqlType("sql_variant")), name], ({ type }: Variant, key) => {
        const properties: Record<string, Value> = { basetype: type.name, collation: collationName(type) };
        return key.toLowerCase() in properties
          ? properties[key.toLowerCase()]!
          : unsupported(`the property ${key}`);
      });
    },
  ],

  OBJECT_DEFINITION: [
    1,
    1,
    ([id], { database, user }) =>
      applied(nvarcharMax, [asCount(id)], (value) => {
        const object = objectWithId(value, database);
        return object?.kind === "view" && seesDefinitions(user) ? object.definition! : null;
      }),
  ],

  HAS_PERMS_BY_NAME: [
    3,
    5,
    (args, { database, user }) =>
      applied(int, args.map(asText), (name, kind, permission, quotedColumn) => {
        const asked = `${permission} on ${quotedColumn ? "COLUMN" : kind}`;
        if (asked === "VIEW DEFINITION on DATABASE") return Number(seesDefinitions(user));
        if (asked === "UNMASK on DATABASE") return Number(mayUnmask(user));

        const object = objectCalled(name, database);
        if (asked === "VIEW CHANGE TRACKING on OBJECT")
          return Number(!!object && database.security.mayViewChanges(user, object));
        if (!quotedColumn) return unsupported(asked);

        const column = new Reader(quotedColumn, false).name()[0]!;
        if (!object) return 0;

        if (permission === "SELECT") return Number(maySelect(user, object, column));
        return permission === "UNMASK"
          ? Number(mayUnmask(user, `${object.name}.${column}`))
          : unsupported(asked);
      }),
  ],

  USER_NAME: [0, 0, (_, { user }) => constant(sysname, user?.name ?? "dbo")],
  DB_NAME: [0, 0, (_, { database }) => constant(sysname, database.name)],
  DB_ID: [0, 0, () => constant(int, 5)],

  SERVERPROPERTY: property(
    ({ majorVersion, engine }) => ({
      productversion: `${majorVersion}.0.1000.6`,
      productmajorversion: String(majorVersion),
      edition: "Stand-in",
      engineedition: engine.edition,
      collation: defaultCollation,
    }),
    1,
  ),

  DATABASEPROPERTYEX: property(
    ({ isSecondary }) => ({
      collation: defaultCollation,
      updateability: isSecondary ? "READ_ONLY" : "READ_WRITE",
      status: "ONLINE",
    }),
    2,
  ),
};
