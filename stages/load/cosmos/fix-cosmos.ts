import { randomBytes } from "node:crypto";
import { command } from "../../../shared/caller.js";
import type { Context } from "../../../shared/context.js";
import { openCosmos } from "../../../shared/cosmos/account.js";
import { documentKey } from "../../../shared/cosmos/document-key.js";
import { formatKeyLine, type KeyLine } from "../../../shared/cosmos/ledger/key-line.js";
import { DataError } from "../../../shared/errors.js";
import type { CosmosTargetSettings } from "../../../shared/pipeline/cosmos-target.js";
import { loadFolder } from "../../../shared/run/load-record.js";
import { checkPart, readPart } from "../../../shared/run/parts.js";
import { type Fixed, type FixJob, linesOf } from "../../../shared/run/verify-record.js";
import { writeFile } from "../../../shared/storage/files.js";
import { deleteDocuments } from "./changes/delete-documents.js";
import { FIXED_FOLDER } from "./changes/plan-files.js";
import { sendDocuments } from "./send-documents.js";

/** Deletes the extra documents among the differences, and sends the missing and different ones again. */
export async function fixCosmos(
  job: FixJob,
  settings: CosmosTargetSettings,
  context: Context,
): Promise<Fixed> {
  const { run, load } = job;
  const account = await openCosmos(settings, context);

  try {
    const container = await account.findContainer();

    if (!container || container.identity !== load.targetIdentity) {
      throw new DataError(`The container was deleted or recreated after run ${run.id} was loaded.`, {
        hint: `Nothing was changed. Load it again: ${command("load", { runId: run.id })}`,
      });
    }

    // The ledger must forget these keys first. Otherwise changedOnly would skip a row that comes back unchanged.
    const path = `${FIXED_FOLDER}/${randomBytes(6).toString("hex")}`;
    for (const past of [{ run, load }, ...(job.neighbours ?? [])])
      await writeFile(loadFolder(past.run, past.load).store, path, asText(extraKeys(job)));

    // Deletes come first, since an extra document may hold a unique value that a missing one needs.
    const deletes = await deleteDocuments({ container, settings, deletions: extraKeys(job) }, context);

    // What the service rejects now is still a difference, and shows when the documents are read back.
    const batches = linesToSend(job, context.signal);
    const maxRejects = Number.POSITIVE_INFINITY;
    const sent = await sendDocuments(
      { container, settings, batches, maxRejects, onRejected: () => {} },
      context,
    );

    return {
      written: sent.written,
      deleted: deletes.deleted,
      requestCharge: sent.requestCharge + deletes.requestCharge,
    };
  } finally {
    await account.close();
  }
}

async function* extraKeys({ differences }: FixJob): AsyncIterable<KeyLine[]> {
  for await (const batch of differences()) {
    yield batch
      .filter(({ kind }) => kind === "extra")
      .map(({ id, partitionKey = [] }) => ({ key: documentKey(id, partitionKey) }));
  }
}

async function* asText(batches: AsyncIterable<KeyLine[]>): AsyncIterable<Buffer> {
  for await (const lines of batches)
    yield Buffer.from(lines.map((line) => `${formatKeyLine(line)}\n`).join(""));
}

async function* linesToSend({ run, differences }: FixJob, signal: AbortSignal): AsyncIterable<string[]> {
  const wanted = await linesOf(run, differences());

  for (const part of run.manifest.parts) {
    const numbers = wanted.get(part.name);
    if (!numbers) continue;

    await checkPart(run, part, signal);

    for await (const { firstLine, lines } of readPart(run, part, signal)) {
      yield lines.filter((_, offset) => numbers.has(firstLine + offset));
    }
  }
}
