import { expect, it, onTestFinished } from "vitest";
import { openCosmos } from "../../../shared/cosmos/account.js";
import { startStandIn } from "../../servers/cosmos.js";
import { testContext } from "../../support/context.js";

it("does not count throttling between two faults against retrySeconds", async () => {
  const { standIn, connectionString, stop } = await startStandIn();
  standIn.createContainer("store", "orders", { partitionKey: "/id" });

  const settings: any = {
    connection: connectionString,
    database: "store",
    container: "orders",
    partitionKey: ["/id"],
    requestSeconds: 60,
    retrySeconds: 1,
  };
  const account = await openCosmos(settings, testContext());
  onTestFinished(async () => {
    await account.close();
    await stop();
  });
  await account.findContainer();

  standIn.inject({ kind: 500, on: "metadata" });
  standIn.inject({ kind: 429, on: "metadata", retryAfterMs: 1200 });
  standIn.inject({ kind: 500, on: "metadata" });

  expect(await account.findContainer()).toBeDefined();
});
