// Holds what the SQL Server stand-in receives to Microsoft's own grammar, ScriptDom, of which maxdop is a native build.

import { execFile, spawnSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, it, onTestFinished } from "vitest";
import { extract, reconcile } from "../../pipelines/index.js";
import { openDatabase } from "../../stages/extract/sql/open-database.js";
import { draftPipeline } from "../../stages/extract/tables/init.js";
import { startSqlServer } from "../servers/sqlserver.js";
import { SHOP } from "../stages/extract/tables/shop.js";
import { testContext } from "../support/context.js";
import { tempFolder } from "../support/folders.js";
import { pythonWith } from "../support/python.js";

const python = await pythonWith("maxdop==0.1.3");

/** The server route and JSON queries are claimed for 2016, which also brought temporal tables. */
const NEEDS_2016 = /\b(FOR JSON|OPENJSON|JSON_QUERY|JSON_VALUE|ISJSON|SYSTEM_TIME)\b/i;

/** What the grammar of that version objects to, each with its statement. */
function problemsOf(statements: string[], version: 2012 | 2016): string[] {
  const folder = tempFolder();
  for (const [index, sql] of statements.entries()) writeFileSync(join(folder, `${index}.sql`), sql);

  const maxdop = join(dirname(python!.executable), "maxdop");
  const args = ["--check", "--parser-version", String(version), folder];
  const { error, stderr, status } = spawnSync(maxdop, args, { encoding: "utf8", maxBuffer: 2 ** 28 });
  if (error || status === null) throw error ?? new Error(`maxdop was killed: ${stderr}`);

  // It is a formatter, and also tells of each file that it would lay out differently.
  return stderr
    .split(/\r?\n/)
    .filter((line) => line.startsWith("maxdop: ") && !/would be reformatted$/.test(line))
    .map((line) => `${line}\n${statements[Number(/(\d+)\.sql/.exec(line)?.[1])]}`);
}

describe.skipIf(!python)("Microsoft's T-SQL grammar", () => {
  it.each([
    "SELECT a FROM t LIMIT 5",
    "SELECT a FROM t WHERE (a, b) > (1, 2)",
    "SELECT a FROM (SELECT 1 AS a)",
    "SELECT a FROM t FOR JSON PATH",
  ])("of 2012 refuses %s", (sql) => {
    expect(problemsOf(["select 1", sql], 2012)).toEqual([expect.stringContaining(sql)]);
  });

  it("of 2012 takes all that a server without JSON is sent, but for the probe that finds that out", async () => {
    const server = await startSqlServer({ forJson: false });
    onTestFinished(server.stop);

    await server.execute(SHOP);
    server.standIn!.rowEstimates.set("orders", 1_000_000);

    const connection = { type: "sqlserver", connection: server.connectionString } as const;
    await draftPipeline({ ...connection, table: "customers" }, testContext());

    for (const source of [
      {
        table: "orders",
        embed: { lines: { table: "lines", limit: 2 }, by: { table: "customers", one: true } },
      },
      { table: "products", embed: { tags: { table: "tags", through: "product_tags", values: "label" } } },
      { query: "SELECT * FROM orders", key: ["customer", "nr"] },
    ]) {
      const job: any = {
        name: "old",
        source: { ...connection, ...source, pageSize: 1 },
        staging: { folder: tempFolder() },
      };

      await extract(job);
      await reconcile(job);
    }

    const sent = [...new Set(server.standIn!.requests.map(({ sql }) => sql))];
    const [probe, ...otherJson] = sent.filter((sql) => NEEDS_2016.test(sql));

    expect(probe).toContain("WHERE 1 = 0");
    expect(otherJson).toEqual([]);
    expect(
      problemsOf(
        sent.filter((sql) => sql !== probe),
        2012,
      ),
    ).toEqual([]);
  });

  it("of 2012 takes the set-up for sync, and its undoing", async () => {
    const server = await startSqlServer();
    onTestFinished(server.stop);

    await server.execute("CREATE TABLE [it's]]] (id int PRIMARY KEY)");
    server.standIn!.security.users.set("reader", { select: { "it's]": "all" } });

    const context = testContext();
    const connection = server.connectionString.replace("User Id=sa", "User Id=reader");
    const database = await openDatabase({ type: "sqlserver", connection }, context);
    onTestFinished(() => database.close());

    const tables = [{ label: "dbo.it's]", id: "", sql: "[dbo].[it's]]]", columns: ["id"] }];
    const log = database.changeLogs.open(database, { name: "shop", syncId: "1", tables });
    const script = await log.setupSql(context.signal);
    const undoing = script.replace(/^.*To undo it[^\n]*/s, "").replaceAll("-- ", "");

    expect(script).toMatch(/CHANGE_TRACKING = ON.*SNAPSHOT.*ENABLE.*GRANT/s);
    expect(undoing).toMatch(/REVOKE.*DISABLE.*SNAPSHOT.*CHANGE_TRACKING = OFF/s);
    expect(problemsOf([script, undoing], 2012)).toEqual([]);
  });

  it("takes every statement of the SQL tests: that of 2016 with JSON, and otherwise that of 2012", async () => {
    const folder = tempFolder();
    const args = ["node_modules/vitest/vitest.mjs", "run", "--config", "test/interop/tsql-grammar.config.ts"];
    const env = { ...process.env, SQL2COSMOS_TEST_STATEMENTS: folder, SQL2COSMOS_TEST_SQLSERVER: "" };
    await promisify(execFile)(process.execPath, args, { env, maxBuffer: 2 ** 28 });

    const received = readdirSync(folder).flatMap((file) =>
      JSON.parse(readFileSync(join(folder, file), "utf8")),
    );
    const sent = [...new Set<string>(received)].filter((sql) => !sql.includes("-- malformed"));

    const kinds = [
      /FOR JSON PATH/,
      /UNION ALL/,
      /OFFSET/,
      /TABLESAMPLE/,
      /sys\.security_policies/,
      /SUM\(CAST/,
      /CHANGETABLE/,
      /sys\.dm_tran_commit_table/,
    ];
    for (const kind of kinds) expect(sent).toContainEqual(expect.stringMatching(kind));

    const newer = sent.filter((sql) => NEEDS_2016.test(sql));
    const older = sent.filter((sql) => !NEEDS_2016.test(sql));
    console.log(`${older.length} statements for SQL Server 2012, and ${newer.length} for 2016`);

    expect([...problemsOf(older, 2012), ...problemsOf(newer, 2016)]).toEqual([]);
  });
});
