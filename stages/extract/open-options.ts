import type { SharedDatabases } from "./sql/shared-databases.js";

/** What the caller decides about a source, beside the pipeline's settings. */
export interface OpenOptions {
  /** Takes the place of the source's own setting. */
  readonly retries?: number;
  readonly databases?: SharedDatabases;
  /** Gives a mapping its `syncable`, and each of its records an origin. */
  readonly forSync?: boolean;
  /** The files hold what `cat --rejected` printed, and not the export itself. */
  readonly isRepair?: boolean;
  /** Receives a setting that the data suggests, such as the types of CSV columns. */
  readonly suggest?: (message: string) => void;
  /** Gives what to throw for an error in opening the source. */
  readonly explain?: (error: unknown) => unknown;
}
