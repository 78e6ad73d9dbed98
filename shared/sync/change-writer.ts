import type { Context } from "../context.js";
import type { KeyLine } from "../cosmos/ledger/key-line.js";

export interface Written {
  /** Why the target did not take a line, by the line. */
  readonly rejected: ReadonlyMap<string, { readonly kind: string; readonly reason: string }>;
  readonly requestCharge: number;
}

/** A connection to a container that lasts from cycle to cycle. Every step is safe to repeat. */
export interface ChangeWriter {
  /** As `Loader.findIdentity`. The other steps fail once the container is no longer the one that this found. */
  findIdentity(): Promise<string | undefined>;
  write(lines: string[], context: Context): Promise<Written>;
  /** A key with an entry may not be ours, so its document is read first. */
  delete(keys: KeyLine[], context: Context): Promise<{ deleted: number; requestCharge: number }>;
  close(): Promise<void>;
}
