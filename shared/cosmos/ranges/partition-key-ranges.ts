/** A physical partition: the effective keys from `min` up to the next range's. */
export interface PartitionKeyRange {
  readonly id: string;
  /** Lower-case hex, like an effective key. */
  readonly min: string;
}

export interface ListedRange {
  readonly id: string;
  readonly minInclusive: string;
  readonly maxExclusive: string;
  readonly parents?: readonly string[];
}

/** Puts the service's list in key order. Undefined if it has a gap or an overlap, as one read during a split may. */
export function arrangeRanges(listed: readonly ListedRange[]): PartitionKeyRange[] | undefined {
  const replaced = new Set(listed.flatMap(({ parents = [] }) => parents));
  const ranges = listed
    .filter(({ id }) => !replaced.has(id))
    .sort((a, b) => (a.minInclusive < b.minInclusive ? -1 : 1));

  const starts = [...ranges.map((range) => range.minInclusive), "FF"];
  const ends = ["", ...ranges.map((range) => range.maxExclusive)];
  if (starts.join() !== ends.join()) return undefined;

  return ranges.map(({ id, minInclusive }) => ({ id, min: minInclusive.toLowerCase() }));
}

export function findRange<Range extends PartitionKeyRange>(
  ranges: readonly Range[],
  effectiveKey: string,
): Range {
  let low = 0;
  let high = ranges.length - 1;

  while (low < high) {
    const middle = (low + high + 1) >> 1;

    if ((ranges[middle] as Range).min <= effectiveKey) low = middle;
    else high = middle - 1;
  }

  return ranges[low] as Range;
}
