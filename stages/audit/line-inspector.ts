import type { Tally } from "../../shared/run/inspection-record.js";
import { KeyLines } from "../../shared/run/key-lines.js";
import type { FieldProfiler } from "./field-profiler.js";
import { applyRules, type InspectedLine, inspectLine } from "./inspect-line.js";
import { LineScanner } from "./line-scanner.js";
import type { TargetRules } from "./rules.js";
import { SizeProfiler } from "./size-profiler.js";

const MAX_LESSON_BYTES = 4 * 1024 * 1024;

type Outcome = Pick<InspectedLine, "problems" | "id">;

const ACCEPTED: Outcome = { problems: [] };

/** Checks lines one by one, and keeps their keys and their tally. */
export class LineInspector {
  readonly keys = new KeyLines();
  readonly #rules: TargetRules;
  readonly #fields: FieldProfiler;
  readonly #scanner: LineScanner | undefined;
  readonly #sizes = new SizeProfiler();
  readonly #notes = new Map<string, Tally["notes"][number]>();
  readonly #lessons: string[] = [];
  #lessonBytes = 0;
  #isContradicted = false;

  constructor(rules: TargetRules, fields: FieldProfiler) {
    this.#rules = rules;
    this.#fields = fields;
    this.#scanner = rules.members && new LineScanner(fields, rules.members);
  }

  inspect(line: Buffer): Outcome {
    const scanner = this.#scanner;
    if (!scanner?.scan(line)) return this.#count(line, this.#parse(line));

    const tokens = scanner.hasOnlyShortNumbers && this.#rules.plainKey?.(line, scanner.spans);
    if (!tokens) return this.#count(line, applyRules(scanner.describe(), this.#rules));

    this.keys.addTokens(line, scanner.spans, tokens);
    this.#sizes.add(line.length);
    return ACCEPTED;
  }

  tally(): Tally {
    const needsOrder = this.#isContradicted || this.#fields.isFull || this.#lessonBytes > MAX_LESSON_BYTES;

    return {
      fields: this.#fields.counts(),
      moreFields: this.#fields.moreFields,
      sizes: this.#sizes.counts(),
      notes: [...this.#notes.values()],
      lessons: needsOrder ? [] : this.#lessons,
      needsOrder,
    };
  }

  #count(line: Buffer, inspected: InspectedLine): Outcome {
    const { bytes, key, id, note, teaches, contradicts } = inspected;

    this.keys.add(key, bytes);
    this.#sizes.add(bytes);
    if (note !== undefined) this.#countNote(note, id);
    if (teaches) this.#keepLesson(line);
    if (contradicts) this.#isContradicted = true;

    return inspected;
  }

  #parse(line: Buffer): InspectedLine {
    const inspected = inspectLine(line.toString(), this.#rules);
    if (inspected.document) this.#fields.add(inspected.document);

    return inspected;
  }

  #countNote(note: string, id: string | undefined): void {
    const seen = this.#notes.get(note) ?? { note, documents: 0, firstId: id };

    seen.documents++;
    this.#notes.set(note, seen);
  }

  #keepLesson(line: Buffer): void {
    this.#lessonBytes += line.length;
    if (this.#lessonBytes <= MAX_LESSON_BYTES) this.#lessons.push(line.toString());
  }
}
