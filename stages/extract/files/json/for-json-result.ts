// SQL Server sends a FOR JSON result as rows of 2,033 characters, cut anywhere. Management Studio, sqlcmd and bcp save
// each as a line, perhaps in quotes, and put a header above them and a count of rows below.

import { DataError } from "../../../../shared/errors.js";
import { formatNumber } from "../../../../shared/wording.js";
import { positionOf } from "../limits.js";
import { lineSplitter, type NumberedLine } from "../line-splitter.js";
import { isObjectText, objectsInARow } from "./object-text.js";

const ROW_LENGTH = 2033;

/** The name of the result's only column, which a narrow setting cuts short. */
const HEADER = /^\s*"?JSON_F52E2B61-[-\dA-F]*"?\s*$/i;
const FOOTER = /^(\(\d+ rows? affected\)|\(\d+ row\(s\) affected\)|Completion time: .*)\s*$/;
const MESSAGE = /^(Changed (database context|language setting) to |Warning: Null value is eliminated )/;
const DASHES = /^-+\s*$/;

export function isForJsonResult(head: string): boolean {
  const lines = head
    .trimStart()
    .split(/\r?\n/)
    .filter((line) => !MESSAGE.test(line));
  const [first = "", second = ""] = lines;

  if (lines.slice(0, 4).some((line) => HEADER.test(line))) return true;

  const row = isQuoted(first) ? unquoted(first) : withoutPadding(first);
  if (!/^\[?\{"/.test(row)) return false;

  // Without a header, only full rows that are cut in mid-JSON show it, or the count below a single row.
  if (row.length === ROW_LENGTH && second !== "") {
    if (isQuoted(first)) return !isObjectText(row);

    return isCutInMidJson(row)
      ? !isObjectText(withoutArrayMarks(second))
      : lines.slice(1, 3).some(isFullAndCut);
  }

  return row.startsWith("[") && second === "" && FOOTER.test(lines[2] ?? "");
}

function isCutInMidJson(row: string): boolean {
  return objectsInARow(withoutArrayMarks(row)) === undefined;
}

function isFullAndCut(line: string): boolean {
  const row = withoutPadding(line);

  return row.length === ROW_LENGTH && isCutInMidJson(row);
}

function withoutArrayMarks(line: string): string {
  return line.trim().replace(/^\[|[\],]$/g, "");
}

/** The JSON text, with its rows joined again. */
export async function* joinRows(name: string, pieces: AsyncIterable<string>): AsyncIterable<string> {
  const splitter = lineSplitter(name, "\n");
  const joiner = new RowJoiner(name);
  const joined = (lines: NumberedLine[]): string =>
    lines.map(({ text, line }) => joiner.add(text, line)).join("");

  for await (const piece of pieces) yield joined(splitter.push(piece));
  yield joined(splitter.end());
}

class RowJoiner {
  readonly #name: string;

  /** Of the row on the line above. Undefined between two results. */
  #lastLength: number | undefined;
  #areQuoted = false;

  constructor(name: string) {
    this.#name = name;
  }

  add(text: string, line: number): string {
    const plain = (line === 1 ? text.replace(/^\ufeff/, "") : text).replace(/\r$/, "");

    const isMessage = plain.length < ROW_LENGTH && MESSAGE.test(plain) && !/[\]}]\s*$/.test(plain);

    // After a full row, any text at all can be the rest of a string.
    const isAround = plain === "" || isMessage || (this.#lastLength !== ROW_LENGTH && isAroundRows(plain));

    if (isAround) {
      this.#lastLength = undefined;
      return "\n";
    }

    if (this.#lastLength === undefined) this.#areQuoted = isQuoted(plain);
    else if (this.#lastLength !== ROW_LENGTH) throw this.#cutShort(line - 1, this.#lastLength);

    const row = this.#areQuoted && isQuoted(plain) ? unquoted(plain) : withoutPadding(plain);

    this.#lastLength = row.length;
    return row;
  }

  #cutShort(line: number, length: number): DataError {
    return new DataError(
      `${positionOf(this.#name, line)}: this row of a FOR JSON result has ${formatNumber(length)} characters and not ${formatNumber(ROW_LENGTH)}, so the text may have lost some.`,
      {
        hint:
          "Management Studio's text results and sqlcmd cut a row at 256 characters by default. Save the grid's results " +
          "or use sqlcmd -y 0, in a Unicode encoding, and do not edit the file.",
      },
    );
  }
}

function isAroundRows(line: string): boolean {
  return line.trim() === "" || [HEADER, DASHES, FOOTER].some((pattern) => pattern.test(line));
}

/** sqlcmd fills each row with spaces to the column's width. */
function withoutPadding(line: string): string {
  return line.slice(0, ROW_LENGTH) + line.slice(ROW_LENGTH).trimEnd();
}

function isQuoted(line: string): boolean {
  return line.length > 1 && line.startsWith('"') && line.endsWith('"');
}

function unquoted(line: string): string {
  return line.slice(1, -1).replaceAll('""', '"');
}
