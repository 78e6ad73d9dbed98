import { readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { preview, sync } from "../../../pipelines/index.js";
import { syncSetup } from "../../../pipelines/library/sync/manage.js";
import { startStandIn } from "../../servers/cosmos.js";
import { startPostgres } from "../../servers/postgres.js";
import { tempFolder } from "../../support/folders.js";

const SCHEMA = `
  SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots WHERE database = current_database();
  DROP PUBLICATION IF EXISTS sql2cosmos_shop;
  DROP TABLE IF EXISTS lines, orders;

  CREATE TABLE orders (id int PRIMARY KEY, code text, region text, note text);
  CREATE TABLE lines (id int PRIMARY KEY, order_id int REFERENCES orders ON DELETE CASCADE, quantity int);
  INSERT INTO orders SELECT n, 'o' || n, 'north', 'note ' || n FROM generate_series(1, 20) AS n;
  INSERT INTO lines SELECT n, n % 20 + 1, n FROM generate_series(1, 40) AS n`;

export const ORDERS = { table: "orders", id: "{code}", embed: { lines: { table: "lines" } } };

/** Gives each test twenty orders on PostgreSQL that are set up for sync, and a Cosmos DB stand-in. */
export function useShop() {
  let postgres;

  beforeAll(async () => {
    postgres = await startPostgres();
  });

  afterAll(() => postgres.stop());

  return async function startShop(sections: any = {}, { setsUp = true } = {}) {
    const folder = tempFolder();
    const cosmos = await startStandIn();
    onTestFinished(() => cosmos.stop());

    const pipeline = {
      name: "shop",
      staging: { folder },
      ...sections,
      source: {
        type: "postgres",
        connection: postgres.connectionString,
        ...(!sections.pipelines && ORDERS),
        ...sections.source,
      },
      target: {
        type: "cosmos",
        connection: cosmos.connectionString,
        database: "shop",
        container: "orders",
        partitionKey: "/region",
        ...sections.target,
      },
    };

    await postgres.execute(SCHEMA);
    if (setsUp) await postgres.execute(await syncSetup(pipeline));

    const notices: string[] = [];
    const onProgress = (event) => event.type === "notice" && notices.push(event.message);
    const texts = () => cosmos.standIn.texts("shop", "orders");

    return {
      pipeline,
      folder: join(folder, "shop"),
      notices,
      onProgress,
      standIn: cosmos.standIn,
      execute: (sql: string) => postgres.execute(sql),
      files: () =>
        readdirSync(folder, { recursive: true })
          .filter((name) => !name.includes("locks"))
          .sort(),
      document: (id: string) =>
        cosmos.standIn.documents("shop", "orders").find((document) => document.id === id),

      /** The counts of one `sync --once`. */
      async once(options = {}) {
        notices.length = 0;
        return (await sync(pipeline, { once: true, onProgress, ...options })).sync!;
      },

      async expectInStep() {
        expect(texts().sort()).toEqual((await preview(pipeline, { limit: 100_000 })).sort());
      },
    };
  };
}
