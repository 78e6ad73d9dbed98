import { z } from "zod";
import { idTemplateProblem } from "./id-template.js";
import { lines, names } from "./rules.js";

/** The keys that every source has. */
export const documentKeys = {
  key: names
    .optional()
    .describe(
      lines(
        "Columns or fields that are unique together. They make the id of a document that has none.",
        "A SQL source also pages, resumes and shards by them, so index them; a NULL in one stops the run.",
        "A mapping takes the primary key, else a unique index without NULLs, and a view needs `key`.",
        "A query without it is one statement, and an interrupted extract starts again.",
      ),
    ),
  id: z
    .string('must be text; put a template in quotes, as in "{OrderID}"')
    .superRefine((template, context) => {
      const message = idTemplateProblem(template);
      if (message !== undefined) context.addIssue({ code: "custom", message });
    })
    .optional()
    .describe(
      lines(
        'A template such as `"order-{OrderID}"`, which replaces any `id` field, or `uuid`.',
        "It is filled from the document's fields (`{ship.city}` too) or the table's columns.",
        "An id may not hold `/ \\ ? #`, so encode a field that can: `{Key|escape}` makes `2024~2F17` of `2024/17`.",
        "The other encodings are `base64url` and `url`, whose `%` some SDKs cannot read.",
        "`{Key|trim|escape}` is for padded `char` columns. Changing an encoding changes the ids.",
        "`uuid` gives other ids on each extract, so it does not go with `changedOnly` or `sync`.",
        "Default: the `id` field, else the `key` joined by `-`.",
      ),
    ),
  lossyNumbers: z
    .enum(["reject", "string", "keep"])
    .default("reject")
    .describe(
      lines(
        "What becomes of a number whose digits a double would change, such as `638000000000000123`.",
        "`reject` makes it an audit finding.",
        "`string` stages it in quotes, while the field's other values stay numbers; `as: string` quotes them all.",
        "`keep` sends it as it is, and Cosmos DB rounds it. A run staged under `reject` can be loaded with `keep`.",
      ),
    ),
};

export type DocumentSettings = z.output<z.ZodObject<typeof documentKeys>>;
