/** Pairs each batch with as many of the other source's items as `countOf` says. Both have one item for each line of a part. */
export async function* zipBatches<Batch, Item>(
  batches: AsyncIterable<Batch>,
  countOf: (batch: Batch) => number,
  others: AsyncIterable<Item[]>,
): AsyncIterable<[Batch, Item[]]> {
  const iterator = others[Symbol.asyncIterator]();
  let waiting: Item[] = [];

  try {
    for await (const batch of batches) {
      const count = countOf(batch);

      while (waiting.length < count) {
        const next = await iterator.next();
        if (next.done) break;

        waiting = waiting.concat(next.value);
      }

      // Only a damaged part has more lines than the other source has items, and reading on to its end reports that.
      if (waiting.length >= count) yield [batch, waiting.splice(0, count)];
    }
  } finally {
    await iterator.return?.();
  }
}
