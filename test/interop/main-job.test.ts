import { randomUUID } from "node:crypto";
import { expect, it, onTestFinished } from "vitest";
import { startAzurite } from "../servers/azurite.js";
import { startStandIn } from "../servers/cosmos.js";
import { startSqlServer } from "../servers/sqlserver.js";
import { cli, writePipeline } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";
import { hasPublicData, loadPublicData, warnOfMissingData } from "../support/public-data.js";

if (!hasPublicData) warnOfMissingData("the job on AdventureWorksLT");

const QUERY = `
  SELECT [value] FROM OPENJSON((
    SELECT h.*, (
      SELECT d.* FROM SalesLT.SalesOrderDetail AS d WHERE d.SalesOrderID = h.SalesOrderID FOR JSON PATH
    ) AS details
    FROM SalesLT.SalesOrderHeader AS h
    FOR JSON PATH
  ))`;

it.skipIf(!hasPublicData)("moves AdventureWorksLT's orders into a recreated container", async () => {
  const servers = await Promise.all([startSqlServer(), startAzurite(), startStandIn()]);
  const [sql, azurite, { connectionString, standIn }] = servers;
  onTestFinished(async () => {
    for (const server of servers) await server.stop();
  });

  await loadPublicData(sql, "sqlserver", "adventureworks-lt");
  standIn.createContainer("store", "orders", { partitionKey: "/id" });
  standIn.plant("store", "orders", { id: "from an earlier try" });

  const file = writePipeline(tempFolder(), {
    name: randomUUID(),
    source: { type: "sqlserver", connection: sql.connectionString, query: QUERY, key: "SalesOrderID" },
    staging: { connection: azurite.connectionString },
    target: {
      type: "cosmos",
      connection: connectionString,
      database: "store",
      container: "orders",
      partitionKey: "/SalesOrderID",
      containerAction: "recreate",
    },
  });

  const { code } = await cli(["run", file]);
  const orders: any[] = standIn.documents("store", "orders");

  expect(code).toBe(0);
  expect(orders).toHaveLength(32);
  expect(orders.flatMap((order) => order.details)).toHaveLength(542);
  expect(orders[0]).toMatchObject({ id: "71774", SalesOrderID: 71774, SubTotal: 880.3484 });
  expect(standIn.describe("store", "orders")).toMatchObject({ partitionKey: { paths: ["/SalesOrderID"] } });
});
