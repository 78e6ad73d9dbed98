import type { SourceRecord } from "./source.js";

/** In characters. A document repeats its field names, so it can be many times longer than the row that it came from. */
const MAX_BATCH_LENGTH = 512 * 1024;

/** Makes the rows' records, one batch at a time. A row for which `recordOf` gives undefined is left out. */
export function* recordBatches<Row>(
  rows: Iterable<Row>,
  recordOf: (row: Row) => SourceRecord | undefined,
): Iterable<SourceRecord[]> {
  let batch: SourceRecord[] = [];
  let length = 0;

  for (const row of rows) {
    const record = recordOf(row);
    if (record === undefined) continue;

    batch.push(record);
    length += record.text.length;

    if (length >= MAX_BATCH_LENGTH) {
      yield batch;
      [batch, length] = [[], 0];
    }
  }

  if (batch.length > 0) yield batch;
}
