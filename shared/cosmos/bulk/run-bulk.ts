import type { Context } from "../../context.js";
import type { CosmosContainer } from "../container.js";
import { Bulk, type BulkOptions } from "./bulk.js";
import type { Pace } from "./scheduler.js";

/**
 * What the last bulk that succeeded has learned, for the next. The service tells of a split or a recreated container
 * when it is sent a request that is out of date, so neither needs asking about first.
 */
const paces = new WeakMap<CosmosContainer, Pace>();

/** Runs work that produces operations, and resolves when all of them are answered. Nothing is sent once it has ended. */
export async function runBulk(
  options: BulkOptions,
  { signal }: Context,
  work: (bulk: Bulk) => Promise<void>,
): Promise<{ requestCharge: number }> {
  const { container } = options;
  const known = paces.get(container);

  // A pacer serves one bulk at a time.
  paces.delete(container);

  const bulk = new Bulk(options, known ?? { ranges: await container.readRanges(signal) }, signal);

  try {
    await work(bulk);
    await bulk.drain();
    paces.set(container, bulk.pace);

    return { requestCharge: bulk.requestCharge };
  } catch (error) {
    // Report the first failure, because the error that the work throws may only be a consequence of it.
    bulk.fail(error);
    throw bulk.signal.reason;
  } finally {
    await bulk.close();
  }
}
