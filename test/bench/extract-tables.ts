import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { formatNumber } from "../../shared/wording.js";
import { startPostgres } from "../servers/postgres.js";
import { COMMAND } from "../support/cli.js";
import { pythonWith } from "../support/python.js";
import { type Measurement, measure, printTable } from "./measure.js";
import { cells, inWorkspace } from "./workspace.js";

export const peer = (name: string) => fileURLToPath(new URL(`peers/${name}`, import.meta.url));

const JSON_AGG = `
  SELECT row_to_json(document) FROM (
    SELECT o.*, (
      SELECT coalesce(json_agg(d ORDER BY d.detail_id), '[]') FROM order_details AS d WHERE d.order_id = o.order_id
    ) AS details
    FROM orders AS o
  ) AS document`;

/** Orders with one to five details each: about 700 bytes as a document. */
export function ordersScript(orders: number) {
  return `
    DROP TABLE IF EXISTS order_details, orders;

    CREATE TABLE orders AS
    SELECT n AS order_id, n % 9973 + 1 AS customer_id,
      (timestamp '2024-01-01' + n * interval '31 s')::timestamp(3) AS placed,
      (ARRAY['Placed', 'Shipped', 'Delivered'])[n % 3 + 1] AS status,
      'Goods inwards, customer ' || n % 9973 + 1 AS ship_name,
      'Unit ' || n % 89 + 1 || ', Harbour Road Trading Estate' AS ship_address,
      (ARRAY['Zürich', 'São Paulo', 'Kraków', 'Wellington'])[n % 4 + 1] AS ship_city,
      (n % 5000 * 0.01)::numeric(12, 4) AS freight,
      CASE WHEN n % 2 = 0 THEN 'Leave the parcel at the loading bay, and ring the bell marked Stores.' END AS comment
    FROM generate_series(1, ${orders}) AS n;

    CREATE TABLE order_details AS
    SELECT n * 5 + line AS detail_id, n AS order_id, (n + line) % 500 + 1 AS product_id,
      (ARRAY['Touring frame, blue, 54 cm', 'Front wheel, 28 inch', 'Leather saddle, brown'])[line % 3 + 1] AS product,
      (n % 7 + line)::smallint AS quantity, (602.346 / line)::numeric(12, 4) AS unit_price,
      (line % 3 * 0.05)::numeric(4, 2) AS discount
    FROM generate_series(1, ${orders}) AS n, generate_series(1, n % 5 + 1) AS line;

    ALTER TABLE orders ADD PRIMARY KEY (order_id);
    ALTER TABLE order_details ADD PRIMARY KEY (detail_id), ADD FOREIGN KEY (order_id) REFERENCES orders;
    CREATE INDEX ON order_details (order_id)`;
}

export const ORDERS_PIPELINE = {
  name: "orders",
  source: {
    type: "postgres",
    connection: "${SQL_CONNECTION}",
    table: "orders",
    embed: { details: { table: "order_details" } },
  },
};

type Counted = Measurement & { orders: number };

/** Nested `extract` from PostgreSQL, beside dlt writing the two tables flat and the server's own JSON. */
export async function bench({ scale }: { scale: number }) {
  const python = await pythonWith("dlt[filesystem]", "sqlalchemy", "psycopg2-binary", "pyarrow", "numpy");
  const server = await startPostgres();
  const env = { SQL_CONNECTION: server.connectionString };

  async function extract(folder: string): Promise<Counted> {
    writeFileSync(join(folder, "pipeline.json"), JSON.stringify(ORDERS_PIPELINE));
    const measured = await measure([COMMAND, "extract", "pipeline.json", "--json"], { env, cwd: folder });

    return { ...measured, orders: JSON.parse(measured.stdout).extract.documents };
  }

  async function copy(folder: string): Promise<Counted> {
    const measured = await measure([peer("copy-json.mjs"), JSON_AGG, join(folder, "orders.jsonl")], { env });

    return { ...measured, orders: Number(measured.stdout) };
  }

  const dlt = (backend: string) => async (folder: string) => {
    const startedAt = performance.now();
    const printed = await python!.run([peer("dlt-tables.py"), backend, folder, server.connectionString]);

    return { seconds: (performance.now() - startedAt) / 1000, ...JSON.parse(printed) };
  };

  const contenders = {
    "`extract`, nested": extract,
    "`COPY` of a `json_agg` query": copy,
    ...(python && { "dlt, flat": dlt("sqlalchemy"), "dlt with its pyarrow backend, flat": dlt("pyarrow") }),
  };

  const rows: (string | number)[][] = [];

  async function compare(orders: number, folder: string) {
    await server.execute(ordersScript(orders));
    await server.execute("VACUUM ANALYZE");

    let ours: Measurement | undefined;

    for (const [name, work] of Object.entries(contenders)) {
      mkdirSync(folder);
      const measured = await work(folder);
      rmSync(folder, { recursive: true });

      if (measured.orders !== orders) throw new Error(`${name} gave ${measured.orders} of ${orders} orders.`);

      ours ??= measured;
      const ratio = `${(measured.seconds / ours!.seconds).toFixed(2)}x`;
      rows.push([
        formatNumber(orders),
        name,
        formatNumber(orders / measured.seconds),
        ...cells(measured),
        ratio,
      ]);
    }
  }

  try {
    await inWorkspace(async ({ folder }) => {
      for (const orders of [100_000, 1_000_000])
        await compare(Math.round(orders * scale), join(folder, "output"));
    });
  } finally {
    await server.stop();
  }

  console.log("A real PostgreSQL on the same machine. CPU and memory are the client's.\n");
  printTable(
    ["Orders", "Work", "Orders/s", "Seconds", "CPU seconds", "Peak MB", "Speed of `extract` beside it"],
    rows,
  );
}
