// What the first lines of a CSV file show: its delimiter, its header, and where its rows begin.

import { orFlag } from "../../../../shared/caller.js";
import { DataError, UsageError } from "../../../../shared/errors.js";
import type { CsvSettings } from "../../../../shared/pipeline/csv-keys.js";
import { didYouMean, shorten } from "../../../../shared/wording.js";
import { positionOf } from "../limits.js";
import { HEAD_LENGTH, type TextFile } from "../text-file.js";
import { cellParser } from "./cells.js";
import { lineEndOf, type Row, RowSplitter } from "./rows.js";

export interface CsvReading extends CsvSettings {
  readonly key?: readonly string[];
  readonly encoding?: string;
}

export interface Layout {
  readonly delimiter: string;
  readonly names: readonly string[];
  /** The `sep=` line, the header and sqlcmd's dashes, as far as the file has them. A numbered header keeps its line. */
  readonly headerLines: readonly string[];
  /** Whether sqlcmd wrote the file, and whether it filled the cells up with spaces. */
  readonly sqlcmd: "padded" | "trimmed" | undefined;
  readonly firstLine: number;
  /** The first rows under the header. */
  readonly sample: readonly Row[];
}

interface Candidate {
  readonly delimiter: string;
  readonly header: Row | undefined;
  readonly names: readonly string[];
  readonly score: number;
}

const DELIMITERS = [",", ";", "\t", "|"];
const SEPARATOR_LINE = /^\ufeff?("?sep=([^"\r\n])"?)[,;\t]*(?=[\r\n])/i;
const MAX_ROWS_TO_COMPARE = 50;
const MAX_SAMPLE_ROWS = 1000;
const NUMBER_OR_DATE = /^-?\d[\d.,:/ -]*$/;
const NO_HEADER_HINT =
  "If the file has no header, name its columns in order, as in header: [OrderID, Total].";

export function layoutOf(file: TextFile, settings: CsvReading): Layout {
  const [, separatorLine, declared] = SEPARATOR_LINE.exec(file.head) ?? [];
  const start =
    typeof settings.header === "number" ? headerLine(file, settings.header) : separatorLine ? 2 : 1;
  const given = settings.delimiter?.replace(/^(\\t|tab)$/, "\t") ?? declared;

  const tryOut = (delimiter: string): Candidate =>
    candidateFor(delimiter, firstRows(file, delimiter, settings, start, MAX_ROWS_TO_COMPARE), settings);

  const best = bestOf((given === undefined ? DELIMITERS : [given]).map(tryOut), file.name);
  const { delimiter, header, names } = best;

  if (given === undefined && isSpaced(best)) throw twoDelimiters(file.name, `${delimiter} `, delimiter);

  requireUsableNames(names, header, file, settings);

  const afterHeader = header ? header.line + header.text.split(lineEndOf(file.head)).length : start;
  const rows = firstRows(file, delimiter, settings, afterHeader, MAX_SAMPLE_ROWS);
  const dashes = header && rows[0] && underlines(rows[0], header) ? rows[0] : undefined;
  const isPadded = header?.cells?.values.some((value) => value !== value.trim());
  const blanks = Array<string>(Math.max(0, start - (separatorLine ? 2 : 1))).fill("");

  return {
    delimiter,
    names,
    headerLines: [separatorLine, ...blanks, header?.text, dashes?.text].filter((line) => line !== undefined),
    sqlcmd: dashes && (isPadded ? "padded" : "trimmed"),
    firstLine: dashes ? dashes.line + 1 : afterHeader,
    sample: dashes ? rows.slice(1) : rows,
  };
}

/** Rejected rows are each kept under their header, so a file of them has it on earlier lines too. */
function headerLine({ head }: TextFile, given: number): number {
  const lines = head.replace(/^\ufeff/, "").split(/\r\n?|\n/, given);

  return lines.indexOf(lines[given - 1] ?? "\n") + 1 || given;
}

/** Whether the header has a space after each delimiter, as in `a, b, c`. sqlcmd puts its padding before them. */
function isSpaced({ header }: Candidate): boolean {
  const names = header?.cells?.values ?? [];

  return names.length > 1 && names.slice(1).every((name) => /^ \S/.test(name)) && !names[0]?.endsWith(" ");
}

function firstRows(
  file: TextFile,
  delimiter: string,
  settings: CsvReading,
  start: number,
  limit: number,
): Row[] {
  const lineEnd = lineEndOf(file.head);
  const splitter = new RowSplitter(file, cellParser(delimiter, settings.quoting ?? "double"), start);
  const rows: Row[] = [];

  try {
    for (const row of splitter.push(file.head.length < HEAD_LENGTH ? file.head + lineEnd : file.head)) {
      if (!isEmpty(row) && rows.push(row) === limit) break;
    }
  } catch (error) {
    // The delimiter may be the wrong one. If it is right, reading the file meets the fault again.
    if (!(error instanceof DataError)) throw error;
  }

  return rows;
}

/** A blank line, or the delimiters alone that Excel writes for an empty row. */
export function isEmpty({ cells }: Row): boolean {
  return cells?.values.every((value, index) => value.trim() === "" && !cells.quoted?.[index]) ?? false;
}

function candidateFor(delimiter: string, rows: readonly Row[], settings: CsvReading): Candidate {
  const listed = settings.header === false ? Object.keys(settings.columns ?? {}) : settings.header;
  const header = Array.isArray(listed) ? undefined : findHeader(rows, settings);
  const names = Array.isArray(listed) ? listed : namesIn(header);

  // A header with the names that the pipeline uses counts for more than any number of rows that fit it.
  const fitting = rows.filter((row) => row.cells?.values.length === names.length).length;
  const hasWanted = header !== undefined && holdsAll(header, wantedNames(settings));
  const score = (names.length > 1 ? fitting : 0) + (hasWanted ? MAX_ROWS_TO_COMPARE + 1 : 0);

  return { delimiter, header, names, score };
}

function findHeader(rows: readonly Row[], settings: CsvReading): Row | undefined {
  if (typeof settings.header === "number") return rows[0];

  return (
    rows.find((row) => holdsAll(row, wantedNames(settings)) && !isTitle(row)) ??
    rows.find((row) => holdsAll(row, wantedNames(settings))) ??
    rowBelowTitle(rows) ??
    rows[0]
  );
}

/** Undefined unless most later rows are as wide: in a file of one column, every row looks like a title. */
function rowBelowTitle(rows: readonly Row[]): Row | undefined {
  const start = rows.findIndex((row) => !isTitle(row));
  const width = rows[start]?.cells?.values.length;
  const fitting = rows.filter((row, index) => index > start && row.cells?.values.length === width);

  return fitting.length >= (rows.length - start) / 2 ? rows[start] : undefined;
}

function isTitle({ cells }: Row): boolean {
  return cells?.values.slice(1).every((value) => value.trim() === "") ?? false;
}

function wantedNames({ columns, key }: CsvReading): string[] {
  return [...Object.keys(columns ?? {}), ...(key ?? [])];
}

function holdsAll(row: Row, wanted: readonly string[]): boolean {
  const names = namesIn(row);

  return wanted.length > 0 && wanted.every((name) => names.includes(name));
}

function namesIn(header: Row | undefined): string[] {
  return header?.cells?.values.map((name, index) => name.trim() || `column${index + 1}`) ?? [];
}

function bestOf(candidates: readonly Candidate[], name: string): Candidate {
  const [best, second] = candidates.toSorted((a, b) => b.score - a.score) as [Candidate, Candidate?];
  if (second === undefined || second.score < best.score || best.score === 0 || best.names.length === 1)
    return best;

  throw twoDelimiters(name, best.delimiter, second.delimiter);
}

function twoDelimiters(name: string, ...delimiters: [string, string]): UsageError {
  const [one, other] = delimiters.map((delimiter) => JSON.stringify(delimiter));

  return new UsageError(`${name} can be read with ${one} or with ${other} between its cells.`, {
    hint: `Set delimiter: ${one} or delimiter: ${other}.`,
  });
}

function underlines(row: Row, header: Row): boolean {
  const dashes = header.cells?.values.map((name) => "-".repeat(name.length || 1));

  return row.cells?.values.join() === dashes?.join();
}

function requireUsableNames(
  names: readonly string[],
  header: Row | undefined,
  file: TextFile,
  settings: CsvReading,
): void {
  const place = header ? positionOf(file.name, header.line) : file.name;
  const fail = (message: string, hint: string): never => {
    throw new UsageError(`${place}: ${message}`, { hint });
  };

  if (names.length === 0) fail("no header can be read.", `Look at its quotes. ${NO_HEADER_HINT}`);

  if (file.encoding === "utf8" && header?.text.isWellFormed() === false) {
    fail(
      "the header is not valid UTF-8.",
      `Name the file's code page, as in encoding: windows-1252${orFlag("encoding")}.`,
    );
  }

  for (const name of wantedNames(settings).filter((wanted) => !names.includes(wanted))) {
    fail(
      `the header has no column "${name}".${didYouMean(name, names)}`,
      `It has ${shorten(names.join(", "), 200)}. If that is not the header, set delimiter, or header to its line. ${NO_HEADER_HINT}`,
    );
  }

  const value = settings.header === undefined ? names.find((name) => NUMBER_OR_DATE.test(name)) : undefined;
  if (value !== undefined && wantedNames(settings).length === 0) {
    fail(
      `"${shorten(value)}" may be a value or a column's name.`,
      `If it is a name, set header: true. ${NO_HEADER_HINT}`,
    );
  }

  if (new Set(names).size < names.length) {
    const twice = names.find((name, index) => names.indexOf(name) < index);
    fail(`two columns are named "${twice}".`, `Rename one of them. ${NO_HEADER_HINT}`);
  }
}
