// Draws docs/picture.svg from what the built command prints for the playground's orders.

import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import mssql from "mssql";
import { table } from "../../pipelines/terminal/text.js";
import { COMMAND } from "../support/cli.js";
import { drawPicture, type Line } from "./picture-svg.js";
import { startPlayground } from "./playground.js";

const PIPELINE = `
name: orders
source:
  type: sqlserver
  connection: \${SQL_CONNECTION}
  table: dbo.Orders
  fields:
    OrderID:
    status: Status
    city: ShipCity
  embed:
    details:
      table: dbo.OrderDetails
      fields:
        product: ProductName
        quantity: Quantity
staging:
  connection: \${STORAGE_CONNECTION}
target:
  type: cosmos
  connection: \${COSMOS_CONNECTION}
  database: store
  container: orders
  partitionKey: /id
`;

/** The order whose rows and document are shown. */
const ORDER = "1";

const playground = await startPlayground();

async function linesOfCommand(...words: string[]): Promise<Line[]> {
  // The variables are given outright, so that the caller's own can never point at a real service.
  const options = { cwd: playground.folder, env: { ...process.env, ...playground.variables } };
  const { stdout } = await promisify(execFile)(process.execPath, [COMMAND, ...words], options);

  function lineOf(text: string): Line {
    if (text.startsWith("dbo.Orders ")) return { text, colour: "parent" };
    if (text.startsWith("dbo.OrderDetails ")) return { text, colour: "child" };

    return { text, colour: text.startsWith("Done ") ? "good" : "text" };
  }

  return [
    { text: `$ sql2cosmos ${words.join(" ")}`, isBold: true },
    ...stdout.trimEnd().split("\n").map(lineOf),
  ];
}

/** The first three rows. The first column must be OrderID. */
async function linesOfTable(name: string, key: string, columns: string[], colour: Line["colour"]) {
  const pool = await mssql.connect(playground.variables.SQL_CONNECTION);

  try {
    const { recordset } = await pool.query(`SELECT TOP (3) ${columns} FROM ${name} ORDER BY ${key}`);
    const rows = recordset.map((row) => columns.map((column) => String(row[column])));
    const [header = "", ...lines] = table([columns, ...rows]);

    return [
      { text: name, colour, isBold: true },
      { text: header },
      ...lines.map((text, index): Line => ({ text, colour: rows[index]![0] === ORDER ? colour : "faint" })),
    ];
  } finally {
    await pool.close();
  }
}

/** As the container holds it, without the fields that Cosmos DB adds, and with each detail on one line. */
function linesOfDocument(): Line[] {
  const stored = playground.cosmos.documents("store", "orders").find(({ id }) => id === ORDER);
  const own = Object.fromEntries(Object.entries(stored).filter(([name]) => !name.startsWith("_")));

  return JSON.stringify(own, null, 2)
    .replace(/\n {6}|\n {4}(?=\})/g, " ")
    .split("\n")
    .map((text) => ({
      text,
      colour: text.startsWith("    ") ? "child" : text.endsWith(",") ? "parent" : "text",
    }));
}

try {
  writeFileSync(join(playground.folder, "orders.yaml"), PIPELINE);

  const printed = await linesOfCommand("run", "orders.yaml");
  const rows = [
    ...(await linesOfTable("dbo.Orders", "OrderID", ["OrderID", "Status", "ShipCity"], "parent")),
    { text: "" },
    ...(await linesOfTable(
      "dbo.OrderDetails",
      "OrderID, ProductID",
      ["OrderID", "ProductName", "Quantity"],
      "child",
    )),
  ];

  const picture = drawPicture(
    "An order and its two details become one document, and sql2cosmos run accounts for every row.",
    {
      rows: { title: "Rows in SQL Server", lines: rows },
      document: { title: "One document in Cosmos DB", lines: linesOfDocument() },
      terminal: { title: "One command (here against local stand-ins)", lines: printed },
    },
  );

  writeFileSync(new URL("../../docs/picture.svg", import.meta.url), picture);
} finally {
  await playground.stop();
}
