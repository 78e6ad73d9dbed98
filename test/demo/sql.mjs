// The sandbox's `sql`: runs the statement that is given, or the script on standard input, and prints any rows.

import { text } from "node:stream/consumers";
import mssql from "mssql";
import { variables } from "./variables.mjs";

const script = process.argv[2] ?? (await text(process.stdin));
const pool = await mssql.connect(variables.SQL_CONNECTION);

try {
  for (const batch of script.split(/^\s*GO\s*$/im).filter((part) => part.trim())) {
    const { recordsets } = await pool.request().batch(batch);

    for (const rows of recordsets) console.table([...rows]);
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await pool.close();
}
