import { z } from "zod";
import { MAX_PARTITION_KEY_LEVELS } from "../cosmos/limits.js";
import { addressKeys, requestKeys } from "./cosmos-container.js";
import { atMostOneOf, exactlyOneOf, lines, maxDeletePercent, names, positive, text } from "./rules.js";

const PATH = /^(\/("[^"]+"|[^/"*?[\]]+))+$/;

const paths = names.refine(
  (list) => list.every((path) => PATH.test(path)),
  "must be a path such as /customerId or /ship/city, without arrays or wildcards",
);

const partitionKey = paths
  .refine((list) => list.length <= MAX_PARTITION_KEY_LEVELS, "takes at most three paths")
  .refine((list) => new Set(list).size === list.length, "names a path twice");

/** The service checks what is inside a policy, so that one which it learns later needs no change here. */
const policy = z.record(z.string(), z.unknown());

const ttl = z
  .int32()
  .refine((seconds) => seconds > 0 || seconds === -1, "must be a positive number of seconds, or -1");

export const cosmosTargetSchema = z
  .strictObject({
    type: z.literal("cosmos").describe("A container of a Cosmos DB for NoSQL account."),
    ...addressKeys,
    partitionKey: partitionKey
      .default(["/id"])
      .describe(
        lines(
          "A path such as `/ship/city`, or a list of up to three for a hierarchical key.",
          'Quote an unusual name: `/"zip/code"`. A container with another key is refused before any write.',
        ),
      ),

    containerAction: z
      .enum(["create", "none", "recreate"])
      .default("create")
      .describe(
        lines(
          "`create` makes a missing container and database, `none` needs them, and `recreate` deletes the container first.",
          "`recreate` happens once a run, and keeps the old container's settings where the file has none.",
          "Otherwise a container that exists is never altered.",
          "Entra ID data roles cannot create or delete one, except in Fabric.",
        ),
      ),
    throughput: positive
      .min(400)
      .multipleOf(100)
      .optional()
      .describe(
        lines(
          "A new container's manual RU/s, in steps of 100.",
          "With neither this nor `autoscale` it shares its database's throughput, or else gets 400 RU/s.",
          "A serverless account takes neither.",
        ),
      ),
    autoscale: positive
      .multipleOf(1000)
      .optional()
      .describe("In place of `throughput`: the most RU/s of a new autoscale container, in steps of 1,000."),
    indexingPolicy: policy
      .optional()
      .describe(
        lines(
          "A new container's, as the portal shows it: `{ excludedPaths: [{ path: /* }] }`.",
          "Fewer indexed paths make each write cheaper.",
        ),
      ),
    uniqueKeys: z
      .array(paths)
      .optional()
      .describe(
        lines(
          "A new container's: each a path or a list of paths, unique within a logical partition.",
          "Example: `[/email, [/first, /last]]`.",
        ),
      ),
    defaultTtl: ttl
      .optional()
      .describe(
        "Seconds until a new container deletes a document. `-1` leaves that to each document's `ttl`.",
      ),
    vectorEmbeddingPolicy: policy
      .optional()
      .describe(
        lines(
          "A new container's, as the portal shows it. `vectorIndexes` in the indexing policy need it.",
          "Example: `{ vectorEmbeddings: [{ path: /v, dataType: float32, dimensions: 1536, distanceFunction: cosine }] }`.",
        ),
      ),
    fullTextPolicy: policy
      .optional()
      .describe(
        lines(
          "A new container's, as the portal shows it. `fullTextIndexes` in the indexing policy need it.",
          "Example: `{ defaultLanguage: en-US, fullTextPaths: [{ path: /text, language: en-US }] }`.",
        ),
      ),
    computedProperties: z
      .array(
        z.strictObject({
          name: text.describe("The property's name."),
          query: text.describe("The query that computes it, such as `SELECT VALUE LOWER(c.name) FROM c`."),
        }),
      )
      .optional()
      .describe("A new container's computed properties."),
    conflictResolutionPolicy: policy
      .optional()
      .describe(
        "A new container's, for several write regions: `{ mode: LastWriterWins, conflictResolutionPath: /version }`.",
      ),
    geospatialConfig: policy
      .optional()
      .describe("A new container's: `{ type: Geometry }`. The service's default is `Geography`."),
    changeFeedPolicy: policy
      .optional()
      .describe(
        "A new container's, in minutes: `{ retentionDuration: 10 }`. An account with continuous backup refuses it.",
      ),
    analyticalStorageTtl: ttl
      .optional()
      .describe("Seconds that a new container's analytical store keeps a document, or `-1` for ever."),

    write: z
      .enum(["upsert", "insert"])
      .default("upsert")
      .describe(
        lines(
          "`upsert` replaces a document that exists. `insert` never overwrites.",
          "It reads such a document instead, and rejects the record as a `conflict` if the two differ.",
        ),
      ),
    ...requestKeys,

    changedOnly: z
      .boolean()
      .default(false)
      .describe(
        lines(
          "Sends only the documents that are new or changed since the last load.",
          "The whole source is still read. The comparison is made in the staging area, costs no RU, and needs stable ids.",
        ),
      ),
    deleteMissing: z
      .boolean()
      .default(false)
      .describe("Deletes the documents that this pipeline wrote and the source no longer has."),
    maxDeletePercent: maxDeletePercent.describe(
      "With `deleteMissing`, `recreate` or `sync`: how far the data may shrink without `--allow shrink`.",
    ),
  })
  .check(exactlyOneOf("connection", "endpoint"), atMostOneOf("throughput", "autoscale"));

export type CosmosTargetSettings = z.output<typeof cosmosTargetSchema>;
