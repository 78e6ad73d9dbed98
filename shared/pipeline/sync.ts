import { z } from "zod";

export const syncSchema = z.strictObject({
  read: z
    .enum(["changes", "everything"])
    .optional()
    .describe("Follow the database's change log, or repeat a full pass. Default: changes for a mapping."),
  everySeconds: z
    .number()
    .positive()
    .optional()
    .describe("How often a cycle begins. Default: 1, or 300 with read: everything."),
  compareHours: z
    .number()
    .nonnegative()
    .default(24)
    .describe("How often a full pass looks for what no log shows. 0 is never."),
  keepHours: z.number().nonnegative().default(24).describe("How long the run of a cycle stays staged."),
});

export type SyncSettings = z.output<typeof syncSchema>;
