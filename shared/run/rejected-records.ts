import { type AuditRecord, readAudit, readFlagged, readLatestAudit } from "./audit-record.js";
import { type Part, type RejectedRecord, readRejectedFile } from "./format.js";
import { LineSet } from "./line-set.js";
import { readProgress, readRejected, readRejectedLines } from "./load-progress.js";
import { type LoadRecord, readLoads } from "./load-record.js";
import { readPart } from "./parts.js";
import type { CompleteRun } from "./run.js";

/** Every rejected record of the run: those of the extract, of the latest load, and of the audit for lines not yet loaded. */
export async function* readAllRejected(
  run: CompleteRun,
  signal: AbortSignal,
): AsyncIterable<RejectedRecord[]> {
  for (const file of run.manifest.setAside) {
    for await (const entries of readRejectedFile(run, file, signal))
      yield entries.map(({ origin: _, ...entry }) => entry);
  }

  const load = (await readLoads(run)).at(-1);
  const progress = load && (await readProgress(run, load));
  const audit = load ? await readAudit(run, load.rules) : await readLatestAudit(run);

  for (const part of run.manifest.parts) {
    if (load && progress) yield* readRejected(run, load, progress, part);

    const confirmed = progress?.parts[part.name]?.confirmed ?? 0;
    if (audit && confirmed < part.count) yield* flaggedAfter(confirmed, run, audit, part, signal);
  }
}

/** Gives a way to read, for each part, the lines that the audit or the load has rejected. */
export async function rejectedLinesOf(
  run: CompleteRun,
  audit: AuditRecord | undefined,
  load: LoadRecord | undefined,
): Promise<(part: Part) => Promise<LineSet>> {
  const progress = load && (await readProgress(run, load));

  return async (part) => {
    const lines = load && progress ? await readRejectedLines(run, load, progress, part) : LineSet.empty(part);
    if (audit) for (const line of (await readFlagged(run, audit, part)).keys()) lines.add(line);

    return lines;
  };
}

async function* flaggedAfter(
  confirmed: number,
  run: CompleteRun,
  audit: AuditRecord,
  part: Part,
  signal: AbortSignal,
): AsyncIterable<RejectedRecord[]> {
  const flagged = await readFlagged(run, audit, part);
  if (flagged.size === 0) return;

  for await (const { firstLine, lines } of readPart(run, part, signal)) {
    yield lines.flatMap((record, offset) => {
      const finding = flagged.get(firstLine + offset);
      return finding && finding.line > confirmed ? [{ ...finding, record }] : [];
    });
  }
}
