import type { Difference, FoundDifference } from "../../shared/run/verify-record.js";
import { shorten } from "../../shared/wording.js";

/** Of each kind. */
export const MAX_EXAMPLES = 10;

const MAX_ID_LENGTH = 200;

type Kind = Difference["kind"];

/** Counts differences, and keeps the first few of each kind whatever order the answers came in. */
export class DifferenceTally {
  readonly counts: Record<Kind, number> = { missing: 0, different: 0, extra: 0 };
  readonly #examples: Record<Kind, FoundDifference[]> = { missing: [], different: [], extra: [] };

  add(difference: FoundDifference): void {
    const examples = this.#examples[difference.kind];
    const place = examples.findLastIndex((example) => !comesBefore(difference, example)) + 1;

    this.counts[difference.kind]++;
    examples.splice(place, 0, difference);
    examples.splice(MAX_EXAMPLES);
  }

  examples(): Difference[] {
    return Object.values(this.#examples)
      .flat()
      .map(({ row: _, ...example }) => ({ ...example, id: shorten(example.id, MAX_ID_LENGTH) }));
  }
}

function comesBefore(one: Difference, other: Difference): boolean {
  if (one.part !== other.part) return (one.part ?? "") < (other.part ?? "");
  if (one.line !== other.line) return (one.line ?? 0) < (other.line ?? 0);

  if (one.id !== other.id) return one.id < other.id;

  return JSON.stringify(one.partitionKey ?? []) < JSON.stringify(other.partitionKey ?? []);
}
