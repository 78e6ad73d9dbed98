import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { shellWord } from "../../shared/shell-word.js";
import { startAzurite } from "../servers/azurite.js";
import { startStandIn } from "../servers/cosmos.js";
import { spawnSqlServer } from "../servers/sqlserver/spawn.js";
import { COMMAND } from "../support/cli.js";

export const ORDERS = 5000;

/** Scripts that run SQL and print a stored document. PLAYGROUND must name the playground's folder. */
export const SQL_TOOL = fileURLToPath(new URL("sql.mjs", import.meta.url));
export const DOC_TOOL = fileURLToPath(new URL("doc.mjs", import.meta.url));

/** Local servers with generated orders, and a folder of pipeline files whose `.env` points at them. `ruPerSecond` is for each of four ranges. */
export async function startPlayground({ ruPerSecond = 5000 } = {}) {
  const [sql, azurite, cosmos] = await Promise.all([
    spawnSqlServer({ orders: ORDERS, shop: true }),
    startAzurite({ local: true }),
    startStandIn({ latencyMs: 10, ruPerSecond }),
  ]);

  const variables = {
    SQL_CONNECTION: sql.connectionString,
    STORAGE_CONNECTION: azurite.connectionString,
    COSMOS_CONNECTION: cosmos.connectionString,
  };

  const folder = mkdtempSync(join(tmpdir(), "sql2cosmos-sandbox-"));
  cpSync(new URL("../../pipelines/examples/query.yaml", import.meta.url), join(folder, "query.yaml"));
  cpSync(new URL("mapping.yaml", import.meta.url), join(folder, "mapping.yaml"));
  writeFileSync(
    join(folder, ".env"),
    Object.entries(variables)
      .map(([name, value]) => `${name}="${value}"\n`)
      .join(""),
  );

  async function stop() {
    await Promise.all([sql.stop(), azurite.stop(), cosmos.stop()]);
    rmSync(folder, { recursive: true, force: true });
  }

  return { folder, variables, cosmos: cosmos.standIn, stop };
}

/** A script for bash or zsh that enters the playground's folder, and defines `sql2cosmos`, `sql` and `doc`. */
export function shellSetup({ folder, variables }: { folder: string; variables: object }) {
  const node = shellWord(process.execPath);

  return `cd ${shellWord(folder)} || return

# The environment wins over .env, and the caller's own variables could name a real service.
unset ${Object.keys(variables).join(" ")}

sql2cosmos() { ${node} ${shellWord(COMMAND)} "$@"; }
sql() { PLAYGROUND=${shellWord(folder)} ${node} ${shellWord(SQL_TOOL)} "$@"; }
doc() { PLAYGROUND=${shellWord(folder)} ${node} ${shellWord(DOC_TOOL)} "$@"; }
`;
}
