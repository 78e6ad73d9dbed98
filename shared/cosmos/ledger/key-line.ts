import { isLedgerEntry, type LedgerEntry } from "./ledger-entry.js";

/** What was known of the container before the load: a `KeyLine` for each key, each with its entry. */
export const LEDGER_FILE = "ledger";

const FROM_REPAIR = "repair";

/** Stored as the key, the entry and the word `repair`, with tabs between. Empty fields at the end are left out. */
export interface KeyLine {
  /** As `documentKey` makes it. */
  readonly key: string;
  readonly entry?: LedgerEntry;
  /** Set for a document that a repair wrote, and that no full run has had. */
  readonly isFromRepair?: boolean;
}

export function formatKeyLine({ key, entry = "", isFromRepair }: KeyLine): string {
  return `${key}\t${entry}\t${isFromRepair ? FROM_REPAIR : ""}`.trimEnd();
}

export function parseKeyLine(line: string): KeyLine | undefined {
  const [key = "", entry, origin] = line.split("\t");

  const isValid =
    key.startsWith('["') &&
    key.endsWith("]") &&
    (!entry || isLedgerEntry(entry)) &&
    (origin === undefined || origin === FROM_REPAIR);

  return isValid ? { key, entry: entry || undefined, isFromRepair: origin !== undefined } : undefined;
}
