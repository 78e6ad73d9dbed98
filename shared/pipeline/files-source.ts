import { z } from "zod";
import { csvKeys } from "./csv-keys.js";
import { documentKeys } from "./documents.js";
import { atMostOneOf, lines, rule, text } from "./rules.js";
import { blobAccountKeys, blobContainer, containerWithAccount } from "./staging.js";

/** As the last step of `records`, each member of an object. In an id, the name of that member. */
export const EVERY_MEMBER = "*";

/** The steps of a `records` setting. A backslash makes a dot part of a name. */
export function recordsPath(records: string): string[] {
  return records.split(/(?<!\\)\./).map((step) => step.replaceAll("\\.", "."));
}

const records = text.refine(
  (path) => !recordsPath(path).includes("") && !recordsPath(path).slice(0, -1).includes(EVERY_MEMBER),
  'must be names with dots between them, such as value or data.items, and only the last may be "*"',
);

export const filesSourceSchema = z
  .strictObject({
    type: z.literal("files").describe("JSON, CSV or Parquet files."),
    path: text.describe(
      lines(
        "A file, folder, glob or blob URL, or `-` for standard input.",
        "A folder is read with its subfolders, in the order of the names.",
        "A blob URL is `https://ACCOUNT.blob.core.windows.net/CONTAINER/PATH`, with a SAS, or alone for Entra ID.",
      ),
    ),
    ...blobAccountKeys,
    container: blobContainer
      .optional()
      .describe("With `connection` or `endpoint`: the blob container that `path` is in."),
    encoding: text
      .optional()
      .describe(
        lines(
          "For files without a byte-order mark, such as `windows-1252` or `shift_jis`.",
          "Default: UTF-8, or UTF-16 where the first bytes show it.",
        ),
      ),
    records: records
      .optional()
      .describe(
        lines(
          "JSON: the array that holds the documents, such as `value` or `data.items`.",
          '`\\.` is a dot in a name. `"*"`, or `users.*` further in, takes each member of an object.',
          "The member's name is then the id of a document that has none, and `{*}` in an `id` template.",
        ),
      ),
    doubledBackslashes: z
      .boolean()
      .optional()
      .describe(
        lines(
          "JSON: whether every backslash is written twice.",
          "PostgreSQL's `COPY` in its text format does that, and Data Factory without a quote character.",
          "Without this key, the extract stops and asks at the first record that may have been doubled.",
        ),
      ),
    ...csvKeys,
    ...documentKeys,
  })
  .check(
    atMostOneOf("connection", "endpoint"),
    rule(({ header, columns }) =>
      header === false && (!columns || Object.keys(columns).some((name) => /^\d+$/.test(name)))
        ? "needs the names of the columns: list them in order, as in header: [OrderID, Total]"
        : undefined,
    ),
    containerWithAccount,
  );

export type FilesSourceSettings = z.output<typeof filesSourceSchema>;
