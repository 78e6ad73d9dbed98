import { option } from "../../shared/caller.js";
import type { Finding, FindingExample } from "../../shared/run/audit-record.js";
import { readTargetRun, type TargetRun } from "../../shared/run/target-run.js";
import { KeyedSpill } from "../../shared/spill/keyed-spill.js";
import { sumOf } from "../../shared/sum-of.js";
import { shorten } from "../../shared/wording.js";
import { Findings } from "./findings.js";

export const SHARED_KEY = "shared-key";

export const SHARED_KEY_ADVICE = {
  [SHARED_KEY]:
    'One document would overwrite the other, so nothing is loaded, whatever maxRejects allows. Give each pipeline ids of its own, such as id: "order-{OrderID}". ' +
    `If the document has moved from a pipeline that ${option("only")} leaves out, run both.`,
};

export interface RunInTarget extends TargetRun {
  readonly pipeline: string;
  /** False for a run that is in the target already. It gets no finding, but others must keep off its keys. */
  readonly isToLoad: boolean;
}

/** Gives the JSON text of an array that begins with the id, or undefined when the line names no document. */
type KeyOf = (line: string) => string | undefined;

/** Finds the keys that two pipelines have in one target, exactly, in runs of any size. Gives the findings by pipeline. */
export async function findSharedKeys(
  given: readonly RunInTarget[],
  keyOf: KeyOf,
  signal: AbortSignal,
): Promise<Map<string, Finding[]>> {
  // A finding goes to the later of two runs, so those to load come last.
  const runs = given.toSorted((a, b) => Number(a.isToLoad) - Number(b.isToLoad));
  const spill = new KeyedSpill(sumOf(runs, ({ run }) => run.manifest.documents));
  const found = new Map<string, Findings>();

  try {
    for (const [index, run] of runs.entries()) {
      for await (const lines of readTargetRun(run, signal)) {
        for (const { part, line, text, isFlagged } of lines) {
          const key = isFlagged ? undefined : keyOf(text);
          if (key !== undefined) spill.add(key, `${index} ${line} ${part.name}`);
        }

        await spill.spillIfFull();
      }
    }

    for await (const bucket of spill.buckets(signal)) {
      const owners = new Map<string, RunInTarget>();

      for await (const entries of bucket) {
        for (const [key, place] of entries) {
          const [index, line, part] = place.split(" ");
          const run = runs[Number(index)] as RunInTarget;
          const owner = owners.get(key) ?? run;

          if (owner.pipeline === run.pipeline || !run.isToLoad) {
            owners.set(key, owner);
            continue;
          }

          const findings = found.get(run.pipeline) ?? new Findings();
          found.set(run.pipeline, findings);
          findings.add(SHARED_KEY, { ...exampleOf(key, owner), part, line: Number(line) });
        }
      }
    }

    return new Map([...found].map(([pipeline, findings]) => [pipeline, findings.summary(SHARED_KEY_ADVICE)]));
  } finally {
    await Promise.all([spill, ...found.values()].map((one) => one.dispose()));
  }
}

function exampleOf(key: string, { pipeline, run, isToLoad }: RunInTarget): FindingExample {
  const has = isToLoad ? "has" : `loaded, in run ${run.id},`;

  return {
    id: shorten(JSON.parse(key)[0]),
    reason: `the pipeline ${pipeline} ${has} a document with the same id and partition key`,
  };
}
