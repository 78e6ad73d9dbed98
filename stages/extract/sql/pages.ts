// A page is a range of keys, not a count of rows: its last key is found first, and then every row up to that key
// is read. So rows with equal keys never fall on two sides of a page's end, and related tables can be read by
// the same range.

import { shorten } from "../../../shared/wording.js";
import type { SourceRecord } from "../source.js";
import { type Database, withSession } from "./database.js";
import type { KeyValues } from "./dialect/keys.js";
import { keyAt, keyValuesOf } from "./key-ranges.js";
import { inPage, type KeyRange, type Keyset, keyOrder, type Page, statementOn } from "./keyset.js";
import type { Row, Session, Statement } from "./session.js";
import { UnreadableRowError } from "./unreadable-row.js";

export interface Paging {
  readonly database: Database;
  readonly keyset: Keyset;
  /** The size of the first page. Infinity reads the range in one statement. */
  readonly pageSize: number;
}

/** A page that starts sooner than this had indexes to use, or little to scan. */
const SLOW_START_MILLIS = 250;

/** Where the search for an unreadable row begins when a page has no size. */
const MAX_SEARCHED_ROWS = 2 ** 24;

/**
 * Reads a range a page at a time, each page in a session of its own. Pages grow when they are slow to start, so
 * `readPage` must not hold a whole page in memory.
 */
export async function* readPages<T>(
  paging: Paging,
  range: KeyRange,
  signal: AbortSignal,
  readPage: (session: Session, page: KeyRange) => AsyncIterable<T>,
): AsyncGenerator<T> {
  const { database, keyset, pageSize } = paging;
  let { after } = range;
  let size = pageSize;

  do {
    const session = await database.openSession(signal);

    try {
      const began = performance.now();
      const rest = { after, through: range.through };
      const end = Number.isFinite(size) ? await keyAt(session, keyset, rest, size) : undefined;
      let firstAt: number | undefined;

      for await (const item of readPage(session, { after, through: end ?? range.through })) {
        firstAt ??= performance.now();
        yield item;
      }
      after = end;

      // Without the right indexes each page scans every row, and pages of one size would take quadratic time.
      const ended = performance.now();
      const startMillis = (firstAt ?? ended) - began;
      if (startMillis > Math.max(SLOW_START_MILLIS, (ended - began) / 5)) size *= 4;
    } catch (error) {
      if (!(error instanceof UnreadableRowError)) throw error;

      const rest = { after, through: range.through };
      const row = await findUnreadableRow({ ...paging, pageSize: size }, rest, signal, readPage);
      throw row === undefined ? error : error.at(row);
    } finally {
      await session.close();
    }
  } while (after);
}

/** The server does not say which row it failed on, so the range's first page is halved until one key is left. */
async function findUnreadableRow(
  { database, keyset, pageSize }: Paging,
  range: KeyRange,
  signal: AbortSignal,
  readPage: (session: Session, page: KeyRange) => AsyncIterable<unknown>,
): Promise<string | undefined> {
  const named = (key: KeyValues): string =>
    keyset.key.map(({ name }, index) => `${name} ${shorten(key[index] ?? "")}`).join(", ");

  let { after } = range;
  let size = Math.min(pageSize, MAX_SEARCHED_ROWS);

  for (;;) {
    size = Math.ceil(size / 2);
    const page: { end?: KeyValues } = {};

    try {
      await withSession(database, signal, async (session) => {
        page.end = (await keyAt(session, keyset, { after, through: range.through }, size)) ?? range.through;
        for await (const _ of readPage(session, { after, through: page.end }));
      });

      // Every row could be read this time.
      if (page.end === range.through) return undefined;
      after = page.end;
    } catch (error) {
      if (!(error instanceof UnreadableRowError)) throw error;
      if (size > 1) continue;
      if (page.end) return `The row with ${named(page.end)}`;

      // The key itself cannot be read.
      return after ? `The row after ${named(after)}` : "The first row";
    }
  }
}

export interface Selection {
  /** The SQL of what each row holds. */
  readonly columns: readonly string[];
}

/** Selects a page in key order: the texts of the key, then the selection's columns. */
export function pageStatement(keyset: Keyset, { columns }: Selection, page: Page): Statement {
  const order = keyOrder(keyset);
  const keyTexts = keyset.key.map((column) => keyset.dialect.types.keyText(column));
  const rank = needsRank(keyset) ? [`DENSE_RANK() OVER (ORDER BY ${order})`] : [];
  const selected = [...keyTexts, ...columns, ...rank].join(",\n  ");

  return statementOn(
    keyset,
    inPage(keyset, page),
    (rows) => `SELECT\n  ${selected}\n${rows}\nORDER BY ${order}`,
  );
}

/** Only the database knows whether "abc" and "ABC " are one key, so it is asked to rank such keys. */
function needsRank({ unique, key, dialect }: Keyset): boolean {
  return !unique && !key.every((column) => dialect.types.hasOneSpelling(column.type));
}

/**
 * One record for each row of a page. `toRecord` is given the selection's columns. A record gets its key as its
 * cursor unless the next row has the same key, because resuming from that key would skip the next row.
 */
export async function* readPageRecords(
  session: Session,
  keyset: Keyset,
  selection: Selection,
  page: Page,
  toRecord: (row: Row, key: KeyValues) => SourceRecord,
): AsyncGenerator<SourceRecord[]> {
  const width = keyset.key.length;
  const isRanked = needsRank(keyset);

  function recordOf(row: Row, next: Row | undefined): SourceRecord {
    const key = keyValuesOf(keyset, row);
    const record = toRecord(row.slice(width), key);
    const repeats = isRanked
      ? row.at(-1) === next?.at(-1)
      : key.every((value, index) => value === next?.[index]);

    return repeats ? record : Object.assign(record, { cursor: key });
  }

  // Rows wait here until a later row shows that their key has ended, so that a batch ends on a cursor.
  let records: SourceRecord[] = [];
  let last: Row | undefined;

  for await (const rows of session.rows(pageStatement(keyset, selection, page))) {
    for (const row of rows) {
      if (last) records.push(recordOf(last, row));
      last = row;
    }

    const end = records.findLastIndex((record) => record.cursor !== undefined) + 1 || records.length;
    if (end > 0) yield records.slice(0, end);
    records = records.slice(end);
  }

  if (last) yield [...records, recordOf(last, undefined)];
}

/** The rest of a slice, given as `Source.read` is given it. */
export function rangeAfter(slice: unknown, cursor: unknown): KeyRange {
  const range = slice as KeyRange;

  return { after: (cursor as KeyRange["after"]) ?? range.after, through: range.through };
}
