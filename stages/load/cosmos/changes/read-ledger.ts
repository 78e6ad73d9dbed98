import type { KeyLine } from "../../../../shared/cosmos/ledger/key-line.js";
import { afterFact, type LedgerEntry } from "../../../../shared/cosmos/ledger/ledger-entry.js";
import type { KeyScheme } from "../../../../shared/run/key-file.js";
import type { PastLoad } from "../../../../shared/run/load-history.js";
import { KeyedSpill } from "../../../../shared/spill/keyed-spill.js";
import { BY_REPAIR, maxKeysIn, replay } from "./history.js";

/** What is known of the container after a load that kept a ledger. */
export async function* readLedger(
  past: PastLoad,
  scheme: KeyScheme,
  signal: AbortSignal,
): AsyncIterable<KeyLine[]> {
  const spill = new KeyedSpill(await maxKeysIn([past]));

  try {
    await replay(past, scheme, spill, signal);

    for await (const bucket of spill.buckets(signal)) {
      const known = new Map<string, LedgerEntry | undefined>();

      for await (const entries of bucket) {
        for (const [key, fact] of entries)
          known.set(key, afterFact(known.get(key), fact.startsWith(BY_REPAIR) ? fact.slice(1) : fact));
      }

      yield [...known].flatMap(([key, entry]) => (entry === undefined ? [] : { key, entry }));
    }
  } finally {
    await spill.dispose();
  }
}
