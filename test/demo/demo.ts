import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { parse } from "yaml";
import { COMMAND } from "../support/cli.js";
import { ORDERS, SQL_TOOL, startPlayground } from "./playground.js";

console.log(
  `Starting Azurite, a Cosmos DB stand-in, and a SQL Server stand-in with ${ORDERS} generated orders.`,
);
const playground = await startPlayground();

// The variables are given outright, so that the caller's own can never point the demo at a real service.
const inPlayground = {
  cwd: playground.folder,
  env: { ...process.env, ...playground.variables, PLAYGROUND: playground.folder },
};

async function outputOf(script: string, ...words: string[]) {
  return (await promisify(execFile)(process.execPath, [script, ...words], inPlayground)).stdout;
}

async function sql2cosmos(...words: string[]) {
  console.log(`\n$ sql2cosmos ${words.join(" ")}`);

  const child = spawn(process.execPath, [COMMAND, ...words], { ...inPlayground, stdio: "inherit" });
  const [code] = await once(child, "exit");
  if (code !== 0) throw new Error(`The command exited with ${code}.`);
}

async function migrate(title: string, file: string, array: string) {
  const text = readFileSync(join(playground.folder, file), "utf8");
  const { database, container } = parse(text).target;

  console.log(`\n── ${title} (${file}) ──\n\n${text.trimEnd()}`);
  await sql2cosmos("run", file);
  await sql2cosmos("cat", file, "--id", "1");

  const documents: any[] = playground.cosmos.documents(database, container);
  const stored = documents.find(({ id }) => id === "1");

  console.log(
    `\nThat staged line as the container holds it, ${array} a real array:\n${JSON.stringify(stored, null, 2)}`,
  );
  if (documents.length !== ORDERS || !Array.isArray(stored[array]))
    throw new Error("The container is not as it should be.");
}

async function followChange(file: string) {
  console.log(`\n── A row changes, and its document follows ──\n\n$ sql2cosmos sync ${file} --setup | sql`);
  await outputOf(SQL_TOOL, await outputOf(COMMAND, "sync", file, "--setup"));
  await sql2cosmos("sync", file, "--once");

  const change = "UPDATE dbo.OrderDetails SET Quantity = 99 WHERE OrderID = 1";
  console.log(`\n$ sql "${change}"`);
  await outputOf(SQL_TOOL, change);
  await sql2cosmos("sync", file, "--once");

  const { details } = playground.cosmos.documents("store", "mapped-orders").find(({ id }) => id === "1");

  console.log(`\nThe details of order 1 in the container now:\n${JSON.stringify(details, null, 2)}`);
  if (details[0].quantity !== 99) throw new Error("The document has not followed its row.");
}

async function migrateDatabase() {
  console.log("\n── The whole database, in one file and three commands ──\n\n$ sql2cosmos init > db.yaml");

  const draft = await outputOf(COMMAND, "init");
  writeFileSync(join(playground.folder, "db.yaml"), draft);
  console.log(`\n${draft.trimEnd()}`);

  await sql2cosmos("run", "db.yaml");
  await sql2cosmos("reconcile", "db.yaml");
}

try {
  await migrate("A hand-written query", "query.yaml", "OrderDetails");
  await migrate("The same tables through a mapping, without SQL", "mapping.yaml", "details");
  await followChange("mapping.yaml");
  await migrateDatabase();
  console.log("\nTo try the commands yourself: npm run sandbox");
} finally {
  await playground.stop();
}
