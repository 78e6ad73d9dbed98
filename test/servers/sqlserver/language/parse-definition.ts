import { unsupported } from "../errors.js";
import { graphColumns, isInternal } from "./graph-columns.js";
import { parseDatabaseTracking, parseTableTracking } from "./parse-change-tracking.js";
import { parseCondition, parseWhere } from "./parse-condition.js";
import { parseExpression, parseTypeName } from "./parse-expression.js";
import { parseColumnNames, parseOuterQuery, refuseBareOrder } from "./parse-query.js";
import { Reader } from "./reader.js";
import type { ColumnDefinition, Constraint, Definition, ReferentialActions } from "./syntax.js";

const constraintStarts = ["CONSTRAINT", "PRIMARY", "UNIQUE", "FOREIGN", "REFERENCES", "CHECK", "DEFAULT"];

export function parseCreate(reader: Reader): Definition {
  if (reader.take("SCHEMA")) return { kind: "createSchema", name: reader.identifier() };
  if (reader.take("TABLE")) return parseTable(reader);

  if (reader.take("VIEW")) {
    const name = reader.name();
    const columnNames = parseColumnNames(reader);
    reader.expect("AS");
    return { kind: "createView", name, columnNames, query: refuseBareOrder(parseOuterQuery(reader)) };
  }

  if (reader.take("TYPE")) {
    const name = reader.name();
    reader.expect("FROM");
    const type = parseTypeName(reader);
    parseNullability(reader);
    return { kind: "createType", name, type };
  }

  return parseIndex(reader);
}

function parseTable(reader: Reader): Definition {
  const name = reader.name();
  const { columns, constraints } = reader.enclosed(() => parseElements(reader));

  if (reader.take("AS")) {
    const kind = reader.takeOneOf("NODE", "EDGE") ?? reader.fail();
    const added = graphColumns(kind.toLowerCase(), name).map(([graphType, text]) => ({
      ...parseColumn(new Reader(text, false), constraints),
      graphType,
      isHidden: isInternal(graphType),
    }));

    columns.unshift(...added);
  }

  if (reader.take("WITH", "(", "SYSTEM_VERSIONING")) reader.expect("=", "ON", ")");
  const isMemoryOptimized = reader.take("WITH", "(", "MEMORY_OPTIMIZED", "=", "ON", ")");

  return { kind: "createTable", name, columns, constraints, isMemoryOptimized };
}

function parseIndex(reader: Reader): Definition {
  const kind = reader.take("UNIQUE") ? "unique" : "index";
  reader.takeOneOf("CLUSTERED", "NONCLUSTERED");
  if (!reader.take("INDEX")) unsupported(`CREATE ${reader.peek().text}`);

  const name = reader.identifier();
  reader.expect("ON");
  const table = reader.name();
  const columns = parseKeyColumns(reader);
  const included = reader.take("INCLUDE") ? parseColumnNames(reader) : undefined;

  const index: Constraint = {
    kind,
    name,
    columns,
    included,
    filter: parseWhere(reader),
    isConstraint: false,
  };
  return { kind: "alterTable", name: table, columns: [], constraints: [index] };
}

export function parseAlter(reader: Reader): Definition {
  if (reader.take("DATABASE")) {
    if (!reader.take("CURRENT")) reader.identifier();
    reader.expect("SET");
    if (reader.take("CHANGE_TRACKING")) return parseDatabaseTracking(reader);

    const option =
      reader.takeOneOf("ALLOW_SNAPSHOT_ISOLATION", "READ_COMMITTED_SNAPSHOT") ??
      unsupported("this database option");
    return { kind: "databaseOption", option, on: (reader.takeOneOf("ON", "OFF") ?? reader.fail()) === "ON" };
  }

  reader.expect("TABLE");
  const name = reader.name();
  if (reader.sees("ENABLE") || reader.sees("DISABLE")) return parseTableTracking(reader, name);
  if (reader.take("ALTER", "COLUMN")) return { kind: "alterColumn", name, column: parseColumn(reader, []) };

  const unchecked = reader.take("WITH") && reader.takeOneOf("CHECK", "NOCHECK") === "NOCHECK";
  if (!reader.take("ADD")) unsupported(`ALTER TABLE ... ${reader.peek().text}`);

  return { kind: "alterTable", name, unchecked, ...parseElements(reader) };
}

export function parseDrop(reader: Reader): Definition {
  const what = reader.takeOneOf("TABLE", "VIEW") ?? unsupported(`DROP ${reader.peek().text}`);
  return {
    kind: "drop",
    what,
    ifExists: reader.take("IF", "EXISTS"),
    names: reader.list(() => reader.name()),
  };
}

export function parseElements(reader: Reader) {
  const columns: ColumnDefinition[] = [];
  const constraints: Constraint[] = [];

  reader.list(() => {
    if (reader.take("PERIOD", "FOR", "SYSTEM_TIME")) parseColumnNames(reader);
    else if (reader.seesIdentifier()) columns.push(parseColumn(reader, constraints));
    else constraints.push(parseConstraint(reader, parseConstraintName(reader)));
  });

  return { columns, constraints };
}

function parseNullability(reader: Reader): boolean | undefined {
  if (reader.take("NOT", "NULL")) return false;
  return reader.take("NULL") || undefined;
}

function parseColumn(reader: Reader, constraints: Constraint[]): ColumnDefinition {
  const column: ColumnDefinition = { name: reader.identifier() };

  if (reader.take("AS")) column.computed = parseExpression(reader);
  else column.type = parseTypeName(reader);

  for (;;) {
    if (reader.sees("NULL") || reader.sees("NOT")) {
      column.nullable = parseNullability(reader) ?? reader.fail();
    } else if (column.type && reader.take("COLLATE")) {
      column.type.collation = reader.identifier();
    } else if (reader.take("GENERATED", "ALWAYS", "AS", "ROW")) {
      const isStart = (reader.takeOneOf("START", "END") ?? reader.fail()) === "START";
      const time = isStart
        ? new Date().toISOString().slice(0, -1)
        : `9999-12-31T23:59:59.${"9".repeat(column.type?.sizes[0] ?? 7) || "0"}`;

      column.default = parseExpression(new Reader(`'${time}'`, false));
      Object.assign(column, { isPeriod: true, nullable: false, isHidden: reader.take("HIDDEN") });
    } else if (reader.take("IDENTITY")) {
      column.identity = reader.sees("(")
        ? (reader.enclosedList(() => reader.integer()) as [number, number])
        : [1, 1];
    } else if (constraintStarts.includes(reader.peek().keyword)) {
      const name = parseConstraintName(reader);
      if (reader.take("DEFAULT")) column.default = parseExpression(reader);
      else constraints.push(parseConstraint(reader, name, column.name));
    } else if (!reader.takeOneOf("PERSISTED", "ROWGUIDCOL")) {
      return column;
    }
  }
}

function parseConstraintName(reader: Reader): string | undefined {
  return reader.take("CONSTRAINT") ? reader.identifier() : undefined;
}

function parseKeyColumns(reader: Reader): string[] {
  return reader.enclosedList(() => {
    const name = reader.identifier();
    reader.takeOneOf("ASC", "DESC");
    return name;
  });
}

function parseConstraint(reader: Reader, name?: string, ownColumn?: string): Constraint {
  const keyColumns = () => (ownColumn && !reader.sees("(") ? [ownColumn] : parseKeyColumns(reader));

  if (reader.take("CHECK"))
    return { kind: "check", name, condition: reader.enclosed(() => parseCondition(reader)) };

  if (reader.take("FOREIGN", "KEY") || reader.sees("REFERENCES")) {
    const columns = keyColumns();
    reader.expect("REFERENCES");
    return {
      kind: "foreign",
      name,
      columns,
      parent: reader.name(),
      parentColumns: parseColumnNames(reader),
      ...parseActions(reader),
    };
  }

  const kind = reader.take("PRIMARY", "KEY") ? "primary" : "unique";
  if (kind === "unique") reader.expect("UNIQUE");
  reader.takeOneOf("CLUSTERED", "NONCLUSTERED");
  return { kind, name, columns: keyColumns(), isConstraint: true };
}

function parseActions(reader: Reader): ReferentialActions {
  const actions: ReferentialActions = {};

  while (reader.take("ON")) {
    const event =
      (reader.takeOneOf("DELETE", "UPDATE") ?? reader.fail()) === "DELETE" ? "onDelete" : "onUpdate";

    if (reader.take("CASCADE")) actions[event] = "CASCADE";
    else if (reader.take("SET", "NULL")) actions[event] = "SET NULL";
    else if (!reader.take("NO", "ACTION")) unsupported("this referential action");
  }

  return actions;
}
