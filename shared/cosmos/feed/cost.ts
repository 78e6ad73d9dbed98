// Estimates of reading, for choosing how to read. Microsoft publishes no formula for the feed, so this follows the
// dearest example in its documentation: 604 RU for a page of 2,000 documents and 1.1 MB. A point read costs 1 RU up to
// 1 KB, and 10 RU for 100 KB.

const RU_PER_RANGE = 3;
const RU_PER_FEED_DOCUMENT = 0.25;
const RU_PER_KB = 0.1;

export interface Volume {
  readonly documents: number;
  readonly bytes: number;
}

export function feedCost({ documents, bytes }: Volume, ranges: number): number {
  return ranges * RU_PER_RANGE + documents * RU_PER_FEED_DOCUMENT + (bytes / 1024) * RU_PER_KB;
}

export function pointReadCost({ documents, bytes }: Volume): number {
  return documents + Math.max(0, bytes / 1024 - documents) * RU_PER_KB;
}
