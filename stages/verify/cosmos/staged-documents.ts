import { command } from "../../../shared/caller.js";
import { cosmosKeys } from "../../../shared/cosmos/key-scheme.js";
import { DataError } from "../../../shared/errors.js";
import type { CosmosTargetSettings } from "../../../shared/pipeline/cosmos-target.js";
import type { Part } from "../../../shared/run/format.js";
import { readKeyedLines } from "../../../shared/run/keyed-lines.js";
import { rejectedLinesOf } from "../../../shared/run/rejected-records.js";
import type { CompleteRun } from "../../../shared/run/run.js";
import type { CompareJob } from "../verifier.js";

export interface CosmosCompareJob extends CompareJob {
  readonly settings: CosmosTargetSettings;
  /** The run's parts that this process compares. Default: all. */
  readonly parts?: readonly Part[];
}

export interface StagedDocument {
  readonly line: number;
  /** Its `documentKey`. */
  readonly key: string;
  /** May be overwritten once the next batch is asked for. */
  readonly bytes: Buffer;
}

export interface StagedBatch {
  readonly part: Part;
  /** What the container should hold. */
  readonly expected: StagedDocument[];
  /** How many of the batch's lines were rejected. */
  readonly rejected: number;
}

export async function* readStaged(
  { run, audit, load, only, settings, parts = run.manifest.parts }: CosmosCompareJob,
  signal: AbortSignal,
): AsyncIterable<StagedBatch> {
  const rejectedIn = await rejectedLinesOf(run, audit, load);
  const scheme = cosmosKeys(settings);

  for (const part of parts.filter(({ name }) => !only || only.has(name))) {
    const wanted = only?.get(part.name);
    const rejectedLines = await rejectedIn(part);

    const batches = readKeyedLines(run, part, scheme, signal, { reuseChunks: true });

    for await (const { firstLine, lines, keys } of batches) {
      const expected: StagedDocument[] = [];
      let rejected = 0;

      for (const [index, bytes] of lines.entries()) {
        const line = firstLine + index;
        if (wanted && !wanted.has(line)) continue;

        if (rejectedLines.has(line)) rejected++;
        else expected.push({ line, key: keys[index]?.key ?? refuseLine(run, part, line), bytes });
      }

      yield { part, expected, rejected };
    }
  }
}

function refuseLine(run: CompleteRun, part: Part, line: number): never {
  throw new DataError(
    `Line ${line} of ${part.name} is not a document with an id, yet the audit has no finding on it.`,
    {
      hint: `Audit the run again, with ${command("audit", { runId: run.id })}.`,
    },
  );
}
