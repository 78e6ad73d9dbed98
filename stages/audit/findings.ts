import {
  type Finding,
  type FindingExample,
  type Flagged,
  flaggedPath,
} from "../../shared/run/audit-record.js";
import type { CompleteRun } from "../../shared/run/run.js";
import { Buckets } from "../../shared/spill/buckets.js";
import { LineWriter } from "../../shared/storage/lines.js";

const MAX_EXAMPLES_PER_KIND = 10;

/** Counts findings by kind, and keeps every flagged line for the load, however many there are. */
export class Findings {
  readonly #kinds = new Map<string, { count: number; examples: FindingExample[] }>();
  readonly #flagged = new Buckets();
  readonly #flaggedParts = new Set<number>();

  /** Adds a finding that does not belong to a staged line. */
  add(kind: string, example: FindingExample): void {
    const found = this.#kinds.get(kind) ?? { count: 0, examples: [] };
    this.#kinds.set(kind, found);

    found.count++;
    if (found.examples.length < MAX_EXAMPLES_PER_KIND) found.examples.push(example);
  }

  flag(partIndex: number, flagged: FindingExample & { readonly kind: string }): void {
    const { kind, ...example } = flagged;

    this.add(kind, example);
    this.#flagged.add(partIndex, JSON.stringify(flagged));
    this.#flaggedParts.add(partIndex);
  }

  flagAll(partIndex: number, all: readonly Flagged[]): Promise<void> {
    for (const flagged of all) this.flag(partIndex, flagged);

    return this.spillIfFull();
  }

  spillIfFull(): Promise<void> {
    return this.#flagged.spillIfFull();
  }

  summary(advice: Readonly<Record<string, string>>): Finding[] {
    return [...this.#kinds]
      .map(([kind, { count, examples }]) => ({ kind, count, advice: advice[kind] ?? "", examples }))
      .sort((a, b) => b.count - a.count);
  }

  /** Writes each part's flagged lines into the run, each line once. */
  async save(run: CompleteRun, rules: string): Promise<{ flaggedParts: string[]; flaggedLines: number }> {
    const flaggedParts: string[] = [];
    let flaggedLines = 0;

    for (const [index, part] of run.manifest.parts.entries()) {
      if (!this.#flaggedParts.has(index)) continue;

      flaggedParts.push(part.name);
      flaggedLines += await this.#savePart(
        index,
        new LineWriter(run.store.openWriter(flaggedPath(rules, part))),
      );
    }

    return { flaggedParts, flaggedLines };
  }

  dispose(): Promise<void> {
    return this.#flagged.dispose();
  }

  async #savePart(index: number, writer: LineWriter): Promise<number> {
    const lines = new Set<number>();

    try {
      for await (const entries of this.#flagged.read(index)) {
        for (const entry of entries) {
          const { line }: Flagged = JSON.parse(entry);

          if (!lines.has(line)) writer.add(entry);
          lines.add(line);
        }

        await writer.flush();
      }

      await writer.commit();
      return lines.size;
    } finally {
      await writer.discard();
    }
  }
}
