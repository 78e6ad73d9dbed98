import type { Tracking } from "../database/change-tracking.js";
import type { Database, Table } from "../database/database.js";
import { type Protection, requireGranted, type User } from "../database/security.js";
import { raise } from "../errors.js";
import { isPseudoColumn } from "../language/graph-columns.js";
import type { CommonTable, Name } from "../language/syntax.js";
import type { Row } from "../values/types.js";
import type { Grouping } from "./aggregates.js";
import type { Cell, Expression } from "./expression.js";
import type { Windows } from "./windows.js";

/** What a statement can see of its session. */
export interface Context {
  database: Database;
  /** By name in lower case, with the @ or @@. */
  variables: Map<string, Expression>;
  temporary: Map<string, Table>;
  rowsOf(table: Table): Row[];
  tracking(): Tracking;
  user?: User;
  /** Inside a view, whose owner also owns the tables, so that no permission on them is needed. */
  isInView?: boolean;
  /** Those of the operands of the expression that is being compiled. */
  protections: (Protection | undefined)[];
}

export interface Field {
  /** Empty for an expression without an alias. */
  name: string;
  expression: Expression;
  relation?: Relation;
  /** A column of a table that `*` leaves out. */
  isHidden?: boolean;
}

/** One source of a FROM clause, under the name it goes by. */
export interface Relation {
  name: Name;
  /** What FOR JSON AUTO calls it; functions have none. */
  jsonName?: string;
  fields: Field[];
}

export const sameName = (a: string, b: string) => a.toLowerCase() === b.toLowerCase();

export function findRepeated(names: string[]): string | undefined {
  const lower = names.map((name) => name.toLowerCase());
  return names.find((_, index) => lower.indexOf(lower[index]!) < index);
}

/** The names that one SELECT can use. */
export class Scope {
  readonly relations: Relation[] = [];
  /** The cells of enclosing queries that this one depends on. */
  readonly outerReads = new Set<Cell>();
  commonTables: CommonTable[];
  grouping?: Grouping;
  windows?: Windows;

  /** A derived table sees past its parent, but not the sources beside it. */
  constructor(
    readonly context: Context,
    readonly parent?: Scope,
    readonly skipsParent = false,
  ) {
    this.commonTables = parent?.commonTables ?? [];
  }

  add(relation: Relation): void {
    const name = relation.name.join(".");
    if (name && this.relationsNamed(relation.name).length > 0) {
      raise(1013, `The objects "${name}" and "${name}" in the FROM clause have the same exposed names.`);
    }

    relation.fields = relation.fields.map(({ name, expression, isHidden }) => ({
      name,
      isHidden,
      expression: { ...expression },
      relation,
    }));
    this.relations.push(relation);
  }

  relationsNamed(qualifier: Name): Relation[] {
    return this.relations.filter(({ name }) =>
      qualifier.every((part, index) => sameName(part, name.at(index - qualifier.length) ?? "")),
    );
  }

  resolve(name: Name): Field {
    const field = this.#find(name, false);
    if (field) return field;

    if (name.length > 1) raise(4104, `The multi-part identifier "${name.join(".")}" could not be bound.`);
    raise(207, `Invalid column name '${name[0]}'.`);
  }

  /** The columns of `q.*` when q belongs to an enclosing query. */
  outerFields(qualifier: Name): Field[] {
    for (let scope = this.parent; scope; scope = scope.parent) {
      const [relation] = scope.relationsNamed(qualifier);
      if (relation) return relation.fields.map(({ name }) => this.resolve([...qualifier, name]));
    }

    raise(
      107,
      `The column prefix '${qualifier.join(".")}' does not match with a table name or alias name used in the query.`,
    );
  }

  #find(name: Name, skipsOwn: boolean): Field | undefined {
    const column = name.at(-1)!;
    const relations = skipsOwn ? [] : this.relationsNamed(name.slice(0, -1));
    const [field, other] = relations.flatMap(({ fields }) =>
      fields.filter((each) => sameName(each.name, column) || isPseudoColumn(column, each.name)),
    );

    if (other) raise(209, `Ambiguous column name '${column}'.`);
    if (field) requireGranted(field);
    if (field) return this.grouping ? this.grouping.allow(field) : field;
    if (name.length > 1 && relations.length > 0) raise(207, `Invalid column name '${column}'.`);

    const outer = this.parent ? this.parent.#find(name, this.skipsParent) : undefined;
    for (const cell of outer?.expression.reads ?? []) this.outerReads.add(cell);
    return outer;
  }
}
