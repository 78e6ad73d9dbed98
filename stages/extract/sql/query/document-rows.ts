// A column of JSON has a document in each row. But `SELECT json_agg(t)` and `SELECT @json` give all of them in one.

import { JsonSplitter, SplitError } from "../../../../shared/json/splitter.js";
import type { Row } from "../session.js";
import type { RowDocuments } from "./documents.js";
import { type Decoder, rowDecoder } from "./unpaged.js";

const BATCH_DOCUMENTS = 500;

/** Whether the whole result is one array. An aggregate of no rows gives NULL in place of an empty one. */
export function isOneArray(rows: readonly Row[]): boolean {
  return rows.length === 1 && /^\s*\[/.test(rows[0]?.[0] ?? "[]");
}

/** A document a row, or a document an element when the only row is an array. */
export function documentRowsDecoder(toRecord: RowDocuments["toRecord"]): Decoder {
  const { recordsOf } = rowDecoder(toRecord);
  let held: readonly Row[] = [];
  let hasBegun = false;

  return {
    recordsOf(rows) {
      const ready = [...held, ...rows];
      held = !hasBegun && isOneArray(rows) ? rows : [];
      hasBegun = true;

      return held.length > 0 ? [] : recordsOf(ready);
    },

    *end() {
      const rows = held.flatMap(elementRows);

      for (let at = 0; at < rows.length; at += BATCH_DOCUMENTS) {
        yield recordsOf(rows.slice(at, at + BATCH_DOCUMENTS));
      }
    },
  };
}

/** An array that is broken or cut off stays one row, so that it is rejected whole. */
function elementRows(row: Row): Row[] {
  const splitter = new JsonSplitter();

  try {
    const elements = splitter.push(row[0] ?? "");
    return splitter.isWhole ? elements.map(({ text }) => [text]) : [row];
  } catch (error) {
    if (error instanceof SplitError) return [row];
    throw error;
  }
}
