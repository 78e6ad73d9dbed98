import { compileView } from "../engine/compile-from.js";
import { compileValue } from "../engine/compile-value.js";
import { type Context, findRepeated, Scope, sameName } from "../engine/scope.js";
import { raise, unsupported } from "../errors.js";
import type { ColumnDefinition, Definition, Name } from "../language/syntax.js";
import { schemaId } from "./catalog.js";
import { forgetTable, setDatabaseTracking, setTableTracking } from "./change-tracking.js";
import { rowCompleter, rowScope, storer } from "./changes.js";
import { checkRows } from "./constraints.js";
import { type Column, columnPosition, type Database, type Table } from "./database.js";
import { addForeignKey, addIndex } from "./keys.js";
import { addObject, findObject, removeObject, tableNamed } from "./objects.js";

export function define(definition: Definition, context: Context): void {
  const { database } = context;

  switch (definition.kind) {
    case "createSchema":
      if (schemaId(definition.name, database))
        raise(2714, `There is already an object named '${definition.name}' in the database.`);
      database.schemas.push(definition.name);
      break;

    case "createProcedure":
      database.procedures.set(definition.name.at(-1)!.toLowerCase(), definition);
      break;

    case "createType":
      database.aliasTypes.push({ ...database.typeNamed(definition.type), alias: definition.name.at(-1) });
      break;

    case "createView": {
      const view = { ...definition, ...newObject(definition.name, database) };
      const { fields } = compileView(view, new Scope(context));
      const columns = fields.map(({ name, expression: { type, notNull } }) => ({ name, type, notNull }));
      addObject({ ...view, kind: "view", columns }, context);
      break;
    }

    case "createTable": {
      const table = {
        ...newTable(definition.name, database),
        isMemoryOptimized: definition.isMemoryOptimized,
      };
      addObject(extend(table, definition, context), context);
      break;
    }

    case "alterTable":
    case "alterColumn":
    case "tableTracking": {
      const table = tableNamed(definition.name, context);

      if (definition.kind === "alterColumn") alterColumn(table, definition.column, database);
      else if (definition.kind === "tableTracking") setTableTracking(table, definition.on, database);
      else alter(table, definition, context);

      // A datetime tells apart only times that are some milliseconds apart.
      table.modifiedAt = Math.max(Date.now(), table.modifiedAt + 10);
      break;
    }

    case "databaseTracking":
      setDatabaseTracking(definition, database);
      break;

    case "trackingGrant":
      database.security.grantViewChanges(
        definition.user,
        tableNamed(definition.name, context),
        definition.on,
      );
      break;

    case "drop":
      for (const name of definition.names) drop(name, definition, context);
      break;

    case "databaseOption":
      database.options.set(definition.option, definition.on);
  }
}

function newObject(name: Name, database: Database) {
  const schema = database.schemas[schemaId(name.at(-2) ?? "dbo", database) - 1];
  if (!schema)
    raise(
      2760,
      `The specified schema name "${name.at(-2)}" either does not exist or you do not have permission to use it.`,
    );

  return { id: database.nextId(), schema, name: name.at(-1)!, modifiedAt: Date.now() };
}

export function newTable(name: Name, database: Database): Table {
  return {
    kind: "table",
    ...newObject(name, database),
    columns: [],
    rows: [],
    indexes: [],
    foreignKeys: [],
    checks: [],
    truncations: 0,
  };
}

type Extension = Definition & { kind: "createTable" | "alterTable" };

function alter(table: Table, extension: Extension, context: Context): void {
  const before = { ...table };

  try {
    const firstNew = table.columns.length;
    extend(table, extension, context);

    if (extension.columns.length > 0) {
      const complete = rowCompleter(table, context);
      table.rows = table.rows.map((row) => complete(row.slice(0, firstNew)));
    }
    if (!extension.unchecked) checkRows(table, table.rows, [], context);
  } catch (error) {
    Object.assign(table, before);
    throw error;
  }
}

function alterColumn(table: Table, definition: ColumnDefinition, database: Database): void {
  const position = columnPosition(table, definition.name);
  const { type, notNull } = newColumn(definition, false, database);

  if ([...table.indexes, ...table.foreignKeys].some(({ columns }) => columns.includes(position)))
    unsupported("altering a column of an index or a foreign key");
  if (notNull && table.rows.some((row) => row[position] === null))
    raise(515, `Cannot insert the value NULL into column '${definition.name}'.`);

  const column = { ...table.columns[position]!, type, notNull };
  const store = storer(table.columns[position]!.type, column);

  table.rows = table.rows.map((row) => row.with(position, store(row[position]!)));
  table.columns = table.columns.with(position, column);
}

function extend(table: Table, { columns, constraints, unchecked }: Extension, context: Context): Table {
  const primary = constraints.find((constraint) => constraint.kind === "primary");
  const isInPrimaryKey = (name: string) =>
    primary?.kind === "primary" && primary.columns.some((each) => sameName(each, name));

  table.columns = [
    ...table.columns,
    ...columns.map((column) => newColumn(column, isInPrimaryKey(column.name), context.database)),
  ];

  const repeated = findRepeated(table.columns.map(({ name }) => name));
  if (repeated)
    raise(
      2705,
      `Column names in each table must be unique. Column name '${repeated}' is specified more than once.`,
    );

  for (const column of table.columns) {
    if (column.computed) column.type = compileValue(column.computed, rowScope(table, context).scope).type;
  }

  // Keys first: a foreign key may refer to one of its own table.
  for (const constraint of constraints.toSorted(
    (a, b) => Number(a.kind === "foreign") - Number(b.kind === "foreign"),
  )) {
    if (constraint.kind === "check") table.checks = [...table.checks, constraint.condition];
    else if (constraint.kind === "foreign") addForeignKey(table, constraint, !unchecked, context);
    else addIndex(table, constraint, context.database);
  }

  return table;
}

function newColumn(definition: ColumnDefinition, isInPrimaryKey: boolean, database: Database): Column {
  const { name, computed, identity, nullable, isHidden, isPeriod, graphType } = definition;
  const type = database.typeNamed(definition.type ?? { name: "int", sizes: [] });
  const notNull = !(nullable ?? !(isInPrimaryKey || identity || type.name === "timestamp"));

  return {
    name,
    type,
    notNull,
    computed,
    isHidden,
    isPeriod,
    graphType,
    default: definition.default,
    identity: identity && { next: identity[0], step: identity[1] },
  };
}

function drop(name: Name, { what, ifExists }: Definition & { kind: "drop" }, context: Context): void {
  const object = findObject(name, context);

  if (object?.kind !== what.toLowerCase()) {
    if (ifExists) return;
    raise(
      3701,
      `Cannot drop the ${what.toLowerCase()} '${name.join(".")}', because it does not exist or you do not have permission.`,
    );
  }

  if (
    context.database.tables.some(
      (table) => table !== object && table.foreignKeys.some(({ parent }) => parent === object),
    )
  ) {
    raise(
      3726,
      `Could not drop object '${name.join(".")}' because it is referenced by a FOREIGN KEY constraint.`,
    );
  }

  if (object.kind === "table") forgetTable(object, context.database);
  removeObject(object, context);
}
