import { describe, expect, it } from "vitest";
import { extract, reconcile } from "../../pipelines/index.js";
import { type DatabaseType, useDatabases } from "../stages/extract/tables/databases.js";
import { tempFolder } from "../support/folders.js";
import { hasPublicData, loadPublicData, warnOfMissingData } from "../support/public-data.js";

if (!hasPublicData) warnOfMissingData("reconciling the public sample databases");

describe.skipIf(!hasPublicData)("reconciling the public sample databases", () => {
  const { pipeline, servers } = useDatabases();

  async function reconciled(type: DatabaseType, mapping: object) {
    const job = {
      ...pipeline({ type }, { ...mapping, reconcilePageSize: 500 }),
      staging: { folder: tempFolder() },
    };
    await extract(job);

    const found = (await reconcile(job)).reconcile!;
    expect(found).toMatchObject({ balanced: true, examples: [] });

    return { ...found, inDocuments: found.tables.map((table) => table.inDocuments) };
  }

  describe.each(["sqlserver", "postgres"] as const)("%s", (type) => {
    it("Northwind", async () => {
      await loadPublicData(servers[type], type, "northwind");

      const lines = { table: "Order Details", embed: { product: { table: "Products", one: true } } };
      const customers = await reconciled(type, {
        table: "Customers",
        embed: { orders: { table: "Orders", embed: { lines } } },
      });
      const territories = { table: "Territories", through: "EmployeeTerritories" };
      const employees = await reconciled(type, { table: "Employees", embed: { territories } });

      expect(customers.inDocuments).toEqual([91, 830, 2155]);
      expect(customers.totals).toContainEqual({
        name: "dbo.Orders.Freight",
        source: "64942.69",
        staged: "64942.69",
      });
      expect(employees).toMatchObject({ inDocuments: [9, 49], lookups: [{ rows: 53, inNoDocument: 4 }] });
    });

    it("AdventureWorksLT", async () => {
      await loadPublicData(servers[type], type, "adventureworks-lt");

      const details = { table: "SalesOrderDetail", fields: { UnitPrice: { round: 2 }, OrderQty: null } };
      const orders = await reconciled(type, { table: "SalesOrderHeader", embed: { details } });

      expect(orders.inDocuments).toEqual([32, 542]);
    });

    it("Chinook", async () => {
      await loadPublicData(servers[type], type, "chinook");

      const invoices = await reconciled(type, {
        table: "Invoice",
        embed: { lines: { table: "InvoiceLine" } },
      });
      const tracks = {
        table: "Track",
        embed: { playlists: { table: "Playlist", through: "PlaylistTrack" } },
      };
      const artists = await reconciled(type, {
        table: "Artist",
        embed: { albums: { table: "Album", embed: { tracks } } },
      });

      expect(invoices.inDocuments).toEqual([412, 2240]);
      expect(invoices.totals.find(({ name }) => name.endsWith(".Total"))).toMatchObject({ staged: "2328.6" });
      expect(artists.inDocuments).toEqual([275, 347, 3503, 8715]);
    });
  });
});
