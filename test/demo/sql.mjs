// The sandbox's `sql`: runs the statement that is given, or the script on standard input, and prints any rows.

import { text } from "node:stream/consumers";
import mssql from "mssql";
import { variables } from "./variables.mjs";

const script = process.argv[2] ?? (await text(process.stdin));
const pool = await mssql.connect(variables.SQL_CONNECTION);

function printTable(rows) {
  const names = Object.keys(rows.columns);
  const textOf = (value) => (value instanceof Date ? value.toISOString() : String(value ?? "NULL"));
  const lines = [names, ...rows.map((row) => names.map((name) => textOf(row[name])))];
  const widths = names.map((_, column) =>
    lines.reduce((most, line) => Math.max(most, line[column].length), 0),
  );

  for (const line of lines)
    console.log(
      line
        .map((cell, column) => cell.padEnd(widths[column]))
        .join("  ")
        .trimEnd(),
    );
  console.log();
}

try {
  for (const batch of script.split(/^\s*GO\s*$/im).filter((part) => part.trim())) {
    const { recordsets } = await pool.request().batch(batch);

    for (const rows of recordsets) printTable(rows);
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await pool.close();
}
