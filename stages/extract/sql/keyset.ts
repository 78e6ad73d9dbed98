import type { Dialect } from "./dialect/dialect.js";
import type { Condition, KeyValues } from "./dialect/keys.js";
import type { KeyColumn } from "./dialect/types.js";
import type { Parameters, Statement } from "./session.js";

/** The keys above `after`, up to and with `through`. A missing end is open. */
export type KeyRange = { readonly after?: KeyValues; readonly through?: KeyValues };

/** The rows that one statement reads: those in a range, or those with one of the listed keys. */
export type Page = KeyRange | { readonly keys: readonly KeyValues[] };

/** Rows that can be walked in the order of a key: those of a table or of a query. */
export interface Keyset {
  readonly dialect: Dialect;
  /** What comes before SELECT, such as declarations and common table expressions. */
  readonly prefix?: string;
  readonly from: string;
  readonly where?: string;
  /** What ends the statement, such as query hints. */
  readonly suffix?: string;
  readonly parameters?: Parameters;
  readonly key: readonly KeyColumn[];
  /** Whether the database itself keeps the key unique and never NULL. */
  readonly unique: boolean;
  /** The catalog's count of rows, when `from` is a table. It may be far from the truth. */
  readonly rowEstimate?: number;
}

export const EVERY_ROW = "1 = 1";

/** Every name that paging adds to a statement starts with this, so that none is also the user's. */
export const OWN_PREFIX = "s2c_";

export function keyOrder({ key }: Pick<Keyset, "key">): string {
  return key.map((column) => column.sql).join(", ");
}

/** A range's ends as SQL, without the leading columns that both share. Those are in `equalities`. */
interface Bounds {
  readonly equalities: string[];
  readonly columns: string[];
  readonly low: string[] | undefined;
  readonly high: string[] | undefined;
  readonly parameters: Parameters;
}

type Key = Pick<Keyset, "dialect" | "key">;

function boundsOf({ dialect, key }: Key, { after, through }: KeyRange): Bounds {
  const parameters: Record<string, string> = {};

  function bind(end: string, values: KeyValues | undefined): string[] | undefined {
    if (!values) return undefined;

    return key.map((column, index) => {
      parameters[`${OWN_PREFIX}${end}${index}`] = values[index] ?? "";
      return dialect.types.keyValue(`@${OWN_PREFIX}${end}${index}`, column.type);
    });
  }

  const columns = key.map((column) => column.sql);
  const low = bind("after", after);
  const high = bind("through", through);

  // The database seeks an index by only one of two composite bounds. So the leading columns that both bounds share
  // are written as equalities. Without this, each page of one large tenant would scan all of that tenant's rows.
  let shared = 0;
  while (after && through && shared < key.length - 1 && after[shared] === through[shared]) shared++;

  return {
    equalities: columns.slice(0, shared).map((column, index) => `${column} = ${low?.[index]}`),
    columns: columns.slice(shared),
    low: low?.slice(shared),
    high: high?.slice(shared),
    parameters,
  };
}

export function inPage(keyset: Key, page: Page): Condition {
  return "keys" in page ? keyset.dialect.keys.inList(keyset.key, page.keys) : inRange(keyset, page);
}

/** The database does the comparing, so text, GUIDs and dates fall in a range exactly as they sort. */
export function inRange(keyset: Key, range: KeyRange): Condition {
  const { equalities, columns, low, high, parameters } = boundsOf(keyset, range);
  const compare = keyset.dialect.syntax.comparesRows ? compareRows : compareColumns;
  const terms = [...equalities];

  if (low && high && columns.length > 1) terms.push(`${columns[0]} BETWEEN ${low[0]} AND ${high[0]}`);
  if (low) terms.push(compare(columns, ">", low));
  if (high) terms.push(compare(columns, "<=", high));

  return { sql: terms.join(" AND ") || EVERY_ROW, parameters };
}

/**
 * The same rows as `inRange`, for a range of which only the start is read. It has no BETWEEN on the leading column,
 * by which the database would begin each page at its tenant's first row.
 */
export function inLongRange(keyset: Key, range: KeyRange): Condition {
  const { equalities, columns, low, high, parameters } = boundsOf(keyset, range);
  if (!low || !high || columns.length === 1) return inRange(keyset, range);

  // Each pair of a lower and an upper case is one stretch of the index.
  const alternatives = keyset.dialect.syntax.comparesRows
    ? [`${compareRows(columns, ">", low)} AND ${compareRows(columns, "<=", high)}`]
    : casesOf(columns, ">", low).flatMap((lower) =>
        casesOf(columns, "<=", high).map((upper) => `${lower} AND ${upper}`),
      );

  return { sql: [...equalities, `(${alternatives.join(" OR ")})`].join(" AND "), parameters };
}

function compareRows(columns: string[], operator: ">" | "<=", values: string[]): string {
  if (columns.length === 1) return `${columns[0]} ${operator} ${values[0]}`;

  return `(${columns.join(", ")}) ${operator} (${values.join(", ")})`;
}

function compareColumns(columns: string[], operator: ">" | "<=", values: string[]): string {
  const cases = casesOf(columns, operator, values);

  return cases.length === 1 ? cases.join("") : `(${cases.join(" OR ")})`;
}

/** One case for each column that can decide the comparison. */
function casesOf(columns: string[], operator: ">" | "<=", values: string[]): string[] {
  return columns.map((column, index) => {
    const equal = columns.slice(0, index).map((earlier, at) => `${earlier} = ${values[at]}`);
    const decisive = index === columns.length - 1 ? operator : operator[0];

    return [...equal, `${column} ${decisive} ${values[index]}`].join(" AND ");
  });
}

/** The user's SQL may end in a line comment, so the closing parenthesis then goes on a new line. */
export function bracketed(sql: string): string {
  return `(${sql.trim()}${sql.includes("--") ? "\n" : ""})`;
}

/** A statement on the keyset's rows in a range. `write` is given their FROM and WHERE clauses. */
export function statementOn(
  keyset: Keyset,
  condition: Condition,
  write: (rows: string) => string,
): Statement {
  const terms = [
    keyset.where && bracketed(keyset.where),
    condition.sql !== EVERY_ROW && condition.sql,
  ].filter(Boolean);
  const rows = `FROM ${keyset.from}${terms.length > 0 ? `\nWHERE ${terms.join(" AND ")}` : ""}`;

  return {
    text: [keyset.prefix, write(rows), keyset.suffix].filter(Boolean).join("\n"),
    parameters: { ...keyset.parameters, ...condition.parameters },
  };
}
