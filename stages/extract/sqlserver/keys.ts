import type { Keys } from "../sql/dialect/keys.js";
import { OWN_PREFIX } from "../sql/keyset.js";
import { foldFloat, foldText, foldZonedTime } from "../sql/spellings.js";
import { types } from "./types.js";

/** Of a request's 2,100, two carry the statement and its declarations. */
const MAX_PARAMETERS = 2098;

/** A longer list takes more time to compile than its round trips save. */
const MAX_LISTED = 512;

export const keys: Keys = {
  maxListed(width, otherParameters) {
    const room = Math.max(1, (MAX_PARAMETERS - otherParameters) / width);

    return Math.min(MAX_LISTED, 2 ** Math.floor(Math.log2(room)));
  },

  // The last key is repeated up to a power of two, so that the server compiles and keeps few different statements.
  inList(columns, listed) {
    const parameters: Record<string, string> = {};

    const rows = Array.from({ length: 2 ** Math.ceil(Math.log2(listed.length)) }, (_, row) =>
      columns.map(({ type }, index) => {
        const name = `${OWN_PREFIX}key${row}_${index}`;

        parameters[name] = (listed[row] ?? listed.at(-1))?.[index] ?? "";
        return types.keyValue(`@${name}`, type);
      }),
    );

    if (columns.length === 1) return { sql: `${columns[0]?.sql} IN (${rows.join(", ")})`, parameters };

    const cases = rows.map((row) => columns.map(({ sql }, index) => `${sql} = ${row[index]}`).join(" AND "));
    return { sql: `(${cases.join(" OR ")})`, parameters };
  },

  fold(text, type) {
    if (types.hasOneSpelling(type)) return text;
    if (type.name === "datetimeoffset") return foldZonedTime(text);
    // Zero bytes at the end do not count in a comparison.
    if (type.name.endsWith("binary")) return text.replace(/0+$/, "");

    return type.name === "float" || type.name === "real" ? foldFloat(text) : foldText(text);
  },
};
