import { notify } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import type { ServerNesting } from "../sql/source-database.js";
import { serverRoute } from "./for-json/server-route.js";

const FOR_JSON_PROBE = "SELECT JSON_QUERY((SELECT 1 AS [one] FOR JSON PATH)) WHERE 1 = 0";

export const serverNesting: ServerNesting = {
  /** Tries FOR JSON itself, since version numbers say little: Azure SQL Database calls itself 12. */
  async isAvailable(catalog, { isRequired }, context) {
    if (await catalog.accepts(FOR_JSON_PROBE)) return true;
    if (isRequired) throw new UsageError("source.nest: This server has no FOR JSON. Set nest: client.");

    notify(context, "This server has no FOR JSON, so the documents are nested here.");
    return false;
  },

  route: serverRoute,
};
