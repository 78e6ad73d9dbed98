import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { option } from "../../shared/caller.js";
import { messageOf, UsageError } from "../../shared/errors.js";
import type { SyncProgress } from "../../shared/sync/sync-report.js";
import { SyncMetrics } from "./sync-metrics.js";

export interface MetricsServer {
  readonly url: string;
  update(progress: SyncProgress): void;
  close(): void;
}

const PATH = "/metrics";
const MAX_PORT = 65_535;

/** There is no default host, because the metrics are served without a password. */
const ADDRESS = /^(?<written>\[(?<ipv6>[^\]]+)\]|[^:[\]\s]+):(?<port>\d+)$/;

/** `address` is HOST:PORT. Port 0 takes a free one. */
export async function serveMetrics(address: string): Promise<MetricsServer> {
  const { written, ipv6, port } = ADDRESS.exec(address)?.groups ?? {};

  if (written === undefined || Number(port) > MAX_PORT) {
    throw new UsageError(`${option("metrics")} needs HOST:PORT, and was given ${JSON.stringify(address)}.`, {
      hint: `For this machine alone: ${option({ metrics: "127.0.0.1:9464" })}`,
    });
  }

  const metrics = new SyncMetrics();

  const server = createServer(async (request, response) => {
    if (request.url?.split("?")[0] !== PATH) {
      response.writeHead(404, { "Content-Type": "text/plain" }).end(`The metrics are at ${PATH}.\n`);
      return;
    }

    const text = await metrics.registry.metrics();
    response.writeHead(200, { "Content-Type": metrics.registry.contentType }).end(text);
  });

  await once(server.listen(Number(port), ipv6 ?? written), "listening").catch((error) => {
    throw new UsageError(`Could not serve metrics on ${address}: ${messageOf(error)}.`, {
      hint: `Give ${option("metrics")} an address of this machine, and a port that is free.`,
    });
  });

  // A connection that cannot be accepted is no reason to stop a sync.
  server.on("error", () => {});

  return {
    url: `http://${written}:${(server.address() as AddressInfo).port}${PATH}`,
    update: (progress) => metrics.update(progress),
    close: () => server.close().closeAllConnections(),
  };
}
