import { setTimeout as sleep } from "node:timers/promises";
import { formatNumber } from "../../shared/wording.js";
import { type Measurement, printTable } from "./measure.js";
import { type Shop, withShop } from "./sync-shop.js";
import { cells } from "./workspace.js";

const TRANSACTIONS_A_SECOND = 200;
const CYCLES = 21;

/** `sync` from PostgreSQL orders whose details are found through the index, beside a full `run`. */
export async function bench({ scale }: { scale: number }) {
  const orders = Math.round(1_000_000 * scale);
  const commands: (string | number)[][] = [];
  const figures: string[][] = [];

  function note(shop: Shop, work: string, measured: Measurement) {
    commands.push([formatNumber(shop.orders), work, ...cells(measured)]);
    return measured;
  }

  async function measureSmallChanges(shop: Shop) {
    note(shop, "The first pass", await shop.syncOnce({ fullPasses: 1, written: shop.orders }));

    await shop.changeDetails(shop.pick(1));
    const once = note(shop, "`--once` after one change", await shop.syncOnce({ fullPasses: 0, written: 1 }));

    return { once, cycleMillis: await timeCycles(shop) };
  }

  async function compareWithRun(shop: Shop, once: Measurement) {
    const run = note(shop, "`run`", await shop.runAndCompare());

    figures.push([
      `\`--once\` after one change, of ${formatNumber(shop.orders)}`,
      `${(once.seconds / run.seconds).toFixed(2)} of a \`run\``,
    ]);
  }

  async function measureLatency(shop: Shop) {
    const count = Math.min(shop.orders, TRANSACTIONS_A_SECOND * Math.max(10, Math.round(30 * scale)));
    const [{ latencies, rate }, measured] = await shop.whileSyncing({}, () => timeTransactions(shop, count));
    const seconds = (share: number) => `${(percentile(latencies, share) / 1000).toFixed(2)} s`;

    note(shop, `Following ${formatNumber(count)} transactions`, measured);
    figures.push([
      `Commit to container, at ${formatNumber(rate)} transactions a second`,
      `${seconds(0.5)} at the median, ${seconds(0.99)} at the 99th percentile`,
    ]);
  }

  async function measureDrain(shop: Shop) {
    const written = Math.round(shop.orders / 10);

    for (let left = written; left > 0; left -= 100) await changeHalfAndHalf(shop, Math.min(left, 100));

    const measured = await shop.syncOnce({ fullPasses: 0, written });
    const backlog = `A backlog of ${formatNumber(written)} documents`;

    note(shop, backlog, measured);
    figures.push([`${backlog}, start-up included`, `${formatNumber(written / measured.seconds)} a second`]);
  }

  let cycleOfTenth = 0;

  await withShop(Math.round(orders / 10), async (shop) => {
    const { once, cycleMillis } = await measureSmallChanges(shop);

    cycleOfTenth = cycleMillis;
    await compareWithRun(shop, once);
  });

  await withShop(orders, async (shop) => {
    const { once, cycleMillis: cycle } = await measureSmallChanges(shop);

    figures.push([
      "A cycle of 100 changes",
      `${formatNumber(cycle)} ms, ${(cycle / cycleOfTenth).toFixed(2)}x the ${formatNumber(cycleOfTenth)} ms on a tenth of the orders`,
    ]);

    await measureLatency(shop);
    await measureDrain(shop);

    await shop.changeEveryDetailOfLargestOrders();
    const written = orders / 5;

    note(
      shop,
      `One transaction of ${formatNumber(orders)} rows`,
      await shop.syncOnce({ fullPasses: 0, written }),
    );
    await compareWithRun(shop, once);
  });

  console.log("A real PostgreSQL on the same machine, and the Cosmos DB stand-in at 30 ms.\n");
  printTable(["Orders", "Work", "Seconds", "CPU seconds", "Peak MB"], commands);
  printTable(["Figure", "Measured"], figures);
}

/** Half of the orders change in their own row, and half in a detail. */
async function changeHalfAndHalf(shop: Shop, count: number) {
  await shop.changeOrders(shop.pick(count >> 1));
  await shop.changeDetails(shop.pick(count - (count >> 1)));
}

/**
 * The median time of a cycle. Each transaction commits as soon as the last has arrived, and sync does not pause, so
 * the time from one arrival to the next is a whole cycle, with the saving of its index.
 */
async function timeCycles(shop: Shop) {
  const [millis] = await shop.whileSyncing({ everySeconds: 0.001 }, async () => {
    const millis: number[] = [];

    for (let cycle = 0; cycle < CYCLES; cycle++) {
      const startedAt = performance.now();

      await Promise.all([shop.standIn.afterWrites(100), shop.changeDetails(shop.pick(100))]);
      millis.push(performance.now() - startedAt);
    }

    return millis;
  });

  return percentile(millis, 0.5);
}

/** Each transaction changes another order, and is timed from just before it is sent until the stand-in has the document. */
async function timeTransactions(shop: Shop, count: number) {
  const receipts = shop.standIn.timeWrites(count);
  const sentAt = new Map<string, number>();
  const startedAt = Date.now();

  for (const [number, id] of shop.pick(count).entries()) {
    const early = startedAt + (1000 * number) / TRANSACTIONS_A_SECOND - Date.now();
    if (early > 0) await sleep(early);

    sentAt.set(String(id), Date.now());
    await (number % 2 === 0 ? shop.changeOrders([id]) : shop.changeDetails([id]));
  }

  const rate = (1000 * count) / (Date.now() - startedAt);
  const arrivedAt = new Map((await receipts).map(({ id, at }) => [id, at]));
  const latencies = [...sentAt].map(([id, at]) => (arrivedAt.get(id) ?? Number.NaN) - at);

  if (latencies.some(Number.isNaN))
    throw new Error("A document was written twice, or one that had not changed.");
  return { latencies, rate };
}

function percentile(values: number[], share: number) {
  return values.toSorted((left, right) => left - right)[Math.ceil(share * values.length) - 1]!;
}
