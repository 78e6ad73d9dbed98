// The limit: lines spliced into batches over plain HTTP, with no SDK, checksum, retry or progress.
// Usage: FILE, or --copy QUERY with SQL_CONNECTION; and COSMOS_CONNECTION.

import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { effectiveKey } from "../../../dist/shared/cosmos/ranges/effective-key.js";
import { arrangeRanges, findRange } from "../../../dist/shared/cosmos/ranges/partition-key-ranges.js";

const CONTAINER = "dbs/store/colls/orders";
const IN_FLIGHT = 64;

const [, endpoint, key] = /AccountEndpoint=(.*?);AccountKey=(.*?);/.exec(process.env.COSMOS_CONNECTION);

async function call(method, type, more = {}, body = undefined) {
  const date = new Date().toUTCString();
  const signed = `${method}\n${type}\n${CONTAINER}\n${date.toLowerCase()}\n\n`;
  const signature = createHmac("sha256", Buffer.from(key, "base64")).update(signed).digest("base64");
  const authorization = encodeURIComponent(`type=master&ver=1.0&sig=${signature}`);
  const headers = { ...more, authorization, "x-ms-date": date, "x-ms-version": "2020-07-15" };

  const [response] = await once(
    request(`${endpoint}${CONTAINER}/${type}`, { method, headers }).end(body),
    "response",
  );
  if (response.statusCode !== 200) throw new Error(`Status ${response.statusCode}.`);

  return json(response);
}

const { PartitionKeyRanges } = await call("get", "pkranges");
const ranges = arrangeRanges(PartitionKeyRanges).map((range) => ({ ...range, batch: [] }));
const requests = new Set();

function send({ id, batch }) {
  const headers = {
    "x-ms-documentdb-partitionkeyrangeid": id,
    "x-ms-cosmos-is-batch-request": true,
    "x-ms-cosmos-batch-continue-on-error": true,
    prefer: "return=minimal",
  };

  const sent = call("post", "docs", headers, `[${batch.splice(0).join(",")}]`).then(() =>
    requests.delete(sent),
  );
  requests.add(sent);
}

const [file, query] = process.argv.slice(2);
const input =
  file === "--copy"
    ? await (await import("./copy-out.mjs")).copyOut(query)
    : createReadStream(file, { encoding: "utf8", highWaterMark: 1 << 18 });

let rest = "";

for await (const chunk of input) {
  const lines = (rest + chunk).split("\n");
  rest = lines.pop();

  for (const line of lines) {
    const id = line.slice(7, line.indexOf('"', 7));
    const range = findRange(ranges, effectiveKey([id], 2));

    range.batch.push(`{"operationType":"Upsert","partitionKey":"[\\"${id}\\"]","resourceBody":${line}}`);
    if (range.batch.length === 100) send(range);
  }

  while (requests.size >= IN_FLIGHT) await Promise.race(requests);
}

for (const range of ranges) if (range.batch.length > 0) send(range);
await Promise.all(requests);
