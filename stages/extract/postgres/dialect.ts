import type { Dialect } from "../sql/dialect/dialect.js";
import { catalogQueries } from "./catalog-queries.js";
import { counting } from "./counting.js";
import { functions } from "./functions.js";
import { keys } from "./keys.js";
import { queries } from "./queries.js";
import { openRestrictions } from "./restrictions.js";
import { syntax } from "./syntax.js";
import { types } from "./types.js";

export const postgresDialect: Dialect = {
  syntax,
  types,
  keys,
  functions,
  catalogQueries,
  counting,
  queries,
  openRestrictions,
};
