/** The same items in batches of that size, and a smaller one at the end. */
export async function* inBatches<T>(source: AsyncIterable<readonly T[]>, size: number): AsyncIterable<T[]> {
  let batch: T[] = [];

  for await (const items of source) {
    for (const item of items) {
      if (batch.push(item) < size) continue;

      yield batch;
      batch = [];
    }
  }

  if (batch.length > 0) yield batch;
}

/** Has the source work on its next item while the last one is being used. */
export async function* oneAhead<T>(source: AsyncIterable<T>): AsyncIterable<T> {
  const items = source[Symbol.asyncIterator]();
  let next = items.next();

  try {
    for (let item = await next; !item.done; item = await next) {
      next = items.next();

      // A failure is thrown when its turn comes, and must not count as unhandled until then.
      next.catch(() => {});
      yield item.value;
    }
  } finally {
    await items.return?.();
  }
}
