import { z } from "zod";
import { lines, positive, text } from "./rules.js";

const MAX_SECONDS = 86_400;

const resourceName = text
  .max(255)
  .regex(/^[^/\\?#]*$/, "must not hold / \\ ? or #")
  .regex(/^(\S|$)/, "must not begin with a space")
  .regex(/(\S|^)$/, "must not end with a space");

/** Where a container is. */
export const addressKeys = {
  connection: text
    .optional()
    .describe(
      lines(
        "A connection string from the account's Keys page.",
        "A read-only one is enough for a source, and for `verify` without `--fix`.",
      ),
    ),
  endpoint: text
    .optional()
    .describe("In place of `connection`, for Entra ID: `https://ACCOUNT.documents.azure.com`."),
  trustServerCertificate: z.boolean().default(false).describe("Skips the TLS check, for a local emulator."),
  database: resourceName.describe("The database's name."),
  container: resourceName.describe("The container's name."),
};

/** How requests are sent to it. */
export const requestKeys = {
  ruPerSecond: z
    .number()
    .positive()
    .optional()
    .describe(
      lines(
        "A budget of request units, shared by all the workers of a run.",
        "Without it, the requests compete with your application for all the throughput.",
        "A target's is for `load` and `verify`, and for all of a file's pipelines on that account: the lowest applies.",
        "Default: no limit.",
      ),
    ),
  priority: z
    .enum(["high", "low"])
    .optional()
    .describe(
      lines(
        "`low` has the service throttle these requests before other clients'.",
        "The account needs priority-based execution, which is best effort and not for serverless accounts.",
        "It is unpredictable where containers share a database's throughput.",
        "Default: the account's.",
      ),
    ),
  concurrency: positive.default(128).describe("The most requests in flight."),
  requestSeconds: z
    .number()
    .positive()
    .max(MAX_SECONDS)
    .default(60)
    .describe("How long to wait for an answer."),
  retrySeconds: z
    .number()
    .min(0)
    .max(MAX_SECONDS)
    .default(120)
    .describe("How long a request that keeps failing is tried again. Throttling does not count as failing."),
};

/** What a Cosmos DB source and a Cosmos DB target have in common. */
export type ContainerSettings = z.output<z.ZodObject<typeof addressKeys & typeof requestKeys>>;

/** The section of the pipeline that names a container. Messages name its keys, and advise on reading or on writing. */
export type Side = "source" | "target";
