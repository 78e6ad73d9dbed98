import { z } from "zod";
import { templateProblem } from "./id-template.js";
import { atMostOneOf, count, lines, names, onlyWith, positive, rule, text } from "./rules.js";

export const CASTS = ["string", "number", "boolean", "json"] as const;
export type Cast = (typeof CASTS)[number];

const columnPairs = z
  .record(z.string(), text)
  .refine((pairs) => Object.keys(pairs).length > 0, "must name at least one pair of columns");

const where = text.describe(
  lines(
    "An SQL condition on this table's columns.",
    "It goes to the database as it is, so on PostgreSQL a name with capitals needs its double quotes.",
  ),
);

const junction = z.strictObject({
  table: text.describe("The junction table."),
  on: columnPairs
    .optional()
    .describe(lines("`{ junction column: parent column }`.", "Default: the foreign key.")),
});

const valueOptions = z
  .strictObject({
    column: text
      .optional()
      .describe(lines("The column that gives the value.", "Default: the column of the field's own name.")),
    sql: text
      .optional()
      .describe(
        lines(
          "An SQL expression on one row, such as `Price * Quantity`.",
          "A subquery is allowed; an aggregate or window outside one is not.",
        ),
      ),
    as: z
      .enum(CASTS)
      .optional()
      .describe(
        lines(
          "The kind of JSON value to make. NULL stays NULL, and a value that does not convert rejects its document.",
          "`string` quotes a number digit for digit, a boolean, or the text of JSON.",
          '`number` reads a text, so `" 007.50"` is `7.50`, and makes 1 or 0 of a boolean.',
          "`boolean` is false for zero and true for any other number.",
          "It also reads `true`, `t`, `yes`, `y`, `on` and their opposites. `json` parses a text.",
        ),
      ),
    round: count
      .max(30)
      .optional()
      .describe(
        lines(
          "Exactly that many decimal places, halves away from zero.",
          "Rounding is decimal, also for a `float`: 2.675 gives 2.68. It combines with `as: string` or `number`.",
        ),
      ),
  })
  .check(
    rule(({ as, round }) =>
      round !== undefined && (as === "boolean" || as === "json") ? `cannot round as ${as}` : undefined,
    ),
  );

export const fieldOptions = valueOptions
  .safeExtend({
    value: z.unknown().optional().describe("A constant, which may be any JSON."),
    template: text
      .optional()
      .describe(
        lines(
          'Text made as an `id` is, such as `"{Country}-{City}"`.',
          "It takes fields or columns but no other template, and is NULL if one of them is.",
        ),
      ),
    count: text.optional().describe("A table: the field is how many of its rows belong to this one."),
    on: columnPairs
      .optional()
      .describe(
        lines("With `count`: `{ counted column: this table's column }`.", "Default: the foreign key."),
      ),
    where: where.optional().describe("With `count`: an SQL condition on the counted table's columns."),
  })
  .check(
    atMostOneOf("column", "sql", "value", "template", "count"),
    atMostOneOf("value", "template", "as"),
    atMostOneOf("value", "template", "round"),
    onlyWith("count", "on", "where"),
    rule(({ template }) => {
      const problem = typeof template === "string" ? templateProblem(template) : undefined;
      return problem && `has a template that ${problem}`;
    }),
    rule(({ value }) =>
      isExactJson(value) ? undefined : "has a value that JSON cannot hold exactly; put it in quotes",
    ),
  );

/** A very large integer has already lost digits by the time that the file has been parsed. */
function isExactJson(value: unknown): boolean {
  if (typeof value === "number") return Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  if (typeof value === "object" && value !== null) return Object.values(value).every(isExactJson);

  return value === null || ["undefined", "string", "boolean"].includes(typeof value);
}

const VALUE_FORMS = "a column's name, or a section with column, sql, as or round";
const FIELD_FORMS = "a column's name, or a section with column, sql, value, template or count";

/** The field that stands for every column that no other field names. */
export const OTHER_COLUMNS = "*";

const fieldKeys = {
  fields: z
    .record(z.string(), z.union([z.null(), text, fieldOptions], `must be empty, ${FIELD_FORMS}`))
    .refine((given) => Object.keys(given).length > 0, "must name at least one field")
    .optional()
    .describe(
      lines(
        "Each field and where its value comes from, in order. The embeds follow them.",
        "`City:` is the column of that name, `town: City` renames it, and `address.town: City` nests it.",
        "`total: { sql: Price * Quantity }` has a field's settings.",
        '`"*":` is every column that no other field names.',
        "A field with a column's name must take that column, or be an `sql` or `template` of it.",
        "Default: every column.",
      ),
    ),
  exclude: names
    .optional()
    .describe(
      'Columns that `"*"` leaves out. No field may take one, but an `id`, `template` or `sql` may use it.',
    ),
  naming: z
    .enum(["camelCase", "keep"])
    .optional()
    .describe(
      lines(
        "`camelCase` makes `customerId` of `CustomerID`, in the names that the file does not write out.",
        "Embeds inherit it.",
        "Default: `keep`.",
      ),
    ),
};

export const embedOptions = z.strictObject({
  table: text.describe(
    "The table whose rows are embedded. Without a schema, the parent's schema is tried first.",
  ),
  on: columnPairs
    .optional()
    .describe(
      lines(
        "`{ child column: parent column }`, a pair for each column.",
        "With `through`, it pairs this table's columns with the junction's. Index the columns.",
        "Default: the foreign key.",
      ),
    ),
  through: z
    .union([text, junction], "must be a table's name, or a section with table and on")
    .optional()
    .describe(
      "The junction table of a many-to-many relation. Each row comes once, even if the junction repeats it.",
    ),
  where: where.optional(),
  orderBy: names
    .optional()
    .describe(
      lines(
        "Columns, as in `OrderDate desc, OrderID`, or a list. NULL sorts lowest.",
        "The primary key breaks ties; a table without one sorts by all columns.",
        "Default: the primary key.",
      ),
    ),
  limit: positive.optional().describe("The most rows for one parent."),
  required: z
    .boolean()
    .optional()
    .describe(lines("Leaves out parents that have no rows.", "Default: `false`.")),
  orphans: z
    .literal("allow")
    .optional()
    .describe("Lets `reconcile` accept rows that have no parent. It can be added after the extract."),
  one: z
    .boolean()
    .optional()
    .describe(
      lines(
        "An object in place of an array, and NULL without a row.",
        "Where several rows can match, `orderBy` must say which.",
        "Default: `false`.",
      ),
    ),
  values: z
    .union([text, valueOptions.check(atMostOneOf("column", "sql"))], `must be ${VALUE_FORMS}`)
    .optional()
    .describe(
      lines(
        "A column, or a section with `column`, `sql`, `as` or `round`: plain values in place of objects.",
        '`values: Label` gives `["new", "sale"]`. A NULL in the array is `null`.',
      ),
    ),
  merge: z
    .boolean()
    .optional()
    .describe(
      lines(
        "With `one`: its fields go into the parent.",
        "A column that it is matched by, and that the parent has under the same name, comes once.",
        "Any other two fields of one name are a mistake.",
        "Default: `false`.",
      ),
    ),
  ...fieldKeys,
});

export type FieldSettings = z.output<typeof fieldOptions>;

export type EmbedSettings = z.output<typeof embedOptions> & { embed?: Record<string, EmbedSettings> };
type EmbedDefinition = z.input<typeof embedOptions> & { embed?: Record<string, EmbedDefinition> };

const EMBED = "Fields that hold another table's rows, to any depth. Each is an array, `[]` without rows.";

const embeds: z.ZodType<Record<string, EmbedSettings>, Record<string, EmbedDefinition>> = z.record(
  z.string(),
  embedOptions
    .extend({
      embed: z
        .lazy(() => embeds)
        .optional()
        .describe(EMBED),
    })
    .check(
      atMostOneOf("values", "fields"),
      atMostOneOf("values", "embed"),
      atMostOneOf("values", "exclude"),
      rule(({ merge, one, values }) =>
        merge && (!one || values !== undefined)
          ? "takes merge only with one: true, and without values"
          : undefined,
      ),
      rule(({ one, limit }) => (one && limit !== undefined ? "takes only one of one, limit" : undefined)),
    ),
);

/** The keys of a source that builds documents from tables. */
export const mappingKeys = {
  table: text
    .optional()
    .describe(
      lines(
        "The table or view that gives one document a row: `Orders`, `dbo.Order Details`, `[my.schema].[Orders]`.",
        "Names of tables and columns match in any case, unless two differ only in case.",
        "Synonyms and tables of other databases are not found; make a view of them.",
      ),
    ),
  where: where.optional(),
  nest: z
    .enum(["server", "client"])
    .optional()
    .describe(
      lines(
        "Who builds the JSON. Both give the same text, and either resumes the other's run.",
        "`server` uses `FOR JSON`, of SQL Server 2016 or later.",
        "`client` reads plain rows, which spares a busy server, and stops at an array of over 100 MB.",
        "Default: `server` where there is `FOR JSON`.",
      ),
    ),
  nulls: z
    .enum(["omit", "keep"])
    .optional()
    .describe(
      lines(
        "`omit` leaves out a NULL field, and an object of only NULLs. `keep` writes `null`, at every level.",
        "Default: `omit`.",
      ),
    ),
  ...fieldKeys,
  embed: embeds.optional().describe(EMBED),
};

export const mappingRules = [
  onlyWith("table", "where", "nest", "nulls", "fields", "exclude", "naming", "embed"),
  rule(({ type, nest }) =>
    type === "postgres" && nest === "server" ? "takes nest: server only on SQL Server" : undefined,
  ),
];
