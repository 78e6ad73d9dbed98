import { type Context, notify } from "../../../../shared/context.js";
import type { KeyLine } from "../../../../shared/cosmos/ledger/key-line.js";
import { counted } from "../../../../shared/wording.js";
import { type Deleted, deleteDocuments } from "./delete-documents.js";
import { readDeletes } from "./plan-files.js";
import { resendUniqueKeyRejections, type SentLoad } from "./resend-rejected.js";
import { Spared } from "./spared.js";

/** Carries out the plan's deletes, less those that are spared. Call it once every line has been sent; safe to repeat. */
export async function deleteMissing(sent: SentLoad, context: Context): Promise<Deleted> {
  const { run, load, container, settings } = sent;
  const total = { deleted: 0, requestCharge: 0 };
  if (!load.changes?.deletes) return total;

  // Reading the file through first shows any damage before a single document is deleted.
  await countDeletes(sent, () => true, context.signal);

  let spared = await Spared.ofLoad(run, load);
  let isDue = (line: KeyLine): boolean => !spared.has(line);

  // A record may have been rejected for a unique value that a deleted document held. It is sent again, and if it is
  // written now, the documents that were spared for it are due. Deleting those can free more values, so this repeats.
  for (;;) {
    const deletions = plannedDeletes(sent, isDue, context.signal);
    const { deleted, requestCharge } = await deleteDocuments({ container, settings, deletions }, context);

    total.deleted += deleted;
    total.requestCharge += requestCharge;
    if (spared.records === 0) return total;

    total.requestCharge += await resendUniqueKeyRejections(sent, context);

    const before = spared;
    spared = await Spared.ofLoad(run, load);
    if (spared.records === before.records) break;

    isDue = (line) => before.has(line) && !spared.has(line);
  }

  notifyOfSpared(await countDeletes(sent, (line) => spared.has(line), context.signal), context);
  return total;
}

export function notifyOfSpared(documents: number, context: Context): void {
  if (documents === 0) return;

  notify(
    context,
    `Kept ${counted(documents, "document")} that the run lacks: each has the id of a rejected record, or came from a repair.`,
  );
}

async function* plannedDeletes(
  { run, load }: SentLoad,
  isWanted: (line: KeyLine) => boolean,
  signal: AbortSignal,
): AsyncIterable<KeyLine[]> {
  for await (const lines of readDeletes(run, load, signal)) yield lines.filter(isWanted);
}

async function countDeletes(
  sent: SentLoad,
  isWanted: (line: KeyLine) => boolean,
  signal: AbortSignal,
): Promise<number> {
  let count = 0;
  for await (const lines of plannedDeletes(sent, isWanted, signal)) count += lines.length;

  return count;
}
