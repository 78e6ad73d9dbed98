import { z } from "zod";
import { addressKeys, requestKeys } from "./cosmos-container.js";
import { documentKeys } from "./documents.js";
import { exactlyOneOf, lines, positive, rule, text } from "./rules.js";

export const cosmosSourceSchema = z
  .strictObject({
    type: z.literal("cosmos").describe("A container of a Cosmos DB for NoSQL account."),
    ...addressKeys,
    query: text
      .optional()
      .describe(
        lines(
          "Filters or reshapes each document, as in `SELECT c.id, c.total FROM c WHERE c.year = 2026`.",
          "Each partition answers by itself, so `ORDER BY`, `TOP`, `OFFSET`, `DISTINCT`, `GROUP BY` and aggregates",
          "are refused, except in a subquery within one document. Each result must be an object.",
          "Default: every document, whole.",
        ),
      ),
    ...requestKeys,
    concurrency: positive
      .default(8)
      .describe("How many physical partitions are read at once. `--direct` reads one."),
    ...documentKeys,
    lossyNumbers: documentKeys.lossyNumbers
      .unwrap()
      .default("keep")
      .describe("As for other sources, but the default is `keep`, since the documents come from Cosmos DB."),
  })
  .check(
    exactlyOneOf("connection", "endpoint"),
    rule(({ id }) =>
      id === "uuid"
        ? 'takes no id: uuid, which would hide a document that is read twice. Use a template, as in "{OLD_KEY|escape}:{id}"'
        : undefined,
    ),
  );

export type CosmosSourceSettings = z.output<typeof cosmosSourceSchema>;
