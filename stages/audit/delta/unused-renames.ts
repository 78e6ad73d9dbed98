import type { JsonObject } from "../../../shared/json/value.js";
import { didYouMean } from "../../../shared/wording.js";

/** Keeps memory flat when documents use their data as field names. */
const MAX_CANDIDATES = 1000;

/** Finds the fields of `rename` that no document has. A misspelled one leaves the field that was meant as it is. */
export class UnusedRenames {
  readonly #renamed: ReadonlySet<string>;
  readonly #unused: Set<string>;
  readonly #candidates = new Set<string>();
  #hasDocuments = false;

  constructor(fields: readonly string[]) {
    this.#renamed = new Set(fields);
    this.#unused = new Set(fields);
  }

  /** Grows whenever a document changes what is known. */
  get changes(): number {
    return Number(this.#hasDocuments) + this.#renamed.size - this.#unused.size + this.#candidates.size;
  }

  add(document: JsonObject): void {
    if (this.#unused.size === 0) return;
    this.#hasDocuments = true;

    for (const name of Object.keys(document)) {
      if (this.#renamed.has(name)) this.#unused.delete(name);
      else if (this.#candidates.size < MAX_CANDIDATES) this.#candidates.add(name);
    }
  }

  /** Not findings, because a field that is NULL in every row is rightly in no document. */
  warnings(): string[] {
    if (!this.#hasDocuments) return [];

    return [...this.#unused].map(
      (name) =>
        `target.rename names the top-level field ${JSON.stringify(name)}, which no document has, so that entry does nothing.` +
        didYouMean(name, [...this.#candidates]),
    );
  }
}
