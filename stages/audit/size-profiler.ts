import type { RunProfile } from "../../shared/run/audit-record.js";
import type { SizeCounts } from "../../shared/run/inspection-record.js";

const MIN_POWER = 7;

/** A histogram of document sizes, by powers of two. */
export class SizeProfiler {
  readonly #documentsByPower: number[] = [];
  #min = Number.MAX_SAFE_INTEGER;
  #max = 0;
  #total = 0;
  documents = 0;

  add(bytes: number): void {
    const power = Math.max(MIN_POWER, 32 - Math.clz32(bytes - 1));

    this.#documentsByPower[power] = (this.#documentsByPower[power] ?? 0) + 1;
    this.#min = Math.min(this.#min, bytes);
    this.#max = Math.max(this.#max, bytes);
    this.#total += bytes;
    this.documents++;
  }

  counts(): SizeCounts {
    const documentsByPower = Array.from(this.#documentsByPower, (documents = 0) => documents);

    return { documentsByPower, min: this.#min, max: this.#max, total: this.#total };
  }

  merge({ documentsByPower, min, max, total }: SizeCounts): void {
    for (const [power, documents] of documentsByPower.entries()) {
      this.#documentsByPower[power] = (this.#documentsByPower[power] ?? 0) + documents;
      this.documents += documents;
    }

    this.#min = Math.min(this.#min, min);
    this.#max = Math.max(this.#max, max);
    this.#total += total;
  }

  sizes(): RunProfile["sizes"] {
    if (this.documents === 0) return { min: 0, mean: 0, max: 0, histogram: [] };

    const histogram = Array.from(this.#documentsByPower, (documents = 0, power) => ({
      upToBytes: 2 ** power,
      documents,
    })).filter(({ upToBytes }) => upToBytes >= Math.max(this.#min, 2 ** MIN_POWER));

    return { min: this.#min, mean: this.#total / this.documents, max: this.#max, histogram };
  }
}
