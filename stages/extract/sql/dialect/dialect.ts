// Everything that differs between databases. Each database's folder has a file for each member of `Dialect`, under
// the same name as the interface's file here. A new need is a new member: shared code never asks which database it has.

import type { Context } from "../../../../shared/context.js";
import type { Catalog } from "../../tables/catalog/catalog.js";
import type { RouteFactory } from "../../tables/route.js";
import type { CatalogQueries } from "./catalog-queries.js";
import type { ChangeLogs } from "./change-logs.js";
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
  readonly changeLogs: ChangeLogs;
  readonly openRestrictions: OpenRestrictions;
  /** Left out by a database that cannot build a mapping's documents itself. */
  readonly serverNesting?: ServerNesting;
}

export interface ServerNesting {
  /** Asks this server whether it can. If not, throws when `isRequired`, and otherwise gives a notice. */
  isAvailable(catalog: Catalog, options: { isRequired: boolean }, context: Context): Promise<boolean>;
  readonly route: RouteFactory;
}
