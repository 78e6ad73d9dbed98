import type { AuditRecord, FindingExample } from "../../shared/run/audit-record.js";
import { describeLocation, type Location } from "../../shared/run/format.js";
import { counted, shorten } from "../../shared/wording.js";
import { FieldProfiler } from "./field-profiler.js";
import { Findings } from "./findings.js";
import { inspectLine } from "./inspect-line.js";
import { KeySearch, type Place } from "./key-search.js";
import type { Problem, TargetRules } from "./rules.js";
import { SizeProfiler } from "./size-profiler.js";
import { suggestionsFrom } from "./suggestions.js";

const ADVICE = {
  "not-convertible": "Mend the value in the source, or change the field's `as` or `round` in the mapping.",
  checksum:
    "Start a new run: a staged part must stay as it was written. If you edited it on purpose, use run --from FILE.",
  "not-an-object":
    "Fix the source, or print the records with cat --rejected, edit them, and use run --from FILE.",
};

/** Checks and profiles documents one by one, and then as a whole. */
export class Inspection {
  readonly findings = new Findings();
  readonly #rules: TargetRules;
  readonly #locate: (place: Place) => Location;
  readonly #keys: KeySearch;
  readonly #fields = new FieldProfiler();
  readonly #sizes = new SizeProfiler();
  readonly #notes = new Map<string, { documents: number; readonly firstId: string | undefined }>();

  constructor(rules: TargetRules, expectedDocuments: number, locate: (place: Place) => Location) {
    this.#rules = rules;
    this.#locate = locate;
    this.#keys = new KeySearch(expectedDocuments);
  }

  add(text: string, place: Place): { key?: string; bytes: number; finding?: Problem & FindingExample } {
    const { document, bytes, id, problems, key, partition, note } = inspectLine(text, this.#rules);

    this.#sizes.add(bytes);
    if (document) this.#fields.add(document);
    if (key !== undefined) this.#keys.addKey(key, place);
    if (partition !== undefined) this.#keys.addToPartition(partition, bytes);
    if (note !== undefined) this.#countNote(note, id);

    const found = problems.map((problem) => ({ ...problem, ...this.#locate(place), id }));
    for (const finding of found) this.findings.flag(place[0], finding);

    return { key, bytes, finding: found[0] };
  }

  /** Call after each batch of `add`s. */
  async spillIfFull(): Promise<void> {
    await this.#keys.spillIfFull();
    await this.findings.spillIfFull();
  }

  async finish(
    signal: AbortSignal,
  ): Promise<Pick<AuditRecord["result"], "findings" | "suggestions" | "profile">> {
    await this.#flagDuplicates(signal);

    const profile = {
      fields: this.#fields.fields(),
      moreFields: this.#fields.moreFields,
      sizes: this.#sizes.sizes(),
      partitions: await this.#keys.partitions(signal),
    };

    const notes = [...this.#notes].map(
      ([note, { documents, firstId }]) =>
        `In ${counted(documents, "document")}, such as ${JSON.stringify(firstId)}, ${note}`,
    );

    return {
      findings: this.findings.summary({ ...ADVICE, ...this.#rules.advice }),
      suggestions: [
        ...(this.#rules.warnings?.() ?? []),
        ...suggestionsFrom(profile, this.#sizes.documents, this.#rules.partitionFields),
        ...notes,
      ],
      profile,
    };
  }

  async dispose(): Promise<void> {
    await Promise.all([this.#keys.dispose(), this.findings.dispose()]);
  }

  #countNote(note: string, id: string | undefined): void {
    const seen = this.#notes.get(note) ?? { documents: 0, firstId: id };

    seen.documents++;
    this.#notes.set(note, seen);
  }

  async #flagDuplicates(signal: AbortSignal): Promise<void> {
    for await (const duplicates of this.#keys.duplicates(signal)) {
      for (const { key, first, again } of duplicates) {
        this.findings.flag(again[0], {
          kind: "duplicate",
          reason: `it has the same ${this.#rules.keyName} as ${describeLocation(this.#locate(first))}`,
          ...this.#locate(again),
          id: shorten(String([JSON.parse(key)].flat()[0]), 200),
        });
      }

      await this.findings.spillIfFull();
    }
  }
}
