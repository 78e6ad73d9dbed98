import { expect, it } from "vitest";
import { deltaAddress } from "../../../shared/delta/address.js";
import { typeText } from "../../../shared/delta/schema.js";
import { parseColumn } from "../../../shared/pipeline/delta-type.js";
import { readPipeline } from "../../support/read-pipeline.js";

it.each([
  ["target", { compression: "bzip2" }, /target.compression cannot be "bzip2": Parquet's codecs are snappy/],
  ["target", { keys: [] }, /empty keys only with write: insert/],
  ["target", { write: "insert", deleteWhere: "gone" }, /deleteWhere only with write: upsert or update/],
  ["target", { write: "update", tableAction: "truncate" }, /no row left to update/],
  ["target", { tableAction: "overwrite", prune: { year: 2024 } }, /cannot overwrite only some partitions/],
  ["target", { schema: { a: "varchar" } }, /target.schema.a has the unknown type "varchar"/],
  ["target", { schema: { a: "array<int" } }, /needs ">" at its end/],
  ["target", { schema: { a: "decimal(39,2)" } }, /precision from 1 to 38/],
  ["target", { path: "abfss://lake@store.dfs.core.windows.net/orders" }, /must be a folder, not a URL/],
  ["source", { container: "lake" }, /needs a container together with a connection/],
  ["source", { version: 1, timestamp: "2026-03-01" }, /only one of version, timestamp/],
  ["source", { timestamp: "2026-03-01 08:00" }, /must be a time with its zone/],
])("refuses the %s %j", async (section, keys, message) => {
  const definition: any = { name: "orders", [section]: { type: "delta", path: "orders", ...keys } };

  await expect(readPipeline(definition, { needs: [] })).rejects.toThrow(message);
});

it("reads types as Spark SQL writes them", () => {
  const column = parseColumn(
    "a",
    "ARRAY<STRUCT<`Unit Price` DECIMAL(9, 2), n: MAP<STRING, BIGINT>>> NOT NULL",
  );

  expect(typeText(column.type)).toBe("array<struct<Unit Price: decimal(9,2), n: map<string, long>>>");
  expect(column.nullable).toBe(false);
});

it.each([
  {
    connection:
      "DefaultEndpointsProtocol=https;AccountName=shop;AccountKey=c2VjcmV0;EndpointSuffix=core.windows.net",
  },
  { connection: "BlobEndpoint=https://shop.blob.core.windows.net/;SharedAccessSignature=sig=secret" },
  { endpoint: "https://shop.dfs.core.windows.net" },
  { endpoint: "https://shop.blob.core.windows.net/lake?sig=secret" },
])("gives a table one address, without a secret, for %j", (account) => {
  const address = deltaAddress({ ...account, container: "lake", path: "/sales/orders/" }, { directory: "." });

  expect(address).toBe("https://shop.blob.core.windows.net/lake/sales/orders");
});
