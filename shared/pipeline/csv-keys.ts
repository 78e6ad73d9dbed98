import { z } from "zod";
import { didYouMean } from "../wording.js";
import { lines, text } from "./rules.js";

const COLUMN_TYPES = [
  ...["text", "int", "bigint", "decimal", "money", "float", "real", "boolean", "uuid", "binary", "json"],
  ...["date", "time", "datetime", "datetime2", "timestamp", "timestamptz"],
] as const;

export interface ColumnType {
  readonly name: (typeof COLUMN_TYPES)[number];
  /** The digits after the point, as in `decimal(10,2)` and `time(3)`. */
  readonly scale: number | undefined;
}

const SCALED = /^(?:(decimal)\(\d+, ?(\d\d?)\)|(time|datetime2?|timestamp|timestamptz)\((\d)\))$/;

export function parseColumnType(written: string): ColumnType | undefined {
  const [, decimal, places, temporal, digits] = SCALED.exec(written) ?? [];
  const name = COLUMN_TYPES.find((type) => type === (decimal ?? temporal ?? written));
  const scale = places ?? digits;

  return name && { name, scale: scale === undefined ? undefined : Number(scale) };
}

const columnType = z.string().superRefine((written, context) => {
  if (parseColumnType(written)) return;

  const advice = written.includes("(")
    ? ' Write a scale in quotes, as in "decimal(10,2)" or "time(3)".'
    : didYouMean(written, COLUMN_TYPES);
  context.addIssue({ code: "custom", message: `must be one of ${COLUMN_TYPES.join(", ")}.${advice}` });
});

/** The keys of a files source that only CSV uses. */
export const csvKeys = {
  format: z
    .enum(["csv", "json"])
    .optional()
    .describe(
      lines(
        "What the text files are, where one is taken for the other, such as CSV of one column.",
        "Default: told from each file.",
      ),
    ),
  columns: z
    .record(z.string(), columnType)
    .optional()
    .describe(
      lines(
        "Types of CSV columns and Parquet partition folders, such as `{ OrderID: int }`. The others are text.",
        `The types are ${COLUMN_TYPES.join(", ")}.`,
        '`"decimal(10,2)"` and `"time(3)"` put back the zeros that an export dropped, and never round.',
        "`money` also reads `-$1.50` and `(1.50)`, `timestamptz` is moved to UTC, and `binary` is hexadecimal.",
        "`preview` suggests this key from the first rows.",
      ),
    ),
  header: z
    .union([z.boolean(), z.int().min(1), z.array(text).min(1)], "must be true, false, a line number or names")
    .optional()
    .describe(
      lines(
        "CSV: the header's line number, or the names for a file without one.",
        "`false` takes them from `columns`, in order.",
      ),
    ),
  delimiter: z
    .string()
    .regex(/^[^"\r\n\ufeff]+$/, "must be one or more characters, and no quote or line break")
    .optional()
    .describe(
      lines(
        "CSV: what stands between cells.",
        "Default: the comma, semicolon, tab, `|` or `sep=` line that the file shows.",
      ),
    ),
  quoting: z
    .enum(["double", "backslash", "none", "copy-text"])
    .optional()
    .describe(
      lines(
        "CSV: how cells are quoted.",
        "`double` is Excel's way, `backslash` Data Factory's, and `none` that of bcp and sqlcmd.",
        "`copy-text` is the text format of PostgreSQL's `COPY`, and Data Factory without a quote character.",
      ),
    ),
  decimalMark: z
    .enum([".", ","])
    .optional()
    .describe("CSV: for numbers such as `1,234`, which read two ways."),
  dateOrder: z
    .enum(["dmy", "mdy"])
    .optional()
    .describe("CSV: for dates such as `01/02/2024`, which read two ways."),
  nullText: z
    .string()
    .nullable()
    .optional()
    .describe(
      lines(
        'CSV: the cell that is NULL when it has no quotes, such as `"NULL"`. A quoted empty cell is empty text.',
        "Default: an empty cell.",
      ),
    ),
  nulls: z
    .enum(["omit", "keep"])
    .optional()
    .describe(
      lines("CSV and Parquet: `omit` leaves a NULL field out, and `keep` writes `null`.", "Default: `omit`."),
    ),
  nestColumns: z
    .boolean()
    .optional()
    .describe(
      lines("CSV: makes the column `Address.City` a field of the object `Address`.", "Default: `false`."),
    ),
};

export type CsvSettings = z.output<z.ZodObject<typeof csvKeys>>;

export const CSV_KEYS = Object.keys(csvKeys);

/** Only those that are set. */
export function csvKeysOf(settings: object): CsvSettings {
  return Object.fromEntries(
    Object.entries(settings).filter(([key, value]) => CSV_KEYS.includes(key) && value !== undefined),
  );
}
