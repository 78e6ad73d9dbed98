import type { SqlSourceSettings } from "../../../../shared/pipeline/sql-source.js";
import type { SourceRecord } from "../../source.js";
import type { Database } from "../database.js";
import type { KeyRange, Keyset } from "../keyset.js";
import type { Session } from "../session.js";

/** What opening a query needs. The session is closed once the query is open. */
export interface QueryContext {
  readonly database: Database;
  readonly session: Session;
  readonly settings: SqlSourceSettings;
}

/** One way of reading a query's documents. */
export interface QueryReader {
  /** The key's fields as the documents spell them. */
  readonly key: readonly string[];
  /** Without one, the query is read in a single statement and cannot be resumed. */
  readonly keyset?: Keyset;
  /** Whether each range costs the server as much as the whole, so that ranges side by side gain nothing. */
  readonly scansEverything?: boolean;
  /** Whether several of the keyset's rows can become one document. */
  readonly foldsRows?: boolean;
  readonly sql: string;

  read(range: KeyRange, signal: AbortSignal): AsyncIterable<SourceRecord[]>;
}

/** A placeholder range, for showing a page's statement to the user. */
export const ANY_PAGE: KeyRange = { after: ["first"], through: ["last"] };
