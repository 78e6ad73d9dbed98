import { DataError } from "../../../../shared/errors.js";
import { type JsonElement, JsonSplitter, SplitError } from "../../../../shared/json/splitter.js";
import { positionOf, requireLength } from "../limits.js";
import { lineSplitter } from "../line-splitter.js";
import { isObjectText } from "./object-text.js";

export interface SplitRecord extends JsonElement {
  /** Its name, when it is a member of an object of objects. */
  readonly member?: string;
}

/** Splits a file's text into records, which are validated later. */
export interface Splitter {
  push(piece: string): SplitRecord[];
  end(): SplitRecord[];
}

/** Splits at braces in the first column, so an object with a missing brace does not swallow the next. */
export function blockSplitter(name: string, lineEnd: string): Splitter {
  const lines = lineSplitter(name, lineEnd);
  let open: JsonElement | undefined;

  function gather(arrived: JsonElement[]): JsonElement[] {
    const blocks: JsonElement[] = [];

    for (const next of arrived) {
      if (open && !/^\ufeff?\{/.test(next.text)) {
        open = { text: open.text + lineEnd + next.text, line: open.line };
        requireLength(open.text.length, name, open.line);
      } else {
        if (open) blocks.push(open);
        open = next;
      }

      if (next.text.startsWith("}") || (open === next && endsAtOnce(next.text.trim()))) {
        blocks.push(open);
        open = undefined;
      }
    }

    return blocks;
  }

  return {
    push: (piece) => gather(lines.push(piece)),
    end: () => gather(lines.end()).concat(open ?? []),
  };
}

function endsAtOnce(firstLine: string): boolean {
  return firstLine === "" || isObjectText(firstLine);
}

export function streamSplitter(name: string): Splitter {
  const splitter = new JsonSplitter();
  const repair =
    "Repair the file, or export it again. If PostgreSQL's COPY wrote it, set doubledBackslashes: true.";
  const hint = `Where the later records begin cannot be told. ${repair}`;

  return {
    push(piece) {
      try {
        const elements = splitter.push(piece);
        for (const { text, line } of elements.concat(splitter.unfinished ?? [])) {
          requireLength(text.length, name, line);
        }

        return elements;
      } catch (error) {
        if (!(error instanceof SplitError)) throw error;
        throw new DataError(`${positionOf(name, error.line)}: ${error.reason}.`, { hint });
      }
    },

    end() {
      const last = splitter.end();
      if (splitter.isWhole) return last;

      const { unfinished } = splitter;
      throw new DataError(
        unfinished
          ? `${positionOf(name, unfinished.line)}: the record never ends. The file is cut off, or a quote or bracket is missing.`
          : `${name} is cut off: its array has no closing ].`,
        { hint: repair },
      );
    },
  };
}
