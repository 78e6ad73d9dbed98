import { UsageError } from "../../../../shared/errors.js";
import { formatNumber } from "../../../../shared/wording.js";
import type { SourceRecord } from "../../source.js";
import type { Column, Row } from "../session.js";
import { UnreadableRowError } from "../unreadable-row.js";
import type { QueryContext, QueryReader } from "./query-reader.js";

/** Makes the records of one result, a batch of rows at a time. */
export interface Decoder {
  recordsOf(rows: readonly Row[]): SourceRecord[];
  /** The records that only the end of the result completes. */
  end?(): Iterable<SourceRecord[]>;
}

export function rowDecoder(toRecord: (row: Row, number: number) => SourceRecord): Decoder {
  let number = 0;

  return { recordsOf: (rows) => rows.map((row) => toRecord(row, ++number)) };
}

/** Reads the whole result of one statement. */
export function unpaged(
  { database, settings }: QueryContext,
  sql: string,
  decoderFor: (columns: readonly Column[]) => Decoder,
): QueryReader {
  async function* read(_: unknown, signal: AbortSignal): AsyncGenerator<SourceRecord[]> {
    const session = await database.openSession(signal);
    const result: { decoder?: Decoder } = {};
    let count = 0;

    try {
      const batches = session.rows({ text: sql, parameters: settings.parameters }, (columns) => {
        result.decoder = decoderFor(columns);
      });

      for await (const rows of batches) {
        count += rows.length;

        const records = result.decoder?.recordsOf(rows) ?? [];
        if (records.length > 0) yield records;
      }
    } catch (error) {
      throw error instanceof UnreadableRowError
        ? error.at(`Row ${formatNumber(count + 1)} of the result`)
        : error;
    } finally {
      await session.close();
    }

    if (!result.decoder)
      throw new UsageError("The query ran, but it gives no result: it selects nothing.", {
        hint: "End it with a SELECT that gives the rows.",
      });
    yield* result.decoder.end?.() ?? [];
  }

  return { key: settings.key ?? [], sql, read };
}
