// Writes the FOR JSON query of a mapping, and beside each fragment of it whatever must be done to its text afterwards.

import { unquote } from "../../../../shared/json/scan.js";
import type { Dialect } from "../../sql/dialect/dialect.js";
import type { ColumnType } from "../../sql/dialect/types.js";
import { OWN_PREFIX } from "../../sql/keyset.js";
import { enclosed, type Lines, orderBy, rowsOf, selection } from "../../tables/mapping/clauses.js";
import { type Conversion, conversionOf, isFloat } from "../../tables/mapping/conversions.js";
import type { Embed, Level, Mapping, Member, Value } from "../../tables/mapping/mapping.js";
import { floatText, requireUncut, wideText } from "../types.js";
import { arrayProcessor, type MemberProcessor, objectProcessor, plainProcessor } from "./post-process.js";

export interface Fragment {
  readonly lines: Lines;
  /** Undefined when the server's text is final. */
  readonly postProcess: Conversion | undefined;
}

interface WriteOptions {
  readonly dialect: Dialect;
  readonly keepsNulls: boolean;
}

/** The types that FOR JSON writes without losing anything. */
const EXACT_IN_FOR_JSON = new Set([
  ...["bit", "tinyint", "smallint", "int", "bigint", "decimal", "numeric", "money", "smallmoney"],
  ...["char", "varchar", "nchar", "nvarchar", "uniqueidentifier", "binary", "varbinary", "timestamp"],
  ...["date", "time", "datetime", "smalldatetime", "datetime2", "datetimeoffset"],
]);

const WHOLE_DIGITS: Readonly<Record<string, number>> = {
  tinyint: 3,
  smallint: 5,
  int: 10,
  bigint: 19,
  smallmoney: 6,
  money: 15,
};

const MAX_DIGITS = 38;
const MAX_NAME_LENGTH = 128;

/** The subquery that makes one row's document. */
export function documentQuery(dialect: Dialect, { root, keepsNulls }: Mapping): Fragment {
  const { columns, postProcess } = objectColumns({ dialect, keepsNulls }, root, root.members, "");

  return { lines: selection(dialect, columns, [forJson(keepsNulls, true)]), postProcess };
}

function forJson(keepsNulls: boolean, isOne: boolean): string {
  return `FOR JSON PATH${keepsNulls ? ", INCLUDE_NULL_VALUES" : ""}${isOne ? ", WITHOUT_ARRAY_WRAPPER" : ""}`;
}

function objectColumns(
  options: WriteOptions,
  level: Level,
  members: readonly Member[],
  prefix: string,
): { columns: Lines[]; postProcess: Conversion | undefined } {
  const columns: Lines[] = [];
  const postProcessors = new Map<string, MemberProcessor>();

  for (const [index, member] of members.entries()) {
    const alias = canBeAlias(member, members, prefix) ? member.name : `${OWN_PREFIX}${index}`;
    let postProcess: Conversion | undefined;

    if (member.kind === "object") {
      const inner = objectColumns(options, level, member.members, `${prefix}${alias}.`);

      columns.push(...inner.columns);
      postProcess = inner.postProcess;
    } else {
      const fragment =
        member.kind === "value"
          ? valueFragment(options, level, member.value)
          : embedFragment(options, member.embed);

      columns.push(
        fragment.lines.with(
          -1,
          `${fragment.lines.at(-1)} AS ${options.dialect.syntax.quote(prefix + alias)}`,
        ),
      );
      postProcess = fragment.postProcess;
    }

    if (postProcess || alias !== member.name) postProcessors.set(alias, { name: member.name, postProcess });
  }

  return { columns, postProcess: postProcessors.size > 0 ? objectProcessor(postProcessors) : undefined };
}

/** FOR JSON nests at a dot, and to the server two names may be one when they differ in case or trailing spaces. */
function canBeAlias(member: Member, siblings: readonly Member[], prefix: string): boolean {
  const { name } = member;
  const room = member.kind === "object" ? MAX_NAME_LENGTH / 2 : MAX_NAME_LENGTH;

  return (
    prefix.length + name.length <= room &&
    !/\.|^\s|\s$|\p{Cc}/u.test(name) &&
    !name.startsWith(OWN_PREFIX) &&
    siblings.find((sibling) => sibling.name.toLowerCase() === name.toLowerCase()) === member
  );
}

function embedFragment(options: WriteOptions, embed: Embed): Fragment {
  const { dialect, keepsNulls } = options;
  const rows = [...rowsOf(dialect, embed), ...orderBy(dialect, embed)];
  const query = (columns: readonly Lines[], ...ending: string[]): Lines =>
    selection(dialect, columns, [...rows, ...ending], embed.limit);

  // A subquery without rows is NULL, and only JSON_QUERY keeps JSON that passed through ISNULL from being escaped.
  const array = (lines: Lines): Lines => enclosed("JSON_QUERY(ISNULL((", lines, "), N'[]'))");

  if (embed.plain) {
    const { lines, postProcess } = valueFragment(options, embed, embed.plain);
    if (embed.isOne) return { lines: enclosed("(", query([lines]), ")"), postProcess };

    const objects = query([[`${lines.join("")} AS [value]`]], forJson(true, false));
    return { lines: array(objects), postProcess: arrayProcessor(plainProcessor(postProcess)) };
  }

  const { columns, postProcess } = objectColumns(options, embed, embed.members, "");
  const objects = query(columns, forJson(keepsNulls, embed.isOne));

  return embed.isOne
    ? { lines: enclosed("JSON_QUERY((", objects, "))"), postProcess }
    : { lines: array(objects), postProcess: postProcess && arrayProcessor(postProcess) };
}

function valueFragment({ dialect }: WriteOptions, { table }: Level, value: Value): Fragment {
  const { sql, type, column, round } = value;
  const conversion = conversionOf(dialect, value);

  // Unlike ROUND, a cast to a wider decimal cannot overflow when 9.995 becomes 10.00.
  if (round !== undefined && wholeDigits(type) + round < MAX_DIGITS) {
    const postProcess = conversionOf(dialect, { ...value, round: undefined });
    return { lines: [`CAST(${sql} AS decimal(${MAX_DIGITS}, ${round}))`], postProcess };
  }

  // Text that comes out of JSON_QUERY or FOR JSON would be embedded as JSON, and a subquery cannot give ntext.
  const mayBeJson = type.name.endsWith("varchar") && (!column || column.isComputed || table.isView);
  if (type.name === "ntext") return { lines: [`CAST(${sql} AS nvarchar(max))`], postProcess: conversion };

  if (mayBeJson) {
    return {
      lines: [`CAST(${sql} AS ${wideText(type.length)})`],
      postProcess(json, failure) {
        requireUncut(unquote(json), type.length);
        return conversion ? conversion(json, failure) : json;
      },
    };
  }

  if (type.name === "image") return { lines: [`CAST(${sql} AS varbinary(max))`], postProcess: conversion };
  if (EXACT_IN_FOR_JSON.has(type.name)) return { lines: [sql], postProcess: conversion };

  // The rest travels as a string.
  const exact = dialect.types.exactValue(sql, type);

  return {
    lines: [isFloat(dialect, type) ? floatText(sql) : exact.sql],

    postProcess(json, failure) {
      const exactJson = exact.toJson(unquote(json));
      return conversion ? conversion(exactJson, failure) : exactJson;
    },
  };
}

/** The most digits before the point. Infinite for what is no exact number. */
function wholeDigits({ name, precision = MAX_DIGITS, scale = 0 }: ColumnType): number {
  return name === "decimal" || name === "numeric"
    ? precision - scale
    : (WHOLE_DIGITS[name] ?? Number.POSITIVE_INFINITY);
}
