import { StoppedError } from "../../../shared/errors.js";
import { counted } from "../../../shared/wording.js";
import { type ColumnType, type ExactValue, kindLookup, type Types } from "../sql/dialect/types.js";
import { doubleJson, singleJson, stringJson, temporalJson } from "../sql/json-text.js";

const INTEGERS = ["tinyint", "smallint", "int", "bigint"];
export const NARROW_TEXT = ["char", "varchar"];
const WIDE_TEXT = ["nchar", "nvarchar"];
const BINARY = ["binary", "varbinary", "timestamp", "rowversion"];
const DECIMALS = ["decimal", "numeric"];
const MONEY = ["money", "smallmoney"];
const SCALED_TIMES = ["datetime2", "datetimeoffset", "time"];
const TIMES = ["date", "datetime", "smalldatetime", ...SCALED_TIMES];
const FLOATS = ["float", "real"];

/** The driver rounds decimals and money, cuts times and drops offsets. These it hands over unchanged. */
const EXACT_IN_THE_DRIVER = new Set([
  ...[...INTEGERS, ...FLOATS, ...NARROW_TEXT, ...WIDE_TEXT, ...BINARY],
  ...["bit", "uniqueidentifier", "text", "ntext", "image", "xml"],
]);

const SORTABLE = new Set([
  ...[...INTEGERS, ...FLOATS, ...NARROW_TEXT, ...WIDE_TEXT, ...BINARY, ...DECIMALS, ...MONEY, ...TIMES],
  ...["bit", "uniqueidentifier", "hierarchyid"],
]);

const SHAREABLE = new Set([
  ...[...INTEGERS, ...DECIMALS, ...FLOATS, "bit", "money", "uniqueidentifier", "timestamp"],
  ...["varchar", "nvarchar", "text", "date", "datetime", "datetime2", "datetimeoffset"],
]);

const DIGITS = new Map(
  Object.entries({ tinyint: 3, smallint: 5, int: 10, bigint: 19, smallmoney: 10, money: 19 }),
);

const MAX_WIDE_LENGTH = 4000;

const asItIs = (text: string): string => text;

export function isExactInTheDriver(type: ColumnType): boolean {
  return EXACT_IN_THE_DRIVER.has(type.name);
}

/**
 * A sort asks for memory by declared lengths, so a conversion keeps its value's. It adds one character, because a
 * conversion cuts silently, and that character is how `requireUncut` sees that the column has been widened since.
 */
export function wideText(length: number | undefined): string {
  return `nvarchar(${isShort(length) ? length + 1 : "max"})`;
}

export function requireUncut(text: string, length: number | undefined): string {
  if (!isShort(length) || text.length <= length) return text;

  throw new StoppedError(
    `A column of ${counted(length, "character")} now holds a longer value: it was widened while it was being read.`,
    { hint: "No value was cut. Resuming reads it at its new length." },
  );
}

function isShort(length: number | undefined): length is number {
  return length !== undefined && length > 0 && length < MAX_WIDE_LENGTH;
}

/** Style 3 has all 17 digits of a float, of which FOR JSON gives only 16. */
export function floatText(sql: string): string {
  return `CONVERT(varchar(30), CAST(${sql} AS float), 3)`;
}

/** 0x, and two digits a byte. */
function hexText(sql: string, length: number | undefined): string {
  const [bytes, characters] = length && length < MAX_WIDE_LENGTH ? [length, 2 + 2 * length] : ["max", "max"];

  return `CONVERT(varchar(${characters}), CONVERT(varbinary(${bytes}), ${sql}), 1)`;
}

function exactValue(sql: string, { name, length }: ColumnType): ExactValue {
  if (INTEGERS.includes(name)) return { sql, toJson: asItIs };
  if (DECIMALS.includes(name)) return { sql: `CONVERT(varchar(41), ${sql})`, toJson: asItIs };
  if (MONEY.includes(name)) return { sql: `CONVERT(varchar(22), ${sql}, 2)`, toJson: asItIs };

  // Only the server knows every code page.
  if (NARROW_TEXT.includes(name)) {
    return {
      sql: `CONVERT(${wideText(length)}, ${sql})`,
      toJson: (text) => stringJson(requireUncut(text, length)),
    };
  }

  switch (name) {
    case "bit":
      return { sql, toJson: (text) => (text === "1" ? "true" : "false") };
    // A float travels as its own bytes, which keeps every bit on every version of the server.
    case "float":
      return { sql, toJson: doubleJson };
    case "real":
      return { sql, toJson: singleJson };
    case "date":
      return { sql: `CONVERT(varchar(10), ${sql}, 23)`, toJson: temporalJson };
    case "time":
      return { sql: `CONVERT(varchar(16), ${sql}, 121)`, toJson: temporalJson };
    case "datetime":
    case "smalldatetime":
    case "datetime2":
    case "datetimeoffset":
      return { sql: `CONVERT(varchar(34), ${sql}, 126)`, toJson: temporalJson };
    case "geography":
    case "geometry":
    case "hierarchyid":
      return { sql: `${/^[\w.[\]]+$/.test(sql) ? sql : `(${sql})`}.ToString()`, toJson: stringJson };
    case "json":
    case "vector":
      return { sql: `CONVERT(nvarchar(max), ${sql})`, toJson: asItIs };
    case "sql_variant":
      return { sql: variantText(sql), toJson: stringJson };
    case "text":
    case "xml":
      return { sql: `CONVERT(nvarchar(max), ${sql})`, toJson: stringJson };
    default:
      return {
        sql: EXACT_IN_THE_DRIVER.has(name) ? sql : `CONVERT(nvarchar(max), ${sql})`,
        toJson: stringJson,
      };
  }
}

/** Style 126 keeps all of a time or of money and 16 digits of a float. Binary has a style of its own. */
function variantText(sql: string): string {
  return [
    `CASE WHEN CONVERT(sysname, SQL_VARIANT_PROPERTY(${sql}, 'BaseType')) IN (N'binary', N'varbinary')`,
    `THEN CONVERT(nvarchar(max), CONVERT(varbinary(8000), ${sql}), 1)`,
    `ELSE CONVERT(nvarchar(max), ${sql}, 126) END`,
  ].join(" ");
}

function keyValue(text: string, { name, length, precision, scale, collation }: ColumnType): string {
  if (WIDE_TEXT.includes(name)) return text;
  if (BINARY.includes(name)) return `CONVERT(varbinary(${length ?? "max"}), ${text}, 1)`;
  if (DECIMALS.includes(name)) return `CAST(${text} AS decimal(${precision ?? 38}, ${scale ?? 0}))`;
  if (SCALED_TIMES.includes(name)) return `CAST(${text} AS ${name}(${scale ?? 7}))`;
  if (TIMES.includes(name)) return `CONVERT(${name}, ${text}, 126)`;

  // Left as nvarchar, it would be compared by other rules than the column sorts by, and rows would be skipped.
  if (NARROW_TEXT.includes(name)) {
    const collated =
      collation !== undefined && /^\w+$/.test(collation) ? `${text} COLLATE ${collation}` : text;
    return `CAST(${collated} AS varchar(${length ?? "max"}))`;
  }

  return `CAST(${text} AS ${name})`;
}

export const types: Types = {
  rowNumber: { name: "bigint" },

  kindOf: kindLookup({
    integer: INTEGERS,
    decimal: DECIMALS,
    money: MONEY,
    double: ["float"],
    single: ["real"],
    text: ["varchar", "nvarchar", "text", "ntext"],
    paddedText: ["char", "nchar"],
    json: ["json"],
    uuid: ["uniqueidentifier"],
    date: ["date"],
  }),

  maxDigits: ({ name, precision }) => (DECIMALS.includes(name) ? (precision ?? 38) : DIGITS.get(name)),
  exactValue,
  canShareUnionColumn: ({ name }) => SHAREABLE.has(name),

  canBeKey: ({ name }) => SORTABLE.has(name),
  hasOneSpelling: ({ name }) =>
    ![...NARROW_TEXT, ...WIDE_TEXT, ...FLOATS, "binary", "varbinary", "datetimeoffset"].includes(name),
  keyText: ({ sql, type }) =>
    BINARY.includes(type.name) ? hexText(sql, type.length) : exactValue(sql, type).sql,
  keyValue,
};
