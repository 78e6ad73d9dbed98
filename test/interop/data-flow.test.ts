import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { startStandIn } from "../servers/cosmos.js";
import { startSqlServer } from "../servers/sqlserver.js";
import { cli } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";
import { fileShownIn } from "../support/manual.js";
import { hasPublicData, loadPublicData } from "../support/public-data.js";

it.skipIf(!hasPublicData)("the manual's file for Data Factory's data flow gives the 32 orders", async () => {
  const [sql, cosmos] = await Promise.all([startSqlServer(), startStandIn()]);
  onTestFinished(async () => {
    for (const server of [sql, cosmos]) await server.stop();
  });
  await loadPublicData(sql, "sqlserver", "adventureworks-lt");

  const file = join(tempFolder(), "data-flow.yaml");
  writeFileSync(file, fileShownIn("docs/guides/data-factory.md", "data-flow.yaml"));

  const env = { SQL_CONNECTION: sql.connectionString, COSMOS_CONNECTION: cosmos.connectionString };
  const { code, stderr } = await cli(["run", file], { env });
  expect(code, stderr).toBe(0);

  const orders: any[] = cosmos.standIn.documents("store", "orders");

  expect(orders).toHaveLength(32);
  expect(orders.flatMap((order) => order.details)).toHaveLength(542);
  expect(orders.find(({ id }) => id === "71774")).toMatchObject({
    TotalDue: 972.79,
    details: [{ UnitPrice: 356.9 }, { UnitPrice: 356.9 }],
  });
});
