import { command } from "../../shared/caller.js";
import type { AuditRecord } from "../../shared/run/audit-record.js";
import { describeLocation, type Location } from "../../shared/run/format.js";
import type { Tally } from "../../shared/run/inspection-record.js";
import { counted, shorten } from "../../shared/wording.js";
import { FieldProfiler } from "./field-profiler.js";
import { Findings } from "./findings.js";
import { inspectLine } from "./inspect-line.js";
import { KeySearch, type Place } from "./key-search.js";
import { LineInspector } from "./line-inspector.js";
import type { TargetRules } from "./rules.js";
import { SizeProfiler } from "./size-profiler.js";
import { suggestionsFrom } from "./suggestions.js";

const ADVICE = {
  "not-convertible":
    "Mend the value in the source, or change its type: `as` or `round` in a mapping, `columns` for CSV.",
  checksum: `Start a new run: a staged part must stay as it was written. If you edited it on purpose, use ${command("run", { from: "FILE" })}.`,
  "not-an-object": `Fix the source, or print the records with ${command("cat", { rejected: true })}, edit them, and use ${command("run", { from: "FILE" })}.`,
};

/** What to do about each kind of finding. */
export function adviceOf(rules: TargetRules): Readonly<Record<string, string>> {
  return { ...ADVICE, ...rules.advice };
}

/** Gathers the findings, keys and tallies of all the documents, in their order, and judges them as a whole. */
export class Inspection {
  readonly findings = new Findings();
  readonly keys: KeySearch;
  readonly #rules: TargetRules;
  readonly #locate: (place: Place) => Location;
  readonly #fields = new FieldProfiler();
  readonly #sizes = new SizeProfiler();
  readonly #notes = new Map<string, Tally["notes"][number]>();

  constructor(rules: TargetRules, expectedDocuments: number, locate: (place: Place) => Location) {
    this.#rules = rules;
    this.#locate = locate;
    this.keys = new KeySearch(expectedDocuments, rules.partitionFields !== undefined);
  }

  /** For the lines that come next. Give its tally to `merge`. */
  nextInspector(): LineInspector {
    return new LineInspector(this.#rules, this.#fields.blank());
  }

  merge({ fields, moreFields, sizes, notes }: Tally): void {
    this.#fields.merge(fields, moreFields);
    this.#sizes.merge(sizes);

    for (const more of notes) {
      const seen = this.#notes.get(more.note);
      this.#notes.set(more.note, seen ? { ...seen, documents: seen.documents + more.documents } : more);
    }
  }

  /**
   * Whether the tally of a part that was inspected by itself also holds after the earlier parts. Its lessons are the
   * lines that changed what its rules had learned, and they are replayed here. Every other line agreed with them, so
   * the tally holds unless a lesson is contradicted. In that case the part is inspected again, and the lessons that
   * were already replayed do no harm, because that would teach the same.
   */
  adopt({ needsOrder, lessons }: Tally): boolean {
    return !needsOrder && lessons.every((text) => !inspectLine(text, this.#rules).contradicts);
  }

  async finish(
    signal: AbortSignal,
  ): Promise<Pick<AuditRecord["result"], "findings" | "suggestions" | "profile">> {
    await this.#flagDuplicates(signal);

    const profile = {
      fields: this.#fields.fields(),
      moreFields: this.#fields.moreFields,
      sizes: this.#sizes.sizes(),
      partitions: await this.keys.partitions(signal),
    };

    const notes = [...this.#notes.values()].map(
      ({ note, documents, firstId }) =>
        `In ${counted(documents, "document")}, such as ${JSON.stringify(firstId)}, ${note}`,
    );

    return {
      findings: this.findings.summary(adviceOf(this.#rules)),
      suggestions: [
        ...(this.#rules.warnings?.() ?? []),
        ...suggestionsFrom(profile, this.#sizes.documents, this.#rules.partitionFields),
        ...notes,
      ],
      profile,
    };
  }

  async dispose(): Promise<void> {
    await Promise.all([this.keys.dispose(), this.findings.dispose()]);
  }

  async #flagDuplicates(signal: AbortSignal): Promise<void> {
    for await (const duplicates of this.keys.duplicates(signal)) {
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
