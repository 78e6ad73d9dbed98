import { expect, it, onTestFinished } from "vitest";
import { openCosmos } from "../../../shared/cosmos/account.js";
import { sendDocuments } from "../../../stages/load/cosmos/send-documents.js";
import { startStandIn } from "../../servers/cosmos.js";
import { testContext } from "../../support/context.js";
import { orders } from "../../support/orders.js";

/** A container that has been written to once, and a way to write to it again. */
async function afterOneBulk() {
  const { standIn, connectionString, stop } = await startStandIn();
  onTestFinished(stop);
  standIn.createContainer("store", "orders");

  const settings: any = {
    connection: connectionString,
    database: "store",
    container: "orders",
    partitionKey: ["/id"],
    concurrency: 8,
    requestSeconds: 60,
    retrySeconds: 10,
  };

  const context = testContext();
  const account = await openCosmos(settings, context);
  onTestFinished(() => account.close());

  const container = (await account.findContainer())!;
  const batches = [orders(40).map((order) => JSON.stringify(order))];
  const write = () => sendDocuments({ container, settings, batches, onRejected: () => {} }, context);

  await write();
  return { standIn, write };
}

it("asks nothing about the container before a second bulk", async () => {
  const { standIn, write } = await afterOneBulk();

  function metadataRequests() {
    const { requests, documentRequests } = standIn.statistics();
    return requests - documentRequests;
  }

  const before = metadataRequests();

  expect(await write()).toMatchObject({ written: 40 });
  expect(metadataRequests()).toBe(before);
});

it("follows a split between two bulks", async () => {
  const { standIn, write } = await afterOneBulk();
  standIn.split("store", "orders", "0");

  expect(await write()).toMatchObject({ written: 40 });
});

it("writes nothing to a container that was recreated between two bulks", async () => {
  const { standIn, write } = await afterOneBulk();
  standIn.deleteContainer("store", "orders");
  standIn.createContainer("store", "orders");

  await expect(write()).rejects.toThrow("deleted and created again");
  expect(standIn.count("store", "orders")).toBe(0);
});
