import { compileCondition } from "../engine/compile-condition.js";
import { rowSource } from "../engine/compile-from.js";
import { type CompiledQuery, compileQuery } from "../engine/compile-query.js";
import { compileValue } from "../engine/compile-value.js";
import { constant } from "../engine/expression.js";
import { type Context, Scope } from "../engine/scope.js";
import { raise, unsupported } from "../errors.js";
import { cutIntoRows, forJsonColumn } from "../json/for-json.js";
import { parseBatch } from "../language/parse-batch.js";
import type { Change, Execute, Statement } from "../language/syntax.js";
import { int, nvarchar4000, type Row, untypedNull } from "../values/types.js";
import { assign, assigned, selectInto } from "./assignments.js";
import { applyChange } from "./changes.js";
import type { Column, Database, Table } from "./database.js";
import { define } from "./definitions.js";
import { returnsRows } from "./describe.js";
import { tableNamed } from "./objects.js";
import { callProcedure } from "./procedures.js";
import { shown, type User } from "./security.js";
import { isKnownOption } from "./set-options.js";
import { Transaction } from "./transaction.js";

/** What happens as a request runs, in order. A statement runs only once its announcement has been taken. */
export type Outcome =
  | { kind: "statement"; text: string; isQuery: boolean }
  | { kind: "rows"; columns: Column[]; rows: Iterable<Row>; reportedCount?: () => number }
  | { kind: "count"; count: number }
  | { kind: "begin" | "commit" | "rollback" };

export type Variables = Context["variables"];

function* maskedRows(fields: CompiledQuery["fields"], rows: Iterable<Row>): Iterable<Row> {
  for (const row of rows) yield row.map((value, index) => shown(fields[index]!.expression, value));
}

export function resultOf({ fields, rows, jsonPieces }: CompiledQuery): Outcome {
  const columns = fields.map(({ name, expression: { type, notNull } }) => ({
    name: jsonPieces ? forJsonColumn : name,
    type,
    notNull,
  }));
  if (fields.some(({ expression }) => expression.protection === "masked"))
    return { kind: "rows", columns, rows: maskedRows(fields, rows()) };
  if (!jsonPieces) return { kind: "rows", columns, rows: rows() };

  // The server counts the rows that went into FOR JSON, not the pieces that came out.
  let count = 0;
  return { kind: "rows", columns, rows: cutIntoRows(jsonPieces(() => count++)), reportedCount: () => count };
}

/** One connection's state, and the running of its statements. */
export class Session {
  options = new Map([["ISOLATION", "READ COMMITTED"]]);
  temporary = new Map<string, Table>();
  transaction?: Transaction;
  user?: User;
  #identityInsert?: Table;

  constructor(
    readonly database: Database,
    readonly id: number,
  ) {}

  runBatch(sql: string): Iterable<Outcome> {
    return this.runStatements(parseBatch(sql, this.database.hasJson), new Map());
  }

  *runStatements(statements: Statement[], variables: Variables): Iterable<Outcome> {
    try {
      for (const statement of statements) yield* this.#run(statement, variables);
    } finally {
      for (const name of this.temporary.keys()) if (name.startsWith("@")) this.temporary.delete(name);
    }
  }

  /** Outside a transaction, each statement has one of its own. */
  contextFor(variables: Variables, transaction = new Transaction(this.database)): Context {
    const rowsOf = (table: Table) =>
      this.temporary.has(table.name.toLowerCase())
        ? table.rows
        : transaction.rowsOf(table, this.options.get("ISOLATION")!);
    return {
      database: this.database,
      variables,
      temporary: this.temporary,
      rowsOf,
      tracking: () => transaction.tracking(this.options.get("ISOLATION")!),
      user: this.user,
      protections: [],
    };
  }

  *begin(): Iterable<Outcome> {
    if (this.transaction) {
      this.transaction.depth++;
      return;
    }

    this.transaction = new Transaction(this.database);
    yield { kind: "begin" };
  }

  *commit(): Iterable<Outcome> {
    if (!this.transaction)
      raise(3902, "The COMMIT TRANSACTION request has no corresponding BEGIN TRANSACTION.");
    if (--this.transaction.depth > 0) return;

    const { transaction } = this;
    this.transaction = undefined;

    try {
      transaction.commit();
    } catch (error) {
      yield { kind: "rollback" };
      throw error;
    }
    yield { kind: "commit" };
  }

  *rollback(): Iterable<Outcome> {
    if (!this.transaction)
      raise(3903, "The ROLLBACK TRANSACTION request has no corresponding BEGIN TRANSACTION.");

    this.transaction = undefined;
    yield { kind: "rollback" };
  }

  #execute({ procedure, args }: Execute, scope: Scope): Iterable<Outcome> {
    return callProcedure(
      procedure,
      args.map(({ name, node }) => ({ name, value: compileValue(node, scope) })),
      this,
    );
  }

  *#change(change: Change, scope: Scope, transaction: Transaction): Iterable<Outcome> {
    const table = tableNamed(change.table, scope.context);
    const results: CompiledQuery[] = [];

    if (change.kind === "insert" && "procedure" in change.rows) {
      for (const outcome of this.#execute(change.rows, scope)) {
        if (outcome.kind !== "rows") {
          yield outcome;
          continue;
        }

        const rows = [...outcome.rows];
        results.push({
          ...rowSource(outcome.columns, () => rows),
          isForJson: outcome.columns[0]?.name === forJsonColumn,
        });
      }
    }

    const { writes, count } = applyChange(change, table, scope.context, {
      mayWriteIdentity: this.#identityInsert === table,
      results,
    });

    if (this.temporary.has(table.name.toLowerCase())) table.rows = writes[0]!.rows;
    else for (const write of writes) transaction.write(write);

    if (!this.transaction) transaction.commit();
    yield { kind: "count", count };
  }

  #truncate(table: Table, transaction: Transaction): void {
    const refersToIt = (other: Table) =>
      other !== table && other.foreignKeys.some(({ parent }) => parent === table);

    if (this.database.tables.some(refersToIt))
      raise(
        4712,
        `Cannot truncate table '${table.name}' because it is being referenced by a FOREIGN KEY constraint.`,
      );

    if (this.temporary.has(table.name.toLowerCase())) table.rows = [];
    else transaction.truncate(table);

    if (!this.transaction) transaction.commit();
  }

  *#run(statement: Statement, variables: Variables): Iterable<Outcome> {
    yield { kind: "statement", text: statement.text, isQuery: statement.kind === "query" };

    const { database } = this;
    const transaction = this.transaction ?? new Transaction(database);
    const context = this.contextFor(variables, transaction);
    const scope = new Scope(context);

    variables.set("@@spid", constant(int, this.id));
    variables.set("@@trancount", constant(int, this.transaction?.depth ?? 0));
    variables.set("@@version", constant(nvarchar4000, database.engine.version));

    switch (statement.kind) {
      case "query":
        if (returnsRows(statement.query)) yield resultOf(compileQuery(statement.query, scope));
        else selectInto(statement.query, scope);
        break;

      case "insert":
      case "update":
      case "delete":
        yield* this.#change(statement, scope, transaction);
        break;

      case "truncate":
        this.#truncate(tableNamed(statement.table, context), transaction);
        break;

      case "declare":
        for (const { name, type, node } of statement.variables) {
          if (variables.has(name.toLowerCase()))
            raise(134, `The variable name '${name}' has already been declared.`);

          const value = node ? compileValue(node, scope) : constant(untypedNull, null);
          variables.set(name.toLowerCase(), assigned(value, database.typeNamed(type)));
        }
        break;

      case "assign":
        assign(statement.name, compileValue(statement.node, scope), scope);
        break;

      case "option":
        for (const name of statement.names) {
          this.options.set(
            name,
            isKnownOption(name, statement.value) ? statement.value : unsupported(statement.text),
          );
        }
        break;

      case "identityInsert":
        this.#identityInsert = statement.on ? tableNamed(statement.table, context) : undefined;
        break;

      case "begin":
      case "commit":
      case "rollback":
        yield* this[statement.kind]();
        break;

      case "execute":
        yield* this.#execute(statement, scope);
        break;

      case "if": {
        const chosen = compileCondition(statement.condition, scope).test()
          ? statement.whenTrue
          : statement.whenFalse;
        if (chosen) yield* this.#run(chosen, variables);
        break;
      }

      case "block":
        for (const inner of statement.statements) yield* this.#run(inner, variables);
        break;

      case "print":
        compileValue(statement.node, scope).run();
        break;

      case "throw": {
        const [number, message] = statement.args.map((node) => compileValue(node, scope).run());
        return raise(Number(number), String(message));
      }

      default:
        if (this.transaction && ["databaseOption", "databaseTracking"].includes(statement.kind))
          raise(226, "ALTER DATABASE statement not allowed within multi-statement transaction.");

        define(statement, context);
        for (const object of database.objects)
          if (object.kind === "view") object.definition ??= statement.text;
    }
  }
}
