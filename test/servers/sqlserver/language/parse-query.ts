import { raise, unsupported } from "../errors.js";
import { parseChangeTable } from "./parse-change-tracking.js";
import { parseCondition, parseWhere } from "./parse-condition.js";
import { numberLiteral, parseArguments, parseExpression, parseTypeName } from "./parse-expression.js";
import type { Reader } from "./reader.js";
import type { ForJson, Join, JsonColumn, Ordering, Query, Select, SelectItem, Source } from "./syntax.js";

export function parseColumnNames(reader: Reader): string[] | undefined {
  return reader.sees("(") && reader.seesIdentifier(1)
    ? reader.enclosedList(() => reader.identifier())
    : undefined;
}

/** A whole statement's query, the only place where WITH and OPTION may stand. */
export function parseOuterQuery(reader: Reader): Query {
  const commonTable = () => {
    const name = reader.identifier();
    const columnNames = parseColumnNames(reader);
    reader.expect("AS");
    return { name, columnNames, query: parseSubquery(reader) };
  };

  const commonTables = reader.take("WITH") ? reader.list(commonTable) : [];
  const query = { ...parseQuery(reader), commonTables };
  if (reader.take("OPTION")) reader.skipBrackets();
  return query;
}

export function parseSubquery(reader: Reader): Query {
  const query = refuseBareOrder(reader.enclosed(() => parseQuery(reader)));

  if (query.forJson && query.body.kind !== "select") {
    raise(
      1086,
      "The FOR XML and FOR JSON clauses are invalid in views, inline functions, derived tables, and subqueries when they contain a set operator.",
    );
  }
  return query;
}

export function refuseBareOrder(query: Query): Query {
  const isLimited = query.offset || query.forJson || (query.body.kind === "select" && query.body.top);
  if (query.orderBy.length > 0 && !isLimited) {
    raise(
      1033,
      "The ORDER BY clause is invalid in views, inline functions, derived tables, subqueries, and common table expressions, unless TOP, OFFSET or FOR XML is also specified.",
    );
  }
  return query;
}

function parseQuery(reader: Reader): Query {
  const term = (): Query =>
    reader.sees("(") ? parseSubquery(reader) : { body: parseSelect(reader), orderBy: [] };
  const intersection = (): Query => {
    const left = term();
    return reader.take("INTERSECT")
      ? { body: { kind: "INTERSECT", left, right: intersection() }, orderBy: [] }
      : left;
  };

  let query = intersection();
  while (reader.sees("UNION") || reader.sees("EXCEPT")) {
    const kind = reader.take("UNION", "ALL") ? "UNION ALL" : (reader.next().keyword as "UNION" | "EXCEPT");
    query = { body: { kind, left: query, right: intersection() }, orderBy: [] };
  }

  if (reader.sees("ORDER")) {
    query.orderBy = parseOrderBy(reader);
    if (reader.take("OFFSET")) parsePaging(reader, query);
  }

  if (reader.take("FOR")) query.forJson = parseForJson(reader);
  return query;
}

function parsePaging(reader: Reader, query: Query): void {
  const rowCount = () => {
    const node = parseExpression(reader);
    return reader.takeOneOf("ROW", "ROWS") ? node : reader.fail();
  };

  if (query.body.kind === "select" && query.body.top)
    raise(10741, "A TOP can not be used in the same query or sub-query as a OFFSET.");
  query.offset = rowCount();

  if (reader.take("FETCH", "NEXT") || reader.take("FETCH", "FIRST")) {
    query.fetch = rowCount();
    reader.expect("ONLY");
  }
}

export function parseOrderBy(reader: Reader): Ordering[] {
  if (!reader.take("ORDER", "BY")) return [];
  return reader.list(() => ({
    node: parseExpression(reader),
    descending: reader.takeOneOf("ASC", "DESC") === "DESC",
  }));
}

function parseForJson(reader: Reader): ForJson {
  if (reader.sees("XML")) unsupported("FOR XML");
  if (!reader.hasJson) reader.fail();
  reader.expect("JSON");

  const mode = reader.takeOneOf("PATH", "AUTO") ?? reader.fail();
  const forJson: ForJson = { auto: mode === "AUTO", includeNulls: false, withoutWrapper: false };

  while (reader.take(",")) {
    if (reader.take("INCLUDE_NULL_VALUES")) forJson.includeNulls = true;
    else if (reader.take("WITHOUT_ARRAY_WRAPPER")) forJson.withoutWrapper = true;
    else if (reader.take("ROOT"))
      forJson.root = reader.sees("(") ? reader.enclosed(() => reader.string()) : "root";
    else reader.fail();
  }

  if (forJson.withoutWrapper && forJson.root !== undefined) {
    raise(
      13620,
      "ROOT option and WITHOUT_ARRAY_WRAPPER option cannot be used together in FOR JSON. Remove one of these options.",
    );
  }
  return forJson;
}

function parseSelect(reader: Reader): Select {
  reader.expect("SELECT");

  return {
    kind: "select",
    distinct: reader.takeOneOf("DISTINCT", "ALL") === "DISTINCT",
    top: reader.take("TOP") ? parseTop(reader) : undefined,
    items: reader.list(() => parseItem(reader)),
    into: reader.take("INTO") ? reader.name() : undefined,
    from: reader.take("FROM") ? reader.list(() => parseJoins(reader)).flat() : [],
    where: parseWhere(reader),
    groupBy: reader.take("GROUP", "BY") ? reader.list(() => parseExpression(reader)) : [],
    having: reader.take("HAVING") ? parseCondition(reader) : undefined,
  };
}

function parseTop(reader: Reader): Select["top"] {
  const count = reader.sees("(")
    ? reader.enclosed(() => parseExpression(reader))
    : numberLiteral(reader.text("number"));
  if (reader.sees("PERCENT")) unsupported("TOP PERCENT");
  return { count, withTies: reader.take("WITH", "TIES") };
}

function parseItem(reader: Reader): SelectItem {
  let ahead = 0;
  while (reader.seesIdentifier(ahead) && reader.peek(ahead + 1).keyword === ".") ahead += 2;

  if (reader.peek(ahead).keyword === "*") {
    const star = ahead > 0 ? reader.name() : [];
    reader.take(".");
    reader.expect("*");
    return { star };
  }

  const aliasText = () => (reader.peek().kind === "string" ? reader.string() : reader.identifier());

  if (reader.peek(1).keyword === "=") {
    const target =
      reader.peek().kind === "variable" ? { assignTo: reader.next().text } : { alias: aliasText() };
    reader.expect("=");
    return { ...target, node: parseExpression(reader) };
  }

  const node = parseExpression(reader);
  const hasAlias = reader.take("AS") || reader.seesIdentifier() || reader.peek().kind === "string";
  return { node, alias: hasAlias ? aliasText() : undefined };
}

function parseJoins(reader: Reader): Join[] {
  const joins: Join[] = [{ source: parseSource(reader) }];

  for (;;) {
    if (reader.sees("RIGHT") || reader.sees("FULL")) unsupported(`${reader.peek().keyword} JOIN`);

    if (reader.take("CROSS", "JOIN")) {
      joins.push({ source: parseSource(reader) });
    } else if (reader.sees("CROSS", "APPLY") || reader.sees("OUTER", "APPLY")) {
      const outer = reader.next().keyword === "OUTER";
      reader.next();
      joins.push({ source: parseSource(reader), outer, lateral: true });
    } else if (["JOIN", "INNER", "LEFT"].includes(reader.peek().keyword)) {
      const outer = reader.takeOneOf("INNER", "LEFT") === "LEFT";
      if (outer) reader.take("OUTER");
      reader.expect("JOIN");
      const source = parseSource(reader);
      reader.expect("ON");
      joins.push({ source, outer, on: parseCondition(reader) });
    } else {
      return joins;
    }
  }
}

function parseSource(reader: Reader): Source {
  const source = parseBareSource(reader);

  if (reader.take("AS") || reader.seesIdentifier()) {
    source.alias = reader.identifier();
    if (source.kind !== "table") source.columnNames = parseColumnNames(reader);
  } else if (source.kind === "derived" || source.kind === "values") {
    reader.fail();
  }

  if (source.kind === "table" && reader.take("TABLESAMPLE")) {
    reader.take("SYSTEM");
    reader.expect("(");
    source.samplePercent = Number(reader.text("number"));
    reader.expect("PERCENT", ")");
  }

  if (source.kind === "table" && reader.sees("WITH", "(") && reader.take("WITH")) reader.skipBrackets();
  return source;
}

function parseBareSource(reader: Reader): Source {
  if (reader.take("(", "VALUES")) {
    const rows = reader.list(() => parseArguments(reader));
    reader.expect(")");
    return { kind: "values", rows };
  }

  if (reader.sees("(")) return { kind: "derived", query: parseSubquery(reader) };

  if (reader.take("CHANGETABLE")) return parseChangeTable(reader);

  const name = reader.name();
  if (reader.take("FOR", "SYSTEM_TIME")) {
    return reader.take("ALL")
      ? { kind: "table", name, readsHistory: true }
      : unsupported("this FOR SYSTEM_TIME");
  }
  if (!reader.sees("(")) return { kind: "table", name };

  const args = parseArguments(reader);
  const jsonColumns = reader.take("WITH") ? reader.enclosedList(() => parseJsonColumn(reader)) : undefined;
  return { kind: "function", name, args, jsonColumns };
}

function parseJsonColumn(reader: Reader): JsonColumn {
  const name = reader.identifier();
  const type = parseTypeName(reader);
  if (reader.take("COLLATE")) type.collation = reader.identifier();

  return {
    name,
    type,
    path: reader.peek().kind === "string" ? reader.string() : undefined,
    asJson: reader.take("AS", "JSON"),
  };
}
