import type { StagingSettings } from "../../shared/pipeline/staging.js";
import {
  countOf,
  type Manifest,
  type Part,
  type RejectedFile,
  type RejectedRecord,
} from "../../shared/run/format.js";
import type { RunHeader } from "../../shared/run/header.js";
import { PartWriter } from "../../shared/run/part-writer.js";
import { type CompleteRun, MANIFEST_FILE, type Run } from "../../shared/run/run.js";
import { writeState } from "../../shared/run/stored-file.js";
import { sumOf } from "../../shared/sum-of.js";
import type { RootKey } from "../../shared/sync/syncable.js";

/** The header of a run that sync makes from a base run's, without reading the whole source. */
export function derivedHeader(
  base: RunHeader,
  own: Pick<RunHeader, "runId" | "scope" | "positions">,
): RunHeader {
  return {
    ...base,
    ...own,
    createdAt: new Date().toISOString(),
    changeMarker: undefined,
    shards: 1,
    slices: [null],
  };
}

/** Stages a run in one go. It cannot be resumed, since what it holds can be had again cheaply. */
export class RunWriter {
  readonly #run: Run;
  readonly #staging: StagingSettings;
  readonly #parts: Part[] = [];
  readonly #setAside: RejectedFile[] = [];
  #numbersUsed = 0;
  #open: PartWriter;

  constructor(run: Run, staging: StagingSettings) {
    this.#run = run;
    this.#staging = staging;
    this.#open = this.#beginPart();
  }

  add(root: RootKey, line: string): void {
    this.#open.add(line, Buffer.byteLength(line) + 1, { root, children: [] });
  }

  reject(record: RejectedRecord): void {
    this.#open.reject(record);
  }

  /** Call after each batch. */
  async flush(): Promise<void> {
    await (this.#open.textBytes < this.#staging.partBytes ? this.#open.flush() : this.#commitPart());
  }

  async seal(deletions?: Manifest["deletions"]): Promise<CompleteRun> {
    await this.#commitPart();

    const parts = this.#parts;
    const manifest = {
      runId: this.#run.id,
      completedAt: new Date().toISOString(),
      documents: countOf(parts),
      bytes: sumOf(parts, (part) => part.bytes),
      parts,
      setAside: this.#setAside,
      deletions,
    };

    await writeState<Manifest>(this.#run.store, MANIFEST_FILE, manifest);
    return { ...this.#run, manifest };
  }

  discard(): Promise<void> {
    return this.#open.discard();
  }

  async #commitPart(): Promise<void> {
    const { part, setAside } = await this.#open.commit();

    if (part) this.#parts.push(part);
    if (setAside) this.#setAside.push(setAside);
    this.#open = this.#beginPart();
  }

  #beginPart(): PartWriter {
    return new PartWriter(this.#run, 0, this.#numbersUsed++, this.#staging.compression === "gzip");
  }
}
