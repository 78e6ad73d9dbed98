import { contentHash } from "../../shared/fingerprint.js";
import { readRun } from "../../shared/run/parts.js";
import type { CompleteRun } from "../../shared/run/run.js";
import { KeyedSpill } from "../../shared/spill/keyed-spill.js";
import { inspectLine } from "./inspect-line.js";
import type { TargetRules } from "./rules.js";

type ChangeKind = "added" | "changed" | "removed";

export interface Change {
  /** What happened to the document. */
  readonly kind: ChangeKind;
  /** The id and partition key, or a table's keys. */
  readonly key: unknown;
}

export interface DiffResult {
  /** Documents that only the later run has. */
  readonly added: number;
  /** Documents that differ between the two. */
  readonly changed: number;
  /** Documents that only the earlier run has. */
  readonly removed: number;
  /** Documents that are the same in both. */
  readonly unchanged: number;
  /** Lines of either run without a usable key, or with one that an earlier line has. */
  readonly notCompared: number;
  /** Up to `limit` of each kind. */
  readonly examples: readonly Change[];
  /** For a pipeline set, whose counts are the sums: the result of each pipeline, with its examples. */
  readonly pipelines?: Readonly<Record<string, DiffResult>>;
}

export interface DiffJob {
  readonly before: CompleteRun;
  readonly after: CompleteRun;
  readonly rules: TargetRules;
  readonly limit: number;
}

/** Compares documents by their text, as `changedOnly` does. */
export async function diffRuns(
  { before, after, rules, limit }: DiffJob,
  signal: AbortSignal,
): Promise<DiffResult> {
  const spill = new KeyedSpill(before.manifest.documents + after.manifest.documents);
  const counts = { added: 0, changed: 0, removed: 0, unchanged: 0 };
  const examples: Change[] = [];

  try {
    await addRun(spill, 0, before, rules, signal);
    await addRun(spill, 1, after, rules, signal);

    for await (const bucket of spill.buckets(signal)) {
      const pairs = new Map<string, string[]>();

      for await (const entries of bucket) {
        for (const [key, value] of entries) {
          const pair = pairs.get(key) ?? [];
          pair[Number(value[0])] ??= value.slice(1);
          pairs.set(key, pair);
        }
      }

      for (const [key, [old, current]] of pairs) {
        const kind = kindOf(old, current);
        if (++counts[kind] <= limit && kind !== "unchanged") examples.push({ kind, key: JSON.parse(key) });
      }
    }
  } finally {
    await spill.dispose();
  }

  const compared = counts.added + counts.removed + 2 * (counts.changed + counts.unchanged);
  const notCompared = before.manifest.documents + after.manifest.documents - compared;

  return { ...counts, notCompared, examples: examples.sort((a, b) => a.kind.localeCompare(b.kind)) };
}

async function addRun(
  spill: KeyedSpill,
  side: 0 | 1,
  run: CompleteRun,
  rules: TargetRules,
  signal: AbortSignal,
): Promise<void> {
  for await (const { lines } of readRun(run, signal)) {
    for (const text of lines) {
      const { key } = inspectLine(text, rules);
      if (key !== undefined) spill.add(key, `${side}${contentHash(text)}`);
    }

    await spill.spillIfFull();
  }
}

function kindOf(old: string | undefined, current: string | undefined): ChangeKind | "unchanged" {
  if (old === undefined) return "added";
  if (current === undefined) return "removed";

  return old === current ? "unchanged" : "changed";
}
