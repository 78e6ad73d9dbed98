import { UsageError } from "../../../../shared/errors.js";
import { counted } from "../../../../shared/wording.js";
import type { OpenOptions } from "../../open-options.js";
import { recordBatches } from "../../record-batches.js";
import type { SourceRecord } from "../../source.js";
import { isObjectText } from "../json/object-text.js";
import { positionOf } from "../limits.js";
import type { TextFile } from "../text-file.js";
import { notUtf8Record } from "../utf8.js";
import { cellParser } from "./cells.js";
import { documentMaker } from "./documents.js";
import { type CsvReading, isEmpty, type Layout, layoutOf } from "./layout.js";
import { quotingGuard } from "./quoting-guard.js";
import { Ambiguity } from "./readings.js";
import { QUOTING_CHOICES, type Row, RowSplitter } from "./rows.js";
import { suggestColumns } from "./suggest-columns.js";

/** What sqlcmd, Management Studio, psql, COPY and DOS put after the last row. */
const FOOTER = /^(\(\d+ rows?( affected)?\)|Completion time: \d\S+|\\\.|\cZ)$/;

const MALFORMED =
  "the row has a quote in the middle of a quoted cell; if the file quotes no cells, set quoting: none";

export async function* readCsv(
  file: TextFile,
  settings: CsvReading,
  suggest?: OpenOptions["suggest"],
): AsyncIterable<SourceRecord[]> {
  const layout = layoutOf(file, settings);
  const parse = cellParser(layout.delimiter, settings.quoting ?? "double");
  const splitter = new RowSplitter(file, parse, layout.firstLine);
  const recordOf = recordMaker(file, layout, settings);

  const suggestion = suggest && suggestColumns(layout, settings);
  if (suggestion) suggest(suggestion);

  for await (const piece of file.pieces) yield* recordBatches(splitter.push(piece), recordOf);
  yield* recordBatches(splitter.end(), recordOf);
}

/** Gives undefined for a row that holds no data. */
function recordMaker(
  file: TextFile,
  layout: Layout,
  settings: CsvReading,
): (row: Row) => SourceRecord | undefined {
  const { names, headerLines } = layout;
  const documentOf = documentMaker(layout, settings);
  const doubtAbout = settings.quoting === undefined ? quotingGuard(layout) : undefined;

  // The header comes again in joined files and among rejected rows. In a lone text column it could be a value.
  const skipsHeaders =
    names.length > 1 || Object.values(settings.columns ?? {}).some((type) => type !== "text");
  const isHeader = ({ text, cells }: Row): boolean =>
    headerLines.includes(text.replace(/^\ufeff/, "")) ||
    names.every((name, index) => cells?.values[index] === name);

  // The names that `header` lists may stand in the file after all, in another case.
  const isListedHeader = ({ line, cells }: Row): boolean =>
    line === 1 && names.every((name, index) => cells?.values[index]?.toLowerCase() === name.toLowerCase());

  // Rows under a header in another order would get each other's names.
  const known = new Set(names);
  const isAnotherHeader = ({ cells }: Row): boolean =>
    names.length > 1 &&
    cells !== undefined &&
    (known.has(cells.values[0] ?? "") || known.has(cells.values[1] ?? "")) &&
    new Set(cells.values.filter((value) => known.has(value))).size > Math.max(1, names.length / 2);

  // A rejected row is kept under its header, so that `cat --rejected` prints a CSV file. That is in UTF-8, which a
  // byte-order mark must say when `encoding` names another.
  const mark = file.encoding === "utf8" || settings.encoding === undefined ? "" : "\ufeff";
  const withHeader = (row: Row): string => mark + [...headerLines, row.text].join("\n");

  const rejected = (row: Row, reason: string): SourceRecord => ({
    text: withHeader(row),
    broken: { kind: "not-convertible", reason, position: positionOf(file.name, row.line) },
  });

  const stop = (row: Row, reason: string, hint: string): UsageError =>
    new UsageError(`${positionOf(file.name, row.line)}: ${reason}.`, {
      hint: `${hint} Then start a new run.`,
    });

  return (row) => {
    const { text, cells } = row;
    if (isEmpty(row) || FOOTER.test(text) || (skipsHeaders && (isHeader(row) || isListedHeader(row))))
      return undefined;

    if (file.encoding === "utf8" && !text.isWellFormed()) {
      return notUtf8Record("row", withHeader(row), positionOf(file.name, row.line));
    }

    // Documents that the audit or the load rejected are printed among the rejected rows.
    if (names.length > 1 && isObjectText(text)) return { text };

    if (isAnotherHeader(row)) {
      throw stop(
        row,
        "the row is a header, but not the one above",
        "Put the rows under it in a file of their own.",
      );
    }

    const doubt = doubtAbout?.(row);
    if (doubt !== undefined) throw stop(row, `the row reads two ways: ${doubt}`, QUOTING_CHOICES);
    if (cells === undefined) return rejected(row, MALFORMED);

    if (cells.values.length !== names.length) {
      return rejected(
        row,
        `the row has ${counted(cells.values.length, "cell")}, but the header has ${names.length}`,
      );
    }

    const document = documentOf(cells);
    if (typeof document === "string") return { text: document };
    if (document instanceof Ambiguity) throw stop(row, document.reason, document.hint);

    return rejected(row, document.reason);
  };
}
