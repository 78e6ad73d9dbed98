import { z } from "zod";
import { documentKeys } from "./documents.js";
import { mappingKeys, mappingRules } from "./mapping.js";
import { atMostOneOf, count, exactlyOneOf, lines, names, positive, text } from "./rules.js";

/** Timers overflow after 24 days. */
const seconds = z.number().min(0).max(2_000_000);

const timeouts = z.strictObject({
  connectSeconds: seconds
    .optional()
    .describe(
      lines(
        "To connect and sign in, and for a paused Azure database to wake. 0 waits for ever.",
        "Default: the connection string's, or 30.",
      ),
    ),
  firstRowSeconds: seconds.default(600).describe("For a statement's first row. 0 waits for ever."),
  stallSeconds: seconds
    .default(120)
    .describe("Between later rows, not counting waits for the staging area. 0 waits for ever."),
});

const parameters = z.record(
  z.string().regex(/^[A-Za-z_]\w*$/),
  z.union([z.string(), z.number(), z.boolean(), z.null()], "must be text, a number, true, false or null"),
  {
    error: (issue) =>
      issue.code === "invalid_key" ? "must be letters, digits and _, without the @" : undefined,
  },
);

const total = z
  .strictObject({
    sql: text.describe("One `SELECT` that can stand in a subquery, and gives one number."),
    count: text
      .optional()
      .describe("The field that the number counts: an array's items, or the values that are not null."),
    sum: text
      .optional()
      .describe(
        "In place of `count`: the field whose values the number sums. Dots lead into objects and arrays.",
      ),
  })
  .check(exactlyOneOf("count", "sum"));

const reconcileKeys = {
  totals: z
    .record(z.string(), total)
    .optional()
    .describe(
      lines(
        "Numbers by name, for `reconcile` to compare with a query's documents.",
        "They show what the query itself leaves out. Fields match in their exact case.",
        "Example: `amount: { sql: SELECT SUM(Amount) FROM dbo.Lines, sum: Lines.Amount }`.",
      ),
    ),
  hiddenRows: z
    .literal("allow")
    .optional()
    .describe(
      lines(
        "Lets `reconcile` accept that the login may not see every row or value.",
        "It can be added after the extract, and lifts no refusal of a masked or encrypted column.",
      ),
    ),
  reconcilePageSize: positive
    .default(2_000_000)
    .describe("How many keys one statement of `reconcile` counts."),
};

const tuning = z.strictObject({
  timeouts: timeouts.prefault({}).describe("How long to wait for the database, in seconds."),
  retries: count
    .default(5)
    .describe("How many transient failures in a row are tried again. Progress resets the count."),
  parallel: positive
    .max(64)
    .default(4)
    .describe(
      lines(
        "How many key ranges are read at once, each on its own connection.",
        "A source of under ten pages is one range. 1 spares a query the count that finds the ranges.",
      ),
    ),
  pageSize: positive
    .default(10_000)
    .describe("How many keys one statement reads: a query's rows, or a mapping's parents."),
  isolation: z
    .enum(["committed", "snapshot"])
    .default("committed")
    .describe(
      lines(
        "`snapshot` reads each page from one moment of a SQL Server database, as PostgreSQL always does.",
        "First run `ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION ON`.",
      ),
    ),
});

export const sqlSourceSchema = z
  .strictObject({
    type: z.enum(["sqlserver", "postgres"]).describe("The database. `sqlserver` is also for Azure SQL."),
    connection: text.describe(
      "The database's connection string: ADO.NET, ODBC, JDBC, or one of PostgreSQL's own forms.",
    ),
    query: text
      .optional()
      .describe(
        lines(
          "SQL that gives JSON or ordinary columns: one document for each row or array element.",
          "SQL that could change the database is refused. Give exactly one of `query`, `queryFile` and `table`.",
        ),
      ),
    queryFile: text.optional().describe("A file that holds the query, relative to the pipeline file."),
    jsonColumns: names
      .optional()
      .describe(
        lines(
          "The query's columns whose text is JSON. They become real arrays and objects, and NULL becomes `[]`.",
          "Without it such text stays a string, as does SQL Server's `json` type.",
          "Where the query gives JSON, it names outermost fields, and adds `[]` for those that `FOR JSON` left out.",
        ),
      ),
    parameters: parameters
      .optional()
      .describe(
        lines(
          'A value for each `@name` in the SQL, such as `{ since: "2024-01-01" }`. It is bound, never pasted in.',
          "SQL Server gets text as `nvarchar`, and numbers as `int`, `bigint` or `decimal`.",
          "PostgreSQL infers the type; where it cannot, write `@since::date`.",
        ),
      ),
    ...mappingKeys,
    ...documentKeys,
    ...reconcileKeys,
    ...tuning.shape,
  })
  .check(
    exactlyOneOf("query", "queryFile", "table"),
    atMostOneOf("jsonColumns", "table"),
    atMostOneOf("totals", "table"),
    ...mappingRules,
  );

export type SqlSourceSettings = z.output<typeof sqlSourceSchema>;

export type ConnectionSettings = Pick<SqlSourceSettings, "type" | "connection"> & z.output<typeof tuning>;

export const connectionDefaults = tuning.parse({});
