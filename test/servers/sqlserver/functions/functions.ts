import { randomUUID } from "node:crypto";
import { applied, converted, type Expression, inCommonType, readsOf } from "../engine/expression.js";
import type { Context } from "../engine/scope.js";
import { raise } from "../errors.js";
import { nvarchar4000, nvarcharMax, sqlType, untypedNull } from "../values/types.js";
import { asCount, asText, type BuiltIn } from "./arguments.js";
import { changeTrackingFunctions } from "./change-tracking-functions.js";
import { dateFunctions } from "./date-functions.js";
import { jsonFunctions } from "./json-functions.js";
import { numberFunctions } from "./number-functions.js";
import { systemFunctions } from "./system-functions.js";
import { textFunctions } from "./text-functions.js";

function firstKnown(args: Expression[]): Expression {
  const run = () => {
    for (const arg of args) {
      const value = arg.run();
      if (value !== null) return value;
    }
    return null;
  };
  return { type: args[0]!.type, run, reads: readsOf(args) };
}

function clrFromText(name: string, arity: number): BuiltIn {
  return [arity, arity, ([text]) => converted(asText(text), sqlType(name))];
}

function clrToText(change: (text: string) => string): BuiltIn {
  return [
    1,
    1,
    ([target]) => {
      if (target.type.family !== "clr") raise(258, `Cannot call methods on ${target.type.name}.`);
      return applied(target.type.name === "hierarchyid" ? nvarchar4000 : nvarcharMax, [target], change);
    },
  ];
}

function point(name: string, write: (first: number, second: number) => string): BuiltIn {
  return [
    3,
    3,
    (args) =>
      applied(
        sqlType(name),
        args.map((arg) => converted(arg, sqlType("float"))),
        write,
      ),
  ];
}

/** The names of CLR methods are case-sensitive. */
const clrFunctions: Record<string, BuiltIn> = {
  ".ToString": clrToText(String),
  ".AsTextZM": clrToText(String),
  ".STAsText": clrToText((text) => text.replace(/([\d.E+-]+ [\d.E+-]+)(?: [\w.+-]+)+/g, "$1")),
  "hierarchyid::Parse": clrFromText("hierarchyid", 1),
  "geography::Parse": clrFromText("geography", 1),
  "geometry::Parse": clrFromText("geometry", 1),
  "geography::STGeomFromText": clrFromText("geography", 2),
  "geometry::STGeomFromText": clrFromText("geometry", 2),
  "geography::Point": point("geography", (latitude, longitude) => `POINT (${longitude} ${latitude})`),
  "geometry::Point": point("geometry", (x, y) => `POINT (${x} ${y})`),
};

const functions: Record<string, BuiltIn> = {
  ...textFunctions,
  ...numberFunctions,
  ...dateFunctions,
  ...systemFunctions,
  ...clrFunctions,

  COALESCE: [2, Infinity, (args) => firstKnown(inCommonType(args))],

  // Unlike COALESCE, it keeps the first argument's type, and may cut the second short.
  ISNULL: [
    2,
    2,
    ([value, fallback]) => {
      const type = value.type === untypedNull ? fallback.type : value.type;
      return {
        ...firstKnown([converted(value, type), converted(fallback, type)]),
        notNull: fallback.notNull,
      };
    },
  ],

  CHOOSE: [
    2,
    Infinity,
    ([position, ...rest]) => {
      const choices = inCommonType(rest);
      return {
        ...applied(choices[0]!.type, [asCount(position)], (at) => choices[at - 1]?.run() ?? null),
        reads: readsOf([position, ...rest]),
      };
    },
  ],

  NEWID: [0, 0, () => applied(sqlType("uniqueidentifier"), [], () => randomUUID().toUpperCase())],
};

export function compileFunction(name: string, args: Expression[], context: Context): Expression {
  if (name.startsWith("@@"))
    return (
      context.variables.get(name.toLowerCase()) ?? raise(137, `Must declare the scalar variable "${name}".`)
    );

  const [least, most, compile] =
    functions[name] ??
    changeTrackingFunctions[name] ??
    (context.database.hasJson ? jsonFunctions[name] : undefined) ??
    raise(195, `'${name}' is not a recognized built-in function name.`);

  if (args.length < least || args.length > most)
    raise(174, `The ${name.toLowerCase()} function requires ${least} argument(s).`);
  return compile(args as Parameters<BuiltIn[2]>[0], context);
}
