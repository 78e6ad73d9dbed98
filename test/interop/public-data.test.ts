import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { init, run } from "../../pipelines/index.js";
import { startStandIn } from "../servers/cosmos.js";
import { useDatabases } from "../stages/extract/tables/databases.js";
import { tempFolder } from "../support/folders.js";
import { hasPublicData, loadPublicData, PUBLIC_DATA, warnOfMissingData } from "../support/public-data.js";

if (!hasPublicData) warnOfMissingData("the public sample databases");

function exampleMapping(name: string) {
  const { source } = parse(
    readFileSync(new URL(`../../pipelines/examples/${name}.yaml`, import.meta.url), "utf8"),
  );
  const { type: _type, connection: _connection, ...mapping } = source;

  return { ...mapping, pageSize: 7 };
}

function rowsOf(file: string) {
  const lines = readFileSync(join(PUBLIC_DATA, file), "utf8").trim().split("\n");

  return lines.map((line) => JSON.parse(line));
}

describe.skipIf(!hasPublicData)("public sample databases", () => {
  const { documents, servers } = useDatabases();

  beforeAll(async () => {
    for (const type of ["sqlserver", "postgres"] as const) {
      await loadPublicData(servers[type], type, "northwind");
      await loadPublicData(servers[type], type, "adventureworks-lt");
    }
  });

  it("AdventureWorksLT gives 32 orders with 542 details, the same by every route", async () => {
    // Both databases take a name in double quotes, and PostgreSQL needs them for capitals.
    const mapping = JSON.stringify(exampleMapping("sales-orders")).replace(
      /(?<="(?:sql|where)":")[^"]+/g,
      (sql) => sql.replace(/[A-Za-z]+/g, '\\"$&\\"'),
    );

    const orders = await documents(JSON.parse(mapping));

    expect(orders).toHaveLength(32);
    expect(orders.flatMap((order) => order.details)).toHaveLength(542);
    expect(orders[0]).toMatchObject({ id: "order-71774", SubTotal: 880.35, due: 972.79 });
  });

  it("AdventureWorksLT keeps every value of every column", async () => {
    const embed = { details: { table: "SalesOrderDetail" } };
    const orders = await documents({ table: "SalesOrderHeader", nulls: "keep", embed });

    expect(orders).toMatchObject(rowsOf("adventureworks-lt/SalesOrderHeader.jsonl"));
    expect(orders.flatMap((order) => order.details)).toEqual(
      rowsOf("adventureworks-lt/SalesOrderDetail.jsonl"),
    );
  });

  it("Northwind gives 91 customers, 830 orders and 2,155 lines, the same by every route", async () => {
    const customers = await documents(exampleMapping("customers"));
    const orders = customers.flatMap((customer) => customer.orders);
    const lines = orders.flatMap((order) => order.lines.map((line) => ({ ...line, OrderID: order.OrderID })));

    expect(customers).toHaveLength(91);
    expect(customers.filter((customer) => customer.orders.length === 0).map(({ id }) => id)).toEqual([
      "FISSA",
      "PARIS",
    ]);
    expect(orders).toHaveLength(830);
    expect(lines).toHaveLength(2155);

    const found = lines.map(({ product, ...line }) => ({ ...line, ProductID: product.ProductID }));
    expect(found.sort((a, b) => a.OrderID - b.OrderID)).toEqual(rowsOf("northwind/OrderDetails.jsonl"));
  });

  describe.each(["sqlserver", "postgres"] as const)("on %s", (type) => {
    it.each([
      ["dbo.Customers", 91],
      ["dbo.Employees", 9],
      ["dbo.Order Details", 2155],
      ["dbo.Region", 4],
      ["SalesLT.SalesOrderHeader", 32],
    ])("init drafts a file for %s that loads and verifies", async (table, count) => {
      const cosmos = await startStandIn();
      onTestFinished(() => cosmos.stop());

      const env = {
        SQL_CONNECTION: servers[type].connectionString,
        COSMOS_CONNECTION: cosmos.connectionString,
      };
      const draft = parse(await init({ type, table, env }));
      const result = await run({ ...draft, staging: { folder: tempFolder() } }, { env });

      expect(result).toMatchObject({
        ok: true,
        load: { written: count },
        verify: { missing: 0, different: 0 },
      });
    });
  });
});
