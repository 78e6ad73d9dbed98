import type { AuditRecord } from "../../shared/run/audit-record.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import { Inspection } from "./inspection.js";
import type { LineInspector } from "./line-inspector.js";
import type { TargetRules } from "./rules.js";

/** A stream's length is not known beforehand. Past this many, the duplicate search needs more memory. */
const EXPECTED_DOCUMENTS = 25_000_000;

/** Audits documents as they stream to the target. Duplicates are found only at the end. */
export class StreamAudit {
  readonly #inspection: Inspection;
  readonly #inspector: LineInspector;
  readonly #onRejected: (record: RejectedRecord) => void;
  records = 0;
  documents = 0;
  bytes = 0;
  rejected = 0;

  constructor(rules: TargetRules, onRejected: (record: RejectedRecord) => void) {
    this.#inspection = new Inspection(rules, EXPECTED_DOCUMENTS, ([, number]) => ({
      position: `record ${number}`,
    }));
    this.#inspector = this.#inspection.nextInspector();
    this.#onRejected = onRejected;
  }

  /** The lines that may be sent. */
  async pass(batch: readonly (string | RejectedRecord)[]): Promise<string[]> {
    const passed: string[] = [];

    for (const line of batch) {
      this.records++;

      if (typeof line !== "string") {
        this.#inspection.findings.add(line.kind, { reason: line.reason, position: line.position });
        this.#reject(line);
        this.#inspector.keys.add(undefined, 0);
        continue;
      }

      const encoded = Buffer.from(line);
      const { problems, id } = this.#inspector.inspect(encoded);
      const findings = problems.map((problem) => ({ ...problem, position: `record ${this.records}`, id }));

      this.documents++;
      this.bytes += encoded.length + 1;

      for (const finding of findings) this.#inspection.findings.flag(0, finding);
      if (findings[0]) this.#reject({ ...findings[0], record: line });
      else passed.push(line);
    }

    await this.#inspection.keys.add(0, this.#inspector.keys.take());
    await this.#inspection.findings.spillIfFull();
    return passed;
  }

  async finish(signal: AbortSignal): Promise<AuditRecord["result"]> {
    const { documents, bytes, rejected } = this;
    this.#inspection.merge(this.#inspector.tally());

    return { documents, bytes, rejected, ...(await this.#inspection.finish(signal)) };
  }

  dispose(): Promise<void> {
    return this.#inspection.dispose();
  }

  #reject(record: RejectedRecord): void {
    this.rejected++;
    this.#onRejected(record);
  }
}
