import { StoppedError } from "../../../../shared/errors.js";
import { JsonSplitter, SplitError } from "../../../../shared/json/splitter.js";
import type { SourceRecord } from "../../source.js";
import type { Decoder } from "../../sql/query/unpaged.js";
import type { Row } from "../../sql/session.js";

/** The name under which the pieces of a top-level FOR JSON result arrive. */
export const JSON_PIECES_COLUMN = "FOR JSON pieces";

/** How `ROOT('name')` begins. A row without an array wrapper whose first field is an array begins the same way. */
const ROOT_START = /^\{"(?:[^"\\]|\\.)*":(?=\[\{)/;

/** An array that is still open after this much text is taken for a root's. No field of a document is as long. */
const MAX_HELD_CHARACTERS = 4 * 1024 * 1024;

type ToRecord = (document: string, number: number) => SourceRecord;

export function piecesDecoder(toRecord: ToRecord): Decoder {
  const splitter = new JsonSplitter();
  let number = 0;

  return {
    recordsOf: (rows) => splitter.push(textOf(rows)).map(({ text }) => toRecord(text, ++number)),

    // A query without rows gives no text at all, which is whole too.
    end() {
      if (!splitter.isWhole) throw cutOffError();
      return [];
    },
  };
}

/** For a FOR JSON that is out of sight, as in a procedure, so that only its text can tell whether it has a ROOT. */
export function rootedPiecesDecoder(toRecord: ToRecord): Decoder {
  const inner = piecesDecoder(toRecord);
  let held = "";
  let hasRoot: boolean | undefined;

  function release(): SourceRecord[] {
    if (hasRoot === undefined) {
      const start = rootLength(held);
      hasRoot = start > 0;
      held = held.slice(start);
    }

    // The last character may be the brace that closes the root.
    const text = hasRoot ? held.slice(0, -1) : held;
    held = held.slice(text.length);

    return inner.recordsOf([[text]]);
  }

  return {
    recordsOf(rows) {
      held += textOf(rows);
      const mustWait = hasRoot === undefined && held.length < MAX_HELD_CHARACTERS;

      return mustWait ? [] : release();
    },

    *end() {
      const records = release();
      if (hasRoot && held !== "}") throw cutOffError();

      inner.end?.();
      if (records.length > 0) yield records;
    },
  };
}

/** The length of what stands before a root's array, or 0 when anything but the last brace follows that array. */
function rootLength(text: string): number {
  const length = ROOT_START.exec(text)?.[0].length ?? 0;
  if (length === 0) return 0;

  const rest = text.slice(length, -1);

  try {
    const [array] = new JsonSplitter().push(`[${rest}`);
    return array === undefined || array.text === rest ? length : 0;
  } catch (error) {
    if (error instanceof SplitError) return 0;
    throw error;
  }
}

/** The text is cut into rows at any character. */
function textOf(rows: readonly Row[]): string {
  return rows.map((row) => row[0] ?? "").join("");
}

function cutOffError(): StoppedError {
  return new StoppedError("The FOR JSON result ended in the middle of its array, so documents are missing.", {
    hint: "Look for SET TEXTSIZE or SET ROWCOUNT in the query, or for a proxy that limits results.",
  });
}
