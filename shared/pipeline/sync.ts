import { z } from "zod";
import { lines } from "./rules.js";

export const syncSchema = z.strictObject({
  read: z
    .enum(["changes", "everything"])
    .optional()
    .describe(
      lines(
        "`changes` follows the database's change log. `everything` repeats a full pass.",
        "A mapping whose `sql` or `where` has a subquery, or calls a function of your own, needs `everything`.",
        "Default: `changes` for a mapping, else `everything`.",
      ),
    ),
  everySeconds: z
    .number()
    .positive()
    .optional()
    .describe(lines("How often a cycle begins.", "Default: 1, or 300 with `read: everything`.")),
  compareHours: z
    .number()
    .nonnegative()
    .default(24)
    .describe("How often a full pass looks for what no log shows. 0 is never."),
  keepHours: z
    .number()
    .nonnegative()
    .default(24)
    .describe("How long the run of a cycle's changes stays staged."),
});
