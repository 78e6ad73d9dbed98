import type { AuditRecord } from "../../shared/run/audit-record.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import { Inspection } from "./inspection.js";
import type { TargetRules } from "./rules.js";

/** A stream's length is not known beforehand. Past this many, the duplicate search needs more memory. */
const EXPECTED_DOCUMENTS = 25_000_000;

/** Audits documents as they stream to the target. Duplicates are found only at the end. */
export class StreamAudit {
  readonly #inspection: Inspection;
  readonly #onRejected: (record: RejectedRecord) => void;
  records = 0;
  documents = 0;
  bytes = 0;
  rejected = 0;

  constructor(rules: TargetRules, onRejected: (record: RejectedRecord) => void) {
    this.#inspection = new Inspection(rules, EXPECTED_DOCUMENTS, ([, number]) => ({
      position: `record ${number}`,
    }));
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
        continue;
      }

      this.documents++;
      this.bytes += Buffer.byteLength(line) + 1;

      const { finding } = this.#inspection.add(line, [0, this.records]);
      if (finding) this.#reject({ ...finding, record: line });
      else passed.push(line);
    }

    await this.#inspection.spillIfFull();
    return passed;
  }

  async finish(signal: AbortSignal): Promise<AuditRecord["result"]> {
    const { documents, bytes, rejected } = this;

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
