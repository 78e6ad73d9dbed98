import { expect, it, onTestFinished } from "vitest";
import { openCosmos } from "../../../shared/cosmos/account.js";
import { TokenBucket } from "../../../shared/cosmos/bulk/token-bucket.js";
import { type FeedPosition, startPositions } from "../../../shared/cosmos/feed/position.js";
import { type FeedPage, readFeed } from "../../../shared/cosmos/feed/read-feed.js";
import { splitPage } from "../../../shared/cosmos/feed/split-page.js";
import { startStandIn } from "../../servers/cosmos.js";
import { testContext } from "../../support/context.js";
import { stageLines } from "../../support/stage-lines.js";

/** A container of one range, and a way to read it that collects the ids. */
async function prepare(count: number, ruPerSecond?: number) {
  const { connectionString: connection, standIn, stop } = await startStandIn({ ranges: 1 });
  const ids = Array.from({ length: count }, (_, index) => `o${index}`).sort();

  onTestFinished(stop);
  standIn.createContainer("store", "orders");
  standIn.plant(
    "store",
    "orders",
    ids.map((id) => ({ id })),
  );

  const { target } = await stageLines([{ id: "a" }], {
    target: { type: "cosmos", connection, database: "store", container: "orders" },
  });

  const context = testContext();
  const account = await openCosmos(target, context);
  onTestFinished(() => account.close());

  const container = (await account.findContainer())!;
  const budget = new TokenBucket(() => ruPerSecond);
  const seen: string[] = [];

  const read = (positions: readonly FeedPosition[], afterPage = (_: FeedPage) => {}) =>
    readFeed({ container, positions, budget, signal: context.signal }, async (page) => {
      seen.push(...page.documents.map((bytes) => JSON.parse(bytes.toString()).id));
      afterPage(page);
    });

  return { standIn, ids, seen, read, start: startPositions(await container.readRanges(context.signal)) };
}

it("gives each document once though ranges split between pages", async () => {
  const { standIn, ids, seen, read, start } = await prepare(5000);

  standIn.inject({ kind: "split", after: 2, times: 2 });
  await read(start);

  expect(standIn.statistics().faults.split).toBe(2);
  expect(seen.sort()).toEqual(ids);
});

it("goes on from a stored position after a split", async () => {
  const { standIn, ids, seen, read, start } = await prepare(5000);
  let stored = "";

  const stopped = read(start, ({ documents, remaining }) => {
    stored = JSON.stringify(remaining);
    if (documents.length > 0) throw new Error("stop");
  });

  await expect(stopped).rejects.toThrow("stop");
  standIn.split("store", "orders");
  await read(JSON.parse(stored));

  expect(seen.sort()).toEqual(ids);
});

it("reads only its own keys of a range that has merged with another", async () => {
  const { ids, seen, read } = await prepare(200);

  await read([
    { min: "", max: "20" },
    { min: "20", max: "ff" },
  ]);

  expect(seen.sort()).toEqual(ids);
});

it("keeps to the budget", async () => {
  const { standIn, read, start } = await prepare(1500, 500);

  await read(start);
  const { requestCharge, secondsFromFirstToLastCharge } = standIn.statistics();

  // The bucket may be full at the start, and the last page is paid for afterwards.
  expect(requestCharge).toBeGreaterThan(400);
  expect(requestCharge).toBeLessThan(500 * secondsFromFirstToLastCharge + 125 + 50);
});

it("cuts a page into the very bytes of its documents", () => {
  const documents = [String.raw`{"id":"}\"{\\","n":1.50}`, '{"Documents":[{"a":{}}]}'];
  const page = `{"_rid":"{", "Documents": [${documents.join(" ,\n")}],"_count":2}`;

  expect(splitPage(Buffer.from(page))?.map(String)).toEqual(documents);
});

it.each(["", "<html>", "{}", '{"Documents":[{"id":"a"}', '{"Documents":[{"id":"a"}],"_count":2}'])(
  "does not take %j for a page",
  (text) => expect(splitPage(Buffer.from(text))).toBeUndefined(),
);
