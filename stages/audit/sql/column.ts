import { identifier } from "../../../shared/duckdb/sql-text.js";
import { MAX_DECIMAL_DIGITS } from "../../../shared/duckdb/sql-types.js";
import { isLossy, SHORT_NUMBER } from "../../../shared/json/numbers.js";

const MAX_BIGINT_DIGITS = 18;

/** Documents that use data as property names would otherwise give columns without end. */
const MAX_COLUMNS = 2000;
const MAX_LEVELS = 16;

type Kind = "string" | "number" | "boolean" | "array" | "object";

/** What one field has held in all documents so far, and the DuckDB type that holds every such value exactly. */
export class Column {
  readonly name: string;
  readonly #level: number;
  readonly #all: { count: number };
  readonly #kinds = new Set<Kind>();
  readonly #members = new Map<string, Column>();
  readonly #takenNames: Set<string>;
  #items: Column | undefined;
  #objects = 0;
  /** The number of the last parent object that had this field. It shows when an object repeats a name. */
  #lastParent = -1;
  #wholeDigits = 0;
  #scale = 0;
  #hasExponent = false;
  #hasLossy = false;
  /** Set when a field inside it got no column, because of the limit on columns or on depth. */
  isOverLimit = false;

  constructor(name: string, reservedNames: readonly string[] = [], parent?: Column) {
    this.name = name;
    this.#takenNames = new Set(reservedNames);
    this.#level = parent ? parent.#level + 1 : 0;
    this.#all = parent ? parent.#all : { count: 0 };
  }

  get members(): Column[] {
    return [...this.#members.values()];
  }

  /** VARCHAR if no other type can hold every value exactly. */
  get type(): string {
    const [kind, other] = this.#kinds;
    if (other !== undefined || this.isOverLimit) return "VARCHAR";

    if (kind === "boolean") return "BOOLEAN";
    if (kind === "number") return this.#numberType();
    if (kind === "array") return `${this.#items?.type ?? "VARCHAR"}[]`;
    if (this.#members.size === 0) return "VARCHAR";

    return `STRUCT(${this.members.map(({ name, type }) => `${identifier(name)} ${type}`).join(", ")})`;
  }

  saw(kind: Kind): void {
    this.#kinds.add(kind);
  }

  sawObject(): void {
    this.saw("object");
    this.#objects++;
  }

  sawNumber(token: string): void {
    const point = token.includes(".") ? token.indexOf(".") : token.length;

    this.saw("number");
    this.#wholeDigits = Math.max(this.#wholeDigits, token.startsWith("-") ? point - 1 : point);
    this.#scale = Math.max(this.#scale, token.length - point - 1);

    const hasExponent = token.includes("e") || token.includes("E");
    this.#hasExponent ||= hasExponent;
    this.#hasLossy ||= (hasExponent || token.length > SHORT_NUMBER) && isLossy(token);
  }

  items(): Column | undefined {
    if (!this.#items && this.#reserveColumn()) this.#items = new Column("", [], this);

    return this.#items;
  }

  /** The column of the next property of the object last seen. A name that it repeats gets another column. */
  member(field: string): Column | undefined {
    let member = this.#members.get(field);

    if (!member) {
      if (!this.#reserveColumn()) return undefined;

      member = new Column(this.#freeName(field), [], this);
      this.#members.set(field, member);
    }

    if (member.#lastParent === this.#objects) return this.member(`${field}\0`);

    member.#lastParent = this.#objects;
    return member;
  }

  #reserveColumn(): boolean {
    // Top-level fields are counted separately, so that one large nested map cannot use up their columns.
    const count = this.#level === 0 ? this.#members.size : this.#all.count++;
    const hasRoom = count < MAX_COLUMNS && this.#level < MAX_LEVELS;

    this.isOverLimit ||= !hasRoom;
    return hasRoom;
  }

  /** To DuckDB `id` and `Id` are one name, so the later becomes `Id_2`. */
  #freeName(field: string): string {
    const base = field.replaceAll("\0", "") || "_";

    let name = base;
    for (let number = 2; this.#takenNames.has(name.toLowerCase()); number++) name = `${base}_${number}`;

    this.#takenNames.add(name.toLowerCase());
    return name;
  }

  #numberType(): string {
    if (this.#hasExponent || this.#wholeDigits + this.#scale > MAX_DECIMAL_DIGITS) {
      return this.#hasLossy ? "VARCHAR" : "DOUBLE";
    }

    const fitsBigint = this.#scale === 0 && this.#wholeDigits <= MAX_BIGINT_DIGITS;
    return fitsBigint ? "BIGINT" : `DECIMAL(${MAX_DECIMAL_DIGITS}, ${this.#scale})`;
  }
}
