import type { Source } from "../source.js";
import type { Dialect } from "./dialect/dialect.js";
import type { Session } from "./session.js";

/** Its failures are already worded for the user, and are a `TransientError` when another try may help. */
export interface Database {
  readonly dialect: Dialect;
  /** The server and database, without a secret. */
  readonly address: string;

  /** `isolation` takes the place of the pipeline's own setting. */
  openSession(signal: AbortSignal, isolation?: "snapshot"): Promise<Session>;
  close(): Promise<void>;
}

export interface DatabaseLocation {
  readonly server: string;
  readonly database: string | undefined;
  /** Undefined when the connection string names none, as with a managed identity. */
  readonly login: string | undefined;
}

export interface SqlSource extends Source {
  /** The statements that read the documents, for a person to read. */
  sql(): string;
}

export async function withSession<T>(
  database: Database,
  signal: AbortSignal,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await database.openSession(signal);

  try {
    return await work(session);
  } finally {
    await session.close();
  }
}
