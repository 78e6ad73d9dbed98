import { rmSync, writeFileSync } from "node:fs";
import { ORDERS, shellSetup, startPlayground } from "./playground.js";

const SETUP_FILE = new URL("../../.sandbox", import.meta.url);

// Slow enough to watch a load, and to stop one.
const playground = await startPlayground({ ruPerSecond: 500 });

writeFileSync(SETUP_FILE, shellSetup(playground));

console.log(`Azurite, a Cosmos DB stand-in and a SQL Server stand-in with ${ORDERS} orders are up.

In another terminal, with bash or zsh, and in this folder:

  source ./.sandbox

Then follow docs/tutorial.md, or try the pipelines query.yaml and mapping.yaml.

Ctrl-C here stops the servers, and deletes the sandbox's folder with all that you wrote in it.`);

// npm passes a signal on, so it can come twice. The second must not end the process halfway through.
await new Promise((resolve) => process.on("SIGINT", resolve).on("SIGTERM", resolve));

rmSync(SETUP_FILE, { force: true });
await playground.stop().finally(() => process.exit());
