import { writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { type RemoteControls, startCosmosProcess } from "../servers/cosmos.js";
import { startPostgres } from "../servers/postgres.js";
import { COMMAND } from "../support/cli.js";
import { ORDERS_PIPELINE, ordersScript } from "./extract-tables.js";
import { type Measurement, measure } from "./measure.js";
import { inWorkspace } from "./workspace.js";

/** A prime, so that stepping by it meets every order once, all over the table. */
const STRIDE = 104_729;

/** Orders in PostgreSQL, an application's connection to them, and the commands that copy them. */
export interface Shop {
  readonly orders: number;
  readonly standIn: RemoteControls;
  /** The ids of that many orders, none twice. */
  pick(count: number): number[];
  /** Each of these is one transaction. */
  changeOrders(ids: number[]): Promise<unknown>;
  changeDetails(ids: number[]): Promise<unknown>;
  changeEveryDetailOfLargestOrders(): Promise<unknown>;
  /** Throws unless it makes that many full passes and writes that many documents. */
  syncOnce(expected: { fullPasses: number; written: number }): Promise<Measurement>;
  /** Does the work beside a `sync` that has caught up, and then stops that. */
  whileSyncing<T>(settings: object, work: () => Promise<T>): Promise<[T, Measurement]>;
  /** A `run` into a container of its own. Throws unless that ends equal to the one that sync keeps. */
  runAndCompare(): Promise<Measurement>;
}

export async function withShop(orders: number, work: (shop: Shop) => Promise<void>) {
  const [postgres, cosmos] = await Promise.all([
    startPostgres(),
    startCosmosProcess({ latencyMs: 30, ruPerWrite: 7 }),
  ]);
  const { standIn } = cosmos;
  const application = new pg.Client({ connectionString: postgres.connectionString });
  const env = { SQL_CONNECTION: postgres.connectionString };
  let picked = 0;

  const pick = (count: number) => Array.from({ length: count }, () => ((picked++ * STRIDE) % orders) + 1);

  const changeOrders = (ids: number[]) =>
    application.query("UPDATE orders SET freight = freight + 1 WHERE order_id = ANY ($1)", [ids]);

  // Every order has a first detail.
  const changeDetails = (ids: number[]) =>
    application.query("UPDATE order_details SET quantity = quantity + 1 WHERE detail_id = ANY ($1)", [
      ids.map((id) => id * 5 + 1),
    ]);

  // Every fifth order has five details, so these are as many rows as there are orders.
  const changeEveryDetailOfLargestOrders = () =>
    application.query("UPDATE order_details SET quantity = quantity + 1 WHERE order_id % 5 = 4");

  await inWorkspace(async ({ folder }) => {
    function command(name: string, words: string[], sync?: object, stop?: AbortSignal) {
      const file = `${name}.json`;
      const target = {
        type: "cosmos",
        connection: cosmos.connectionString,
        database: "store",
        container: name,
      };

      writeFileSync(join(folder, file), JSON.stringify({ ...ORDERS_PIPELINE, name, target, sync }));
      return measure([COMMAND, ...words, file], { cwd: folder, env, stop });
    }

    const syncOnce: Shop["syncOnce"] = async (expected) => {
      const measured = await command("synced", ["sync", "--once", "--json"]);
      const { fullPasses, written } = JSON.parse(measured.stdout).sync;

      if (fullPasses !== expected.fullPasses || written !== expected.written)
        throw new Error(`Expected ${JSON.stringify(expected)} of sync, which said ${measured.stdout}`);
      return measured;
    };

    const whileSyncing: Shop["whileSyncing"] = async (settings, work) => {
      const stopping = new AbortController();
      const syncing = command("synced", ["sync", "--json"], settings, stopping.signal);

      async function workOnceCaughtUp() {
        await Promise.all([standIn.afterWrites(1), changeOrders(pick(1))]);
        return work();
      }

      const [result, measured] = await Promise.all([
        workOnceCaughtUp().finally(() => stopping.abort()),
        syncing,
      ]);
      if (JSON.parse(measured.stdout).sync.fullPasses > 0) throw new Error("sync made a full pass.");

      // The stop may have come in the middle of a cycle, whose rest must not count towards the next figure.
      await command("synced", ["sync", "--once"]);
      return [result, measured];
    };

    const runAndCompare: Shop["runAndCompare"] = async () => {
      const measured = await command("copied", ["run", "--json"]);

      if ((await standIn.digest("store", "copied")) !== (await standIn.digest("store", "synced")))
        throw new Error("The container that sync keeps differs from that of a full run.");

      await standIn.deleteContainer("store", "copied");
      return measured;
    };

    await postgres.execute(ordersScript(orders));
    await postgres.execute("VACUUM ANALYZE");
    await postgres.execute((await command("synced", ["sync", "--setup"])).stdout);

    // PostgreSQL's default, which the test server turns off.
    await application.connect();
    await application.query("SET synchronous_commit = on");

    const changes = { changeOrders, changeDetails, changeEveryDetailOfLargestOrders };
    await work({ orders, standIn, pick, ...changes, syncOnce, whileSyncing, runAndCompare });
  }).finally(async () => {
    await application.end();
    await Promise.all([postgres.stop(), cosmos.stop()]);
  });
}
