// Rows are read from the socket here, for two reasons. pg decodes each value with a call of its own into Node, which
// is a quarter of an extract's CPU. And it decodes a whole row before it hands it on, so a huge value would end the
// process and name no row. Every other message, and all that is done with a row, is left to pg.

import type pg from "pg";
import type { Row } from "../sql/session.js";
import { MAX_ROW_CHARACTERS, rowTooLargeError } from "../sql/unreadable-row.js";

const DATA_ROW = "D".charCodeAt(0);

/** A message is a byte for its kind, then its length in four bytes, which count themselves. */
const HEADER_BYTES = 5;

/** From this size on, Node's own decoder is quicker than looking for bytes that are not ASCII. */
const LONG_VALUE_BYTES = 256;

/** A value that is kept holds the text that it was cut from in memory, so that text stays small. */
const MAX_SHARED_TEXT = 96 * 1024;

export interface MessageSink {
  row(fields: Row): void;
  other(message: Buffer): void;
  /** A message has been announced that must not be held in memory. */
  tooLarge(): void;
}

/** Call it between two statements. It hangs up when the server announces a row that is too large. */
export function readDataRows({ connection }: pg.Client): void {
  const { stream } = connection;
  const [parse] = stream.listeners("data") as [(chunk: Buffer) => void];

  const read = messageReader({
    row: (fields) => connection.emit("dataRow", { name: "dataRow", fields }),
    other: parse,
    tooLarge: () => stream.destroy(rowTooLargeError()),
  });

  // The new listener comes first, so that the socket is never without one.
  stream.on("data", read).off("data", parse);
}

/** Cuts a stream into whole messages, and decodes those that are rows. */
export function messageReader(sink: MessageSink): (chunk: Buffer) => void {
  let pending: Buffer[] = [];
  let missing = 0;

  return (chunk) => {
    pending.push(chunk);
    missing -= chunk.length;
    if (missing > 0) return;

    const bytes = pending.length === 1 ? chunk : Buffer.concat(pending);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const text = bytes.toString("latin1", 0, MAX_SHARED_TEXT);

    let start = 0;
    let end = endOfMessage(view, start);

    for (; end <= bytes.length; start = end, end = endOfMessage(view, start)) {
      if (bytes[start] === DATA_ROW) sink.row(fieldsAt(bytes, view, text, start + HEADER_BYTES));
      else sink.other(bytes.subarray(start, end));
    }

    pending = start < bytes.length ? [bytes.subarray(start)] : [];
    missing = end - bytes.length;
    if (end - start > MAX_ROW_CHARACTERS) sink.tooLarge();
  };
}

/** Where the message ends, or its header while that is not whole. */
function endOfMessage(view: DataView, start: number): number {
  const endOfHeader = start + HEADER_BYTES;

  return endOfHeader > view.byteLength ? endOfHeader : start + 1 + view.getUint32(start + 1);
}

/** `text` is the start of `bytes`, a character for each byte. A length of -1 is NULL. */
function fieldsAt(bytes: Buffer, view: DataView, text: string, start: number): Row {
  const fields = new Array<string | null>(view.getUint16(start));
  let at = start + 2;

  for (let index = 0; index < fields.length; index++) {
    const length = view.getInt32(at);
    const first = at + 4;
    at = first + Math.max(length, 0);

    if (length < 0) {
      fields[index] = null;
    } else if (length < LONG_VALUE_BYTES && at <= text.length && isAscii(bytes, first, at)) {
      fields[index] = text.slice(first, at);
    } else {
      fields[index] = bytes.toString("utf8", first, at);
    }
  }

  return fields;
}

function isAscii(bytes: Buffer, start: number, end: number): boolean {
  let bits = 0;
  for (let at = start; at < end; at++) bits |= bytes[at] as number;

  return bits < 0x80;
}
