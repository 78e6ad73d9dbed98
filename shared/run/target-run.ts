import { type AuditRecord, readFlagged } from "./audit-record.js";
import type { Part } from "./format.js";
import { readPart } from "./parts.js";
import type { CompleteRun } from "./run.js";

/** A run whose documents a pipeline has in a target, or is about to send there. */
export interface TargetRun {
  readonly run: CompleteRun;
  readonly audit: AuditRecord | undefined;
}

export interface TargetRunLine {
  readonly part: Part;
  readonly line: number;
  readonly text: string;
  /** Whether the audit keeps it from being sent. */
  readonly isFlagged: boolean;
}

export async function* readTargetRun(
  { run, audit }: TargetRun,
  signal: AbortSignal,
): AsyncIterable<TargetRunLine[]> {
  for (const part of run.manifest.parts) {
    const flagged = audit && (await readFlagged(run, audit, part));

    for await (const { firstLine, lines } of readPart(run, part, signal)) {
      yield lines.map((text, offset) => {
        const line = firstLine + offset;
        return { part, line, text, isFlagged: flagged?.has(line) === true };
      });
    }
  }
}
