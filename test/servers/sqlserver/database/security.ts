import type { Expression } from "../engine/expression.js";
import { sameName } from "../engine/scope.js";
import { raise } from "../errors.js";
import type { Row, Value } from "../values/types.js";
import type { Table, View } from "./database.js";

/** What a login other than sa was granted. Objects go by their names, whatever the schema. */
export interface Grants {
  select: Record<string, "all" | string[]>;
  /** On the database, or on columns written as "table.column". */
  unmask?: true | string[];
  viewDefinition?: boolean;
  viewServerState?: boolean;
}

export interface User extends Grants {
  name: string;
}

export interface Policy {
  name: string;
  table: string;
  isEnabled: boolean;
  /** The filter predicate. It applies to every user, dbo too. */
  admits(row: Row, user: string): boolean;
}

export type Protection = "denied" | "internal" | "masked" | "encrypted";

type SchemaObject = Table | View;

/** Who may see what. Tests set it directly: the stand-in parses no GRANT but that of VIEW CHANGE TRACKING. */
export class Security {
  /** Each logs in with the password of sa. Where a user is undefined, it is sa. */
  readonly users = new Map<string, Grants>();
  readonly policies: Policy[] = [];
  /** As "table.column". Every mask is default(). */
  readonly masked = new Set<string>();
  readonly encrypted = new Set<string>();

  /** As "user object-id", so that it is lost with the table. */
  readonly #changeViewers = new Set<string>();

  grantViewChanges(user: string, table: Table, on: boolean): void {
    if (!this.users.has(user)) raise(15151, `Cannot find the user '${user}'.`);

    if (on) this.#changeViewers.add(`${user} ${table.id}`);
    else this.#changeViewers.delete(`${user} ${table.id}`);
  }

  mayViewChanges(user: User | undefined, object: SchemaObject): boolean {
    return !user || this.#changeViewers.has(`${user.name} ${object.id}`);
  }

  protectionOf(object: SchemaObject, column: string, user: User | undefined): Protection | undefined {
    const name = `${object.name}.${column}`;
    if (this.encrypted.has(name)) return "encrypted";

    return this.masked.has(name) && !mayUnmask(user, name) ? "masked" : undefined;
  }

  visibleRows(table: Table, rows: Row[], user: User | undefined): Row[] {
    const policy = this.policies.find((each) => each.isEnabled && sameName(each.table, table.name));
    return policy ? rows.filter((row) => policy.admits(row, user?.name ?? "dbo")) : rows;
  }
}

export function mayUnmask(user: User | undefined, column = ""): boolean {
  return !user || user.unmask === true || !!user.unmask?.includes(column);
}

export function maySelect(user: User | undefined, object: SchemaObject, column: string): boolean {
  const granted = user ? user.select[object.name] : "all";
  return granted === "all" || !!granted?.includes(column);
}

export const seesDefinitions = (user: User | undefined) => !user || !!user.viewDefinition;

/** The catalog lists only the objects on which the user has some permission. */
export const isListed = (user: User | undefined, object: SchemaObject) =>
  seesDefinitions(user) || object.name in user!.select;

export function requireGranted({ name, expression }: { name: string; expression: Expression }): void {
  if (expression.protection === "internal") raise(13908, `Cannot access internal graph column '${name}'.`);
  if (expression.protection === "denied")
    raise(230, `The SELECT permission was denied on the column '${name}'.`);
}

/** What is computed from a masked value is masked, and nothing can be computed from an encrypted one. */
export function derivedProtection(inputs: (Protection | undefined)[]): Protection | undefined {
  if (inputs.includes("encrypted")) raise(206, "Operand type clash: the column is encrypted.");
  return inputs.includes("masked") ? "masked" : undefined;
}

/** A value as it leaves the server. */
export function shown({ protection, type }: Expression, value: Value): Value {
  if (protection !== "masked" || value === null) return value;
  if (type.family === "text") return "xxxx".slice(0, type.length);
  if (typeof value === "number") return 0;

  return typeof value === "bigint" ? 0n : raise(50000, `The stand-in does not support masking ${type.name}.`);
}
