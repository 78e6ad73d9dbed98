import { z } from "zod";
import { atMostOneOf, count, lines, positive, rule, text } from "./rules.js";

/** The keys that name a storage account, wherever one can be given. */
export const blobAccountKeys = {
  connection: text
    .optional()
    .describe("The storage account's connection string, for Blob Storage in place of a local folder."),
  endpoint: text
    .optional()
    .describe(
      "In place of `connection`: `https://ACCOUNT.blob.core.windows.net`, with a SAS, or alone for Entra ID.",
    ),
};

export const containerWithAccount = rule(({ container, connection, endpoint }) =>
  (container === undefined) === ((connection ?? endpoint) === undefined)
    ? undefined
    : "needs a container together with a connection or endpoint, or neither",
);

export const blobContainer = z
  .string()
  .regex(
    /^(?=.{3,63}$)[a-z0-9]+(-[a-z0-9]+)*$/,
    "must be 3 to 63 lower-case letters, digits and single hyphens",
  );

/** Cleaning deletes below the prefix, so it must not be able to point anywhere else. */
export const prefix = text.refine(
  (value) => value.split("/").every((step) => /^[^\\:*?"<>|\p{Cc}]*[^\\:*?"<>|\p{Cc}. ]$/u.test(step)),
  'must be folder names joined by "/", none ending in a dot or holding \\ : * ? " < > |',
);

export const stagingSchema = z
  .strictObject({
    ...blobAccountKeys,
    folder: text
      .optional()
      .describe(
        lines(
          "A local folder, relative to the pipeline file.",
          "Its file system needs hard links: not FAT, Azure Files, DBFS or a mounted blob container.",
          "Default: `staging`.",
        ),
      ),
    container: blobContainer
      .optional()
      .describe(
        lines(
          "The blob container. It is created if missing, which a SAS for one container cannot do.",
          "Default: `staging`.",
        ),
      ),
    prefix: z
      .preprocess((value) => (typeof value === "string" ? value.replace(/\/$/, "") : value), prefix)
      .optional()
      .describe(
        lines(
          "The folder that holds this pipeline's runs.",
          "Give each pipeline its own; those that share one still keep to their own runs.",
          "Default: the `name`.",
        ),
      ),
    compression: z.enum(["none", "gzip"]).default("none").describe("How the parts are stored."),
    partBytes: positive
      .default(64 * 1024 * 1024)
      .describe(
        lines(
          "A part's size before compression.",
          "A small run that is sorted by partition key loads faster with smaller parts.",
        ),
      ),
    keep: count
      .default(3)
      .describe("How many finished runs `clean` leaves. 0 empties the prefix before each run."),
  })
  .check(
    atMostOneOf("connection", "endpoint", "folder"),
    rule(({ container, connection, endpoint, folder }) =>
      container !== undefined && (connection ?? endpoint ?? folder) === undefined
        ? "has a container, but no connection or endpoint"
        : undefined,
    ),
  );

export type StagingSettings = z.output<typeof stagingSchema>;
