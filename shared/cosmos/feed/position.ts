import { findRange, type PartitionKeyRange } from "../ranges/partition-key-ranges.js";

const END_OF_KEYS = "ff";

/**
 * What is left to read of the effective keys from `min` up to, but without, `max`. It names no range, so it can be
 * stored, and stays good when ranges split or merge.
 */
export interface FeedPosition {
  readonly min: string;
  readonly max: string;
  /** The service's token. Absent before the first page. */
  readonly continuation?: string;
}

/** The start of each range. Together they cover every document once. */
export function startPositions(ranges: readonly PartitionKeyRange[]): FeedPosition[] {
  return ranges.map(({ min }, index) => ({ min, max: ranges[index + 1]?.min ?? END_OF_KEYS }));
}

/** A position for each range that now has some of its keys. After a split, both halves go on from the parent's token. */
export function divide(position: FeedPosition, ranges: readonly PartitionKeyRange[]): FeedPosition[] {
  const cuts = ranges.map(({ min }) => min).filter((min) => min > position.min && min < position.max);

  return [position.min, ...cuts].map((min, index) => ({
    ...position,
    min,
    max: cuts[index] ?? position.max,
  }));
}

/** For a position within one range. */
export function routeOf(
  { min, max }: FeedPosition,
  ranges: readonly PartitionKeyRange[],
): { rangeId: string; isWholeRange: boolean } {
  const range = findRange(ranges, min);
  const rangeMax = ranges[ranges.indexOf(range) + 1]?.min ?? END_OF_KEYS;

  return { rangeId: range.id, isWholeRange: min === range.min && max === rangeMax };
}
