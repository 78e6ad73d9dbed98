import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatNumber } from "../../shared/wording.js";
import { startCosmosProcess } from "../servers/cosmos.js";
import { startPostgres } from "../servers/postgres.js";
import { COMMAND } from "../support/cli.js";
import { prepareRelease } from "../support/release.js";
import { ORDERS_PIPELINE, ordersScript, peer } from "./extract-tables.js";
import { type Measurement, measure, printTable } from "./measure.js";
import { cells, inWorkspace } from "./workspace.js";

const RELEASE = "0948530";

/** The same documents as the mapping gives, with the id first, where the plain script looks for it. */
const JSON_AGG = `
  SELECT row_to_json(document) FROM (
    SELECT o.order_id::text AS id, o.*, (
      SELECT coalesce(jsonb_agg(d ORDER BY d.detail_id), '[]') FROM order_details AS d WHERE d.order_id = o.order_id
    ) AS details
    FROM orders AS o
  ) AS document`;

type Charged = Measurement & { requestCharge: number };

/** From PostgreSQL to the container with default settings, beside the first release and `COPY` piped into plain HTTP. */
export async function bench({ scale }: { scale: number }) {
  const orders = Math.round(1_000_000 * scale);
  const release = await prepareRelease(RELEASE);
  const [postgres, cosmos] = await Promise.all([
    startPostgres(),
    startCosmosProcess({ latencyMs: 30, ruPerWrite: 7 }),
  ]);
  const { standIn } = cosmos;
  const env = { SQL_CONNECTION: postgres.connectionString, COSMOS_CONNECTION: cosmos.connectionString };
  const rows: (string | number)[][] = [];

  async function charged(args: string[], cwd: string): Promise<Charged> {
    await standIn.resetStatistics();
    const measured = await measure(args, { cwd, env });

    if ((await standIn.count("store", "orders")) !== orders)
      throw new Error("Not every order is in the container.");
    return { ...measured, requestCharge: (await standIn.statistics()).requestCharge };
  }

  async function stagesOf(script: string, folder: string) {
    const command = (...words: string[]) => charged([script, ...words, "pipeline.json", "--json"], folder);

    rmSync(join(folder, "staging"), { recursive: true, force: true });
    await standIn.createContainer("store", "orders");

    const run = await command("run", "--no-verify");
    const verify = await command("verify");

    // An audit that is on record would not be made again.
    rmSync(join(folder, "staging", "orders", JSON.parse(run.stdout).runId, "audits"), { recursive: true });

    return { "run --no-verify": run, audit: await command("audit"), verify };
  }

  function note(work: string, by: string, own: Charged, before: Charged | undefined) {
    const ratios = (["seconds", "cpuSeconds", "requestCharge"] as const).map((key) =>
      before?.[key] ? `${(own[key] / before[key]).toFixed(2)}x` : "",
    );

    rows.push([work, by, ...cells(own), formatNumber(own.requestCharge), ...ratios]);
  }

  await inWorkspace(async ({ folder }) => {
    const target = {
      type: "cosmos",
      connection: "${COSMOS_CONNECTION}",
      database: "store",
      container: "orders",
    };

    writeFileSync(join(folder, "pipeline.json"), JSON.stringify({ ...ORDERS_PIPELINE, target }));
    await postgres.execute(ordersScript(orders));
    await postgres.execute("VACUUM ANALYZE");

    const before = release.isAvailable ? await stagesOf(release.command, folder) : undefined;

    for (const [work, measured] of Object.entries(await stagesOf(COMMAND, folder))) {
      if (before) note(`\`${work}\``, RELEASE, before[work], undefined);
      note(`\`${work}\``, "this build", measured, before?.[work]);
    }

    await standIn.createContainer("store", "orders");
    const plain = await charged([peer("plain-http.mjs"), "--copy", JSON_AGG], folder);

    note("`COPY` into plain HTTP", "a script", plain, before?.["run --no-verify"]);
  }).finally(() => Promise.all([postgres.stop(), cosmos.stop()]));

  console.log(
    "A real PostgreSQL on the same machine, and the Cosmos DB stand-in at 30 ms. CPU and memory are the client's.\n",
  );
  printTable(
    [`${formatNumber(orders)} orders`, "By", "Seconds", "CPU seconds", "Peak MB", "RU", "Time", "CPU", "RU"],
    rows,
  );
}
