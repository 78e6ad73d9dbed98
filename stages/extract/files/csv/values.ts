import { compact } from "../../../../shared/json/scan.js";
import type { ColumnType } from "../../../../shared/pipeline/csv-keys.js";
import { isValidJson, stringJson } from "../../sql/json-text.js";
import { sizeProblem } from "../limits.js";
import { type DateOrder, dateConverter, timeConverter } from "./dates.js";
import { type DecimalMark, numberConverter } from "./numbers.js";
import { type Converter, Misfit } from "./readings.js";

export const NUMBER_TYPES: readonly string[] = ["int", "bigint", "decimal", "money", "float", "real"];

const UUID = /^\{?([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})\}?$/i;

/** Spells values as the database sources do, so that an export gives the same documents as its table. */
export function converterFor(
  type: ColumnType,
  mark: DecimalMark | undefined,
  order: DateOrder | undefined,
): Converter {
  if (NUMBER_TYPES.includes(type.name)) return numberConverter(type, mark);

  switch (type.name) {
    case "text":
      return stringJson;
    case "boolean":
      return booleanJson;
    case "uuid":
      return uuidJson;
    case "binary":
      return binaryJson;
    case "json":
      return nestedJson;
    case "time":
      return timeConverter(type);
    default:
      return dateConverter(type, order);
  }
}

function booleanJson(cell: string): string | Misfit {
  if (/^(1|t|true|y|yes)$/i.test(cell)) return "true";

  return /^(0|f|false|n|no)$/i.test(cell) ? "false" : new Misfit("is not true, false, t, f, yes, no, 1 or 0");
}

function uuidJson(cell: string): string | Misfit {
  const uuid = UUID.exec(cell)?.[1];

  return uuid ? `"${uuid.toUpperCase()}"` : new Misfit("is not a UUID");
}

/** PostgreSQL begins bytes with `\x`, Management Studio with `0x`, and bcp with nothing. */
function binaryJson(cell: string): string | Misfit {
  const hex = cell.replace(/^[\\0]x/, "");
  if (hex.length % 2 === 1 || /[^0-9a-f]/i.test(hex)) return new Misfit("is not bytes in hexadecimal");

  return stringJson(Buffer.from(hex, "hex").toString("base64"));
}

function nestedJson(cell: string): string | Misfit {
  if (sizeProblem(cell)) return new Misfit("is too large or nested too deeply");

  return isValidJson(cell) ? compact(cell) : new Misfit("is not valid JSON");
}
