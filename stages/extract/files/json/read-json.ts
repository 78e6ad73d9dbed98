import {
  EVERY_MEMBER,
  type FilesSourceSettings,
  recordsPath,
} from "../../../../shared/pipeline/files-source.js";
import { shorten } from "../../../../shared/wording.js";
import type { SourceRecord } from "../../source.js";
import { positionOf } from "../limits.js";
import { lineSplitter } from "../line-splitter.js";
import { type TextFile, withTextHead } from "../text-file.js";
import { notUtf8Record } from "../utf8.js";
import { BackslashGuard, type Circumstances, undouble, undoubleAll } from "./backslashes.js";
import { unquoteCell, withoutHeader } from "./delimited-text.js";
import { isForJsonResult, joinRows } from "./for-json-result.js";
import { type Layout, layoutOf } from "./layout.js";
import { isObjectText, objectProblem, objectsInARow } from "./object-text.js";
import { blockSplitter, type SplitRecord, type Splitter, streamSplitter } from "./splitters.js";
import { WrapperSplitter } from "./wrapper.js";

type JsonSettings = Pick<FilesSourceSettings, "doubledBackslashes" | "records"> & Circumstances;

interface FileContext extends TextFile, JsonSettings {
  readonly layout: Layout;
  readonly guard: BackslashGuard | undefined;
}

const NOT_DOUBLED = "doubledBackslashes is set, but the line has a backslash that is not doubled";

/** Undoes what the program that saved the file did to its text, and then reads its records. */
export function readJson(file: TextFile, settings: JsonSettings): AsyncIterable<SourceRecord[]> {
  const { name, head, pieces } = file;
  const { doubledBackslashes, records } = settings;

  const readRestored = (text: AsyncIterable<string>): AsyncIterable<SourceRecord[]> =>
    withTextHead(file, text, (restored) => splitAndCheck(restored, { records, doubledBackslashes: false }));

  if (isForJsonResult(head)) return readRestored(joinRows(name, pieces));

  const isArray = withoutHeader(head).trimStart().startsWith("[") && layoutOf(head) === "stream";
  if (doubledBackslashes && (isArray || records !== undefined))
    return readRestored(undoubleAll(name, pieces));

  return splitAndCheck(file, settings);
}

async function* splitAndCheck(file: TextFile, settings: JsonSettings): AsyncIterable<SourceRecord[]> {
  const { head, pieces } = file;
  const { doubledBackslashes, records } = settings;

  const layout = records !== undefined ? "stream" : doubledBackslashes ? "lines" : layoutOf(head);
  const guard =
    doubledBackslashes === undefined ? new BackslashGuard(file, layout === "lines", settings) : undefined;
  const reading = { ...file, doubledBackslashes, records, layout, guard };

  const splitter = splitterFor(reading);
  let toSkip = head.length - withoutHeader(head).length;

  for await (const piece of pieces) {
    const batch = recordsOf(splitter.push(piece.slice(toSkip)), reading);
    toSkip = Math.max(0, toSkip - piece.length);

    if (batch.length > 0) yield batch;
  }

  const last = recordsOf(splitter.end(), reading);
  if (last.length > 0) yield last;
}

function splitterFor({ name, head, layout, records }: FileContext): Splitter {
  if (records !== undefined) return new WrapperSplitter(name, recordsPath(records));
  if (layout === "stream") return streamSplitter(name);

  const lineEnd = !head.includes("\n") && /\r./.test(head) ? "\r" : "\n";
  return layout === "lines" ? lineSplitter(name, lineEnd) : blockSplitter(name, lineEnd);
}

function recordsOf(elements: readonly SplitRecord[], reading: FileContext): SourceRecord[] {
  const records: SourceRecord[] = [];
  for (const element of elements) addRecords(records, element, reading);

  return records;
}

function addRecords(records: SourceRecord[], element: SplitRecord, reading: FileContext): void {
  const position = (): string => {
    const line = positionOf(reading.name, element.line);
    return element.member === undefined ? line : `${line}, member ${shorten(JSON.stringify(element.member))}`;
  };
  const reject = (reason: string, text = element.text): void => {
    records.push({
      text: text.replace(/^\ufeff|\r$/g, ""),
      broken: { reason, position: position() },
    });
  };

  if (reading.encoding === "utf8" && !element.text.isWellFormed()) {
    const single = reading.doubledBackslashes ? undouble(element.text) : undefined;
    records.push(notUtf8Record("record", single ?? element.text, position()));
    return;
  }

  // Trimming also removes byte-order marks. One in mid-file shows that two files were joined, so a header may follow.
  const line = (element.text.startsWith("\ufeff") ? withoutHeader(element.text) : element.text).trim();
  const cell = reading.layout === "lines" && line.startsWith('"') ? unquoteCell(line) : undefined;
  const text = cell ?? (reading.doubledBackslashes ? undouble(line) : line);

  if (text === "") return;
  if (text === undefined) {
    reject(NOT_DOUBLED);
    return;
  }

  const problem = objectProblem(text);
  if (cell === undefined) reading.guard?.check(text, problem === undefined, position);

  const objects = problem === undefined ? [text] : objectsInARow(text);
  const idValues =
    element.member === undefined ? undefined : { [EVERY_MEMBER]: JSON.stringify(element.member) };

  for (const object of objects ?? []) records.push({ text: object, idValues });

  if (problem === undefined || objects) return;

  // Undoubled like the documents that later stages reject, so that one repair can read them all.
  const wasDoubled = reading.doubledBackslashes && cell === undefined && !isObjectText(line);
  reject(problem, wasDoubled ? text : element.text);
}
