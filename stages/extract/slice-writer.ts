// A part is committed first, and then the slice's checkpoint, which names the part and the cursor at its end.
// A crash between the two leaves a part that nothing names, and the next attempt writes it again.

import { z } from "zod";
import type { Json } from "../../shared/json/value.js";
import { count } from "../../shared/pipeline/rules.js";
import type { StagingSettings } from "../../shared/pipeline/staging.js";
import {
  countOf,
  type Part,
  partSchema,
  type RejectedFile,
  rejectedFileSchema,
} from "../../shared/run/format.js";
import { PartWriter } from "../../shared/run/part-writer.js";
import type { Run } from "../../shared/run/run.js";
import { type FileFormat, readState, writeState } from "../../shared/run/stored-file.js";
import type { Shaper } from "./shape.js";
import type { SourceRecord } from "./source.js";

export interface SliceProgress {
  readonly parts: readonly Part[];
  readonly setAside: readonly RejectedFile[];
  /** How many part numbers the slice has used. */
  readonly numbersUsed: number;
  readonly cursor?: Json;
  readonly done: boolean;
}

const SLICE_FORMAT: FileFormat<SliceProgress> = {
  schema: z.object({
    parts: z.array(partSchema),
    setAside: z.array(rejectedFileSchema),
    numbersUsed: count,
    cursor: z.json().optional(),
    done: z.boolean(),
  }),
};

const NOT_BEGUN: SliceProgress = { parts: [], setAside: [], numbersUsed: 0, done: false };

function progressPath(slice: number): string {
  return `extract/slice-${slice}.json`;
}

function readSliceProgress(run: Run, slice: number): Promise<SliceProgress | undefined> {
  return readState(run, progressPath(slice), SLICE_FORMAT);
}

/** Of the slices that have begun. */
export async function readAllProgress(
  run: Run,
  slices: readonly number[],
): Promise<Map<number, SliceProgress>> {
  const saved = new Map<number, SliceProgress>();

  for (const slice of slices) {
    const progress = await readSliceProgress(run, slice);
    if (progress) saved.set(slice, progress);
  }

  return saved;
}

export interface SliceCounts {
  readonly documents: number;
  readonly rejected: number;
  /** The documents that a resume would keep. */
  readonly saved: number;
  readonly done: boolean;
}

export interface SliceSettings {
  readonly run: Run;
  readonly slice: number;
  readonly staging: StagingSettings;
  readonly resumable: boolean;
  readonly shape: Shaper;
}

/** Turns one slice's records into parts. */
export class SliceWriter {
  readonly #settings: SliceSettings;
  #saved: SliceProgress;
  #open: PartWriter;
  #savedDocuments = 0;
  #savedRecords = 0;
  /** The cursor of the last record added; undefined when that record had none. */
  #cursor: Json | undefined;

  constructor(settings: SliceSettings, saved: SliceProgress | undefined) {
    this.#settings = settings;
    this.#saved = settings.resumable ? (saved ?? NOT_BEGUN) : NOT_BEGUN;
    this.#open = this.#beginPart();
  }

  get cursor(): Json | undefined {
    return this.#cursor;
  }

  get documents(): number {
    return this.#savedDocuments + this.#open.documents;
  }

  get counts(): SliceCounts {
    const { documents } = this;
    const { done } = this.#saved;

    return {
      documents,
      rejected: this.#savedRecords + this.#open.records - documents,
      saved: done || this.#settings.resumable ? this.#savedDocuments : 0,
      done,
    };
  }

  async add(records: readonly SourceRecord[]): Promise<void> {
    const { shape, staging, resumable } = this.#settings;

    for (const record of records) {
      const line = shape(record, this.#savedRecords + this.#open.records + 1);

      if (typeof line === "string") {
        const bytes = Buffer.byteLength(line) + 1;
        const isFull = this.#open.documents > 0 && this.#open.textBytes + bytes > staging.partBytes;

        if (isFull && (!resumable || this.#cursor !== undefined)) await this.#commit(false);
        this.#open.add(line, bytes, record.origin);
      } else {
        this.#open.reject({ ...line, origin: record.origin });
      }

      this.#cursor = record.cursor;
    }

    await this.#open.flush();
  }

  finish(): Promise<void> {
    return this.#commit(true);
  }

  /** After the source broke off: keeps all that the source can resume from, and forgets the rest. */
  async rewind(): Promise<void> {
    const { resumable } = this.#settings;

    if (resumable && this.#cursor !== undefined) {
      if (this.#open.records > 0) await this.#commit(false);
      return;
    }

    await this.discard();
    if (!resumable) this.#saved = NOT_BEGUN;
    this.#open = this.#beginPart();
  }

  discard(): Promise<void> {
    return this.#open.discard();
  }

  async #commit(done: boolean): Promise<void> {
    const { run, slice } = this.#settings;
    const { part, setAside } = await this.#open.commit();

    const progress: SliceProgress = {
      parts: this.#saved.parts.concat(part ?? []),
      setAside: this.#saved.setAside.concat(setAside ?? []),
      numbersUsed: this.#saved.numbersUsed + 1,
      cursor: this.#cursor,
      done,
    };
    await writeState(run.store, progressPath(slice), progress);

    this.#saved = progress;
    this.#open = this.#beginPart();
  }

  #beginPart(): PartWriter {
    const { run, slice, staging } = this.#settings;
    const { parts, setAside, cursor, numbersUsed } = this.#saved;

    this.#cursor = cursor;
    this.#savedDocuments = countOf(parts);
    this.#savedRecords = this.#savedDocuments + countOf(setAside);

    return new PartWriter(run, slice, numbersUsed, staging.compression === "gzip");
  }
}
