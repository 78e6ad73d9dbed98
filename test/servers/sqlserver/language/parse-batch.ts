import { raise, unsupported } from "../errors.js";
import { parseGrant } from "./parse-change-tracking.js";
import { parseCondition, parseWhere } from "./parse-condition.js";
import { parseAlter, parseCreate, parseDrop, parseElements } from "./parse-definition.js";
import { parseExpression, parseTypeName } from "./parse-expression.js";
import { parseColumnNames, parseOuterQuery } from "./parse-query.js";
import { Reader } from "./reader.js";
import type { Command, Execute, Statement } from "./syntax.js";

export function parseBatch(sql: string, hasJson: boolean): Statement[] {
  const reader = new Reader(sql, hasJson);
  const statements = parseStatements(reader, () => reader.peek().kind === "end");

  if (statements.length > 1 && statements.some(({ kind }) => /^create(View|Schema|Procedure)/.test(kind))) {
    raise(111, "CREATE VIEW, SCHEMA or PROCEDURE must be the only statement in a query batch.");
  }
  return statements;
}

/** The parameter list of sp_executesql, such as "@id int, @name nvarchar(20)". */
export function parseDeclarations(text: string) {
  const reader = new Reader(text, false);
  if (reader.peek().kind === "end") return [];

  const declarations = reader.list(() => parseDeclaration(reader));
  if (reader.takeOneOf("OUT", "OUTPUT")) unsupported("output parameters");
  return reader.peek().kind === "end" ? declarations : reader.fail();
}

function parseStatements(reader: Reader, isAtEnd: () => boolean): Statement[] {
  const statements: Statement[] = [];

  while (!isAtEnd()) {
    if (reader.take(";")) continue;

    if (reader.sees("WITH") && statements.length > 0 && reader.peek(-1).keyword !== ";") {
      raise(
        319,
        "Incorrect syntax near the keyword 'with'. The previous statement must be terminated with a semicolon.",
      );
    }
    statements.push(parseStatement(reader));
  }

  return statements;
}

function parseStatement(reader: Reader): Statement {
  const { start, keyword } = reader.peek();
  let command: Command;

  if (["SELECT", "WITH", "("].includes(keyword)) command = { kind: "query", query: parseOuterQuery(reader) };
  else command = parsers[reader.takeOneOf(...Object.keys(parsers)) ?? reader.fail()]!(reader);

  const text = reader.sql.slice(start, reader.peek().start).trimEnd();
  reader.take(";");
  return { ...command, text };
}

function parseDeclaration(reader: Reader) {
  const name = reader.text("variable");
  reader.take("AS");

  return { name, type: parseTypeName(reader), node: reader.take("=") ? parseExpression(reader) : undefined };
}

function parseDeclare(reader: Reader): Command {
  if (reader.peek(1).keyword !== "TABLE")
    return { kind: "declare", variables: reader.list(() => parseDeclaration(reader)) };

  const name = [reader.text("variable")];
  reader.expect("TABLE");
  return { kind: "createTable", name, ...reader.enclosed(() => parseElements(reader)) };
}

function parseProcedure(reader: Reader): Command {
  const name = reader.name();
  const list = () => (reader.sees("AS") ? [] : reader.list(() => parseDeclaration(reader)));
  const parameters = reader.sees("(") ? reader.enclosed(list) : list();

  reader.expect("AS");
  return {
    kind: "createProcedure",
    name,
    parameters,
    statements: parseStatements(reader, () => reader.peek().kind === "end"),
  };
}

function parseInsert(reader: Reader): Command {
  reader.take("INTO");
  const table = reader.name();
  const columns = parseColumnNames(reader);
  if (reader.takeOneOf("EXEC", "EXECUTE"))
    return { kind: "insert", table, columns, rows: parseExecute(reader) };
  if (!reader.take("VALUES")) return { kind: "insert", table, columns, rows: parseOuterQuery(reader) };

  const rows = reader.list(() =>
    reader.enclosedList(() => (reader.take("DEFAULT") ? undefined : parseExpression(reader))),
  );
  if (rows.length > 1000) {
    raise(
      10738,
      "The number of row value expressions in the INSERT statement exceeds the maximum allowed number of 1000 row values.",
    );
  }
  return { kind: "insert", table, columns, rows };
}

function parseUpdate(reader: Reader): Command {
  const table = reader.name();
  reader.expect("SET");

  const assignments = reader.list(() => {
    const column = reader.name().at(-1)!;
    reader.expect("=");
    return { column, node: parseExpression(reader) };
  });

  return { kind: "update", table, assignments, where: parseWhere(reader) };
}

function parseSet(reader: Reader): Command {
  if (reader.peek().kind === "variable") {
    const name = reader.next().text;
    reader.expect("=");
    return { kind: "assign", name, node: parseExpression(reader) };
  }

  if (reader.take("IDENTITY_INSERT"))
    return { kind: "identityInsert", table: reader.name(), on: reader.next().keyword === "ON" };

  if (reader.take("TRANSACTION", "ISOLATION", "LEVEL")) {
    const levels = ["READ UNCOMMITTED", "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE", "SNAPSHOT"];
    const value = levels.find((level) => reader.take(...level.split(" "))) ?? reader.fail();
    return { kind: "option", names: ["ISOLATION"], value };
  }

  const names = reader.list(() => reader.text("word").toUpperCase());
  return { kind: "option", names, value: (reader.take("-") ? "-" : "") + reader.next().text.toUpperCase() };
}

function parseExecute(reader: Reader): Execute {
  if (reader.sees("("))
    return { kind: "execute", procedure: "sp_executesql", args: [{ node: parseExpression(reader) }] };

  const procedure = reader.name().at(-1)!;
  const argument = () => {
    const name = reader.peek(1).keyword === "=" ? reader.text("variable") : undefined;
    reader.take("=");

    const node = parseExpression(reader);
    return ["literal", "variable", "negate"].includes(node.kind) ? { name, node } : reader.fail();
  };

  const hasArguments = ["string", "variable", "number"].includes(reader.peek().kind);
  return { kind: "execute", procedure, args: hasArguments ? reader.list(argument) : [] };
}

const takeTransaction = (reader: Reader) => reader.takeOneOf("TRAN", "TRANSACTION");

function transactionEnd(kind: "commit" | "rollback") {
  return (reader: Reader): Command => {
    takeTransaction(reader);
    return { kind };
  };
}

const parsers: Record<string, (reader: Reader) => Command> = {
  CREATE: (reader) => (reader.takeOneOf("PROC", "PROCEDURE") ? parseProcedure(reader) : parseCreate(reader)),
  ALTER: parseAlter,
  DROP: parseDrop,
  GRANT: (reader) => parseGrant(reader, true),
  REVOKE: (reader) => parseGrant(reader, false),
  INSERT: parseInsert,
  UPDATE: parseUpdate,
  SET: parseSet,
  EXEC: parseExecute,
  EXECUTE: parseExecute,
  COMMIT: transactionEnd("commit"),
  ROLLBACK: transactionEnd("rollback"),
  DECLARE: parseDeclare,
  PRINT: (reader) => ({ kind: "print", node: parseExpression(reader) }),
  THROW: (reader) => ({ kind: "throw", args: reader.list(() => parseExpression(reader)) }),
  TRUNCATE: (reader) => (reader.take("TABLE") ? { kind: "truncate", table: reader.name() } : reader.fail()),

  DELETE(reader) {
    reader.take("FROM");
    return { kind: "delete", table: reader.name(), where: parseWhere(reader) };
  },

  BEGIN(reader) {
    if (takeTransaction(reader)) return { kind: "begin" };
    return { kind: "block", statements: parseStatements(reader, () => reader.take("END")) };
  },

  IF: (reader) => ({
    kind: "if",
    condition: parseCondition(reader),
    whenTrue: parseStatement(reader),
    whenFalse: reader.take("ELSE") ? parseStatement(reader) : undefined,
  }),
};
