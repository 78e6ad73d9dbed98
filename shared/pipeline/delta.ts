import { z } from "zod";
import { messageOf } from "../errors.js";
import { parseColumn } from "./delta-type.js";
import { documentKeys } from "./documents.js";
import { atMostOneOf, count, lines, maxDeletePercent, names, rule, text } from "./rules.js";
import { blobAccountKeys, blobContainer, containerWithAccount } from "./staging.js";

const CODECS = ["snappy", "zstd", "gzip", "lz4", "brotli", "none", "uncompressed"] as const;

/** What a document can do to its row, with the key that marks it so. The first condition that holds decides. */
const MARKS = [
  ["delete", "deleteWhere"],
  ["insert", "insertWhere"],
  ["update", "updateWhere"],
  ["upsert", "upsertWhere"],
] as const;

export type RowAction = (typeof MARKS)[number][0];

export interface Mark {
  readonly action: RowAction;
  readonly setting: string;
  readonly condition: string;
}

/** The conditions that are set, in the order in which they are tried. */
export function marksOf(target: Record<string, unknown>): Mark[] {
  return MARKS.flatMap(([action, setting]) => {
    const condition = target[setting];
    return typeof condition === "string" ? [{ action, setting, condition }] : [];
  });
}

const tableKeys = {
  path: text
    .refine(
      (path) => !/^[a-z][a-z\d+]+:\/\//i.test(path),
      "must be a folder, not a URL: give the account as endpoint or connection, and its container as container",
    )
    .describe(
      lines(
        "The folder that holds `_delta_log`: a local one, or one inside `container`.",
        "`abfss://lake@shop.dfs.core.windows.net/sales/orders` is written as `path: sales/orders`,",
        "`container: lake` and `endpoint: https://shop.dfs.core.windows.net`.",
      ),
    ),
  ...blobAccountKeys,
  container: blobContainer
    .optional()
    .describe("With `connection` or `endpoint`: the blob container that `path` is in."),
};

const tableRules = [atMostOneOf("connection", "endpoint"), containerWithAccount];

export const deltaSourceSchema = z
  .strictObject({
    type: z.literal("delta").describe("A Delta Lake table."),
    ...tableKeys,
    version: count
      .optional()
      .describe(
        lines("The version to read. A run stays on the version that it began on.", "Default: the latest."),
      ),
    timestamp: z
      .union(
        [z.iso.datetime({ offset: true }), z.iso.date()],
        "must be a time with its zone, such as 2026-03-01T08:00:00Z, or a date",
      )
      .optional()
      .describe(
        lines(
          "In place of `version`: the newest version committed by then, such as `2026-03-01T08:00:00Z`.",
          "It goes by the log files' times, or by in-commit timestamps where the table has them.",
        ),
      ),
    columns: names
      .optional()
      .describe(
        lines(
          "The top-level columns that documents get, in this order. They must include those that the id is made of.",
          "Default: all.",
        ),
      ),
    where: text
      .optional()
      .describe(
        "A condition on any columns, in DuckDB's SQL. Partitions that cannot meet it are not opened.",
      ),
    nulls: z
      .enum(["omit", "keep"])
      .default("omit")
      .describe("`omit` leaves a NULL field out, and `keep` writes `null`."),
    allowMissing: z
      .boolean()
      .default(false)
      .describe("A table that does not exist gives no documents. A missing data file is always an error."),
    ...documentKeys,
  })
  .check(...tableRules, atMostOneOf("version", "timestamp"));

const columnType = text.superRefine((type, context) => {
  try {
    parseColumn("", type);
  } catch (error) {
    context.addIssue({ code: "custom", message: messageOf(error) });
  }
});

const partitionValue = z.union([z.string(), z.number(), z.boolean(), z.null()]);

function writeProblem(target: Record<string, unknown>): string | undefined {
  const { write = "upsert", tableAction = "none", keys, updateWhere, prune } = target;
  const [mark] = marksOf(target);

  if (Array.isArray(keys) && keys.length === 0 && write !== "insert") {
    return "takes empty keys only with write: insert";
  }

  if (mark && write !== "upsert" && write !== "update") {
    return `takes ${mark.setting} only with write: upsert or update`;
  }

  if (tableAction !== "none" && (write === "update" || write === "delete")) {
    return `would have no row left to ${write} after its tableAction`;
  }

  if (tableAction !== "none" && updateWhere !== undefined) {
    return "would have no row left for updateWhere after its tableAction";
  }

  return tableAction === "overwrite" && prune !== undefined
    ? "cannot overwrite only some partitions: use tableAction: truncate with prune"
    : undefined;
}

function compressionProblem({ compression, compressionLevel }: Record<string, unknown>): string | undefined {
  return compressionLevel !== undefined && compression !== "zstd"
    ? "takes compressionLevel only with compression: zstd, since the other codecs are written at one level"
    : undefined;
}

export const deltaTargetSchema = z
  .strictObject({
    type: z.literal("delta").describe("A Delta Lake table."),
    ...tableKeys,
    write: z
      .enum(["upsert", "insert", "update", "delete"])
      .default("upsert")
      .describe(
        lines(
          "What a document does to the rows that have its `keys`.",
          "`upsert` replaces them, or inserts a row. `update` only replaces, `insert` only inserts, and `delete` deletes.",
          "The whole row is replaced, so a column that the document lacks becomes NULL.",
        ),
      ),
    keys: z
      .union([text, z.array(text)], "must be a name or a list of names")
      .transform((value) => [value].flat())
      .default(["id"])
      .describe(
        "The top-level columns that match a document to a row. With `[]`, `insert` appends without looking.",
      ),
    deleteWhere: text
      .optional()
      .describe(
        lines(
          "With `upsert` or `update`: a condition in DuckDB's SQL for the documents whose rows are deleted.",
          "The first that holds of `deleteWhere`, `insertWhere`, `updateWhere` and `upsertWhere` decides; else `write`.",
          "A field that they name needs no column in an existing table.",
        ),
      ),
    insertWhere: text.optional().describe("As `deleteWhere`, for the documents that are only inserted."),
    updateWhere: text.optional().describe("As `deleteWhere`, for the documents that only update a row."),
    upsertWhere: text.optional().describe("As `deleteWhere`, for the documents that are upserted."),
    rename: z
      .record(text, text.nullable())
      .optional()
      .describe(
        lines(
          "Other column names for top-level fields, or `null` to leave one out: `{ movieId: movie_id, notes: null }`.",
          "Every other key of the target uses the new names. The audit warns of a field that no document has.",
        ),
      ),
    tableAction: z
      .enum(["none", "truncate", "overwrite"])
      .default("none")
      .describe(
        lines(
          "`truncate` replaces the rows. `overwrite` replaces the schema and partitioning too.",
          "Guards refuse either for an empty or shrunken run.",
        ),
      ),
    maxDeletePercent: maxDeletePercent.describe(
      "With `tableAction`: how far a run may fall below the last one without `--allow shrink`.",
    ),
    partitionBy: names
      .optional()
      .describe(
        lines(
          "The columns that a new table is partitioned by.",
          "An empty string in one is refused, since the log would store it as NULL.",
          "Default: the table's.",
        ),
      ),
    prune: z
      .record(
        text,
        z
          .union([partitionValue, z.array(partitionValue).min(1)], "must be a value or a list of values")
          .transform((value) => [value].flat()),
      )
      .optional()
      .describe(
        lines(
          "Limits a merge, a `truncate` and `verify` to these partitions: `{ year: [2025, 2026] }`.",
          "A document outside them is a finding; strings are compared as text.",
          "With `write: delete` the keys alone will do. A row with the same key in another partition is not seen.",
        ),
      ),
    schema: z
      .record(text, columnType)
      .optional()
      .describe(
        lines(
          "Each column's type, as in Spark SQL: `{ id: string not null, placed: timestamp }`.",
          "It must name every field, unless `mergeSchema` is set.",
          "Give the type of any amount whose decimals vary between runs: only `overwrite` changes a column's type.",
          "Default: the table's, or inferred from the run.",
        ),
      ),
    mergeSchema: z
      .boolean()
      .default(false)
      .describe(
        "Infers the types that `schema` lacks, and adds any column or nested field that the table lacks.",
      ),
    compression: z
      .enum(CODECS, {
        error: ({ input }) => `cannot be ${JSON.stringify(input)}: Parquet's codecs are ${CODECS.join(", ")}`,
      })
      .default("snappy")
      .describe("The Parquet codec. `lz4` is written as `LZ4_RAW`, and Spark cannot read `brotli`."),
    compressionLevel: z
      .union([z.enum(["fastest", "optimal"]), z.int().min(1).max(22)], "must be fastest, optimal, or 1 to 22")
      .optional()
      .describe(lines("Only for `zstd`. `fastest` is 1, and `optimal` is 15.", "Default: 3.")),
    optimizeWrite: z
      .boolean()
      .default(false)
      .describe(
        lines(
          "Gathers the run into files near 128 MB.",
          "Merges and partitioned tables always do; without it, any other load writes a file for each staged part.",
        ),
      ),
    autoCompact: z
      .boolean()
      .default(false)
      .describe(
        "After the load, joins a partition's files under 64 MB once there are 50, in a commit of its own.",
      ),
    vacuumHours: z
      .number()
      .default(0)
      .describe(
        lines(
          "After the load, deletes data files that no version of that many hours has used. 0 or less deletes none.",
          "Under 168, or under the table's own retention, it needs `--allow short-vacuum`.",
        ),
      ),
  })
  .check(...tableRules, rule(writeProblem), rule(compressionProblem));

export type DeltaSourceSettings = z.output<typeof deltaSourceSchema>;
export type DeltaTargetSettings = z.output<typeof deltaTargetSchema>;
export type DeltaLocation = Pick<DeltaSourceSettings, keyof typeof tableKeys>;
