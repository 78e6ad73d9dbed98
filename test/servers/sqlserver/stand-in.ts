import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { createSecureContext } from "node:tls";
import { Connection, type ServerState } from "./connection.js";
import { Controls } from "./controls.js";
import { Database } from "./database/database.js";
import { makeCertificate } from "./wire/certificate.js";

export interface StandInOptions {
  /** false behaves as SQL Server 2014, which has no JSON. */
  forJson?: boolean;
  /** Demand TLS. It is offered in any case, with a self-signed certificate. */
  tls?: boolean;
  /** The one Entra ID token to accept. */
  accessToken?: string;
  /** What @@VERSION and EngineEdition say, to pass for another product. Nothing else changes. */
  engine?: Database["engine"];
  port?: number;
}

/** Listens on 127.0.0.1 with one empty database, held in memory. */
export async function startStandIn({
  forJson = true,
  tls = false,
  accessToken,
  engine,
  port = 0,
}: StandInOptions = {}) {
  const certificate = makeCertificate();
  const database = new Database("shop", forJson ? 16 : 12, engine);
  const controls = new Controls(`pw-${randomBytes(9).toString("hex")}`, certificate.cert, database);

  const state: ServerState = {
    database,
    controls,
    secureContext: () => createSecureContext({ ...certificate, maxVersion: "TLSv1.2" }),
    requiresTls: tls,
    accessToken,
  };

  const sockets = new Set<Socket>();
  let lastSession = 50;

  const server = createServer((socket) => {
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket));
    new Connection(socket, state, ++lastSession);
  });

  await once(server.listen(port, "127.0.0.1"), "listening");
  controls.port = (server.address() as AddressInfo).port;

  // TLS takes a host name, not an address.
  const address = `Server=${tls ? "localhost" : "127.0.0.1"},${controls.port}`;
  const security = tls ? "Encrypt=True;TrustServerCertificate=True" : "Encrypt=False";

  return {
    connectionString: `${address};Database=${state.database.name};User Id=sa;Password=${controls.password};${security}`,
    controls,

    async stop() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
