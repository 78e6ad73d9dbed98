// How a database's SQL, types and catalog differ from another's. Each database's folder has a file for each member of
// `Dialect`, under the same name as the interface's file here. A new need is a new member: shared code never asks
// which database it has. What opens sessions or reads documents is a member of `SourceDatabase`.

import type { CatalogQueries } from "./catalog-queries.js";
import type { Counting } from "./counting.js";
import type { Functions } from "./functions.js";
import type { Keys } from "./keys.js";
import type { Queries } from "./queries.js";
import type { OpenRestrictions } from "./restrictions.js";
import type { Syntax } from "./syntax.js";
import type { Types } from "./types.js";

export interface Dialect {
  readonly syntax: Syntax;
  readonly types: Types;
  readonly keys: Keys;
  readonly functions: Functions;
  readonly catalogQueries: CatalogQueries;
  readonly queries: Queries;
  readonly counting: Counting;
  readonly openRestrictions: OpenRestrictions;
}
