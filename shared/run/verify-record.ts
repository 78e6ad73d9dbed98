import { z } from "zod";
import type { Json, JsonObject } from "../json/value.js";
import { count } from "../pipeline/rules.js";
import { LineWriter } from "../storage/lines.js";
import type { AuditRecord } from "./audit-record.js";
import { LineSet } from "./line-set.js";
import { type LoadRecord, TARGETS_FOLDER, targetFolder } from "./load-record.js";
import type { CompleteRun, Run } from "./run.js";
import {
  type FileFormat,
  jsonLine,
  type RunFolder,
  readEntries,
  readState,
  writeState,
} from "./stored-file.js";

export interface Difference {
  /** `missing` is only in the run, `extra` only in the target, and `different` has other values there. */
  readonly kind: "missing" | "different" | "extra";
  /** The document's id. In a Delta table, the values of the key columns. */
  readonly id: string;
  /** Cosmos DB only: a value for each level of the key. `{}` stands for a document that has none. */
  readonly partitionKey?: readonly Json[];
  /** The part that holds the staged document. */
  readonly part?: string;
  /** Its line in that part, from 1. */
  readonly line?: number;
  /** The first field that differs. */
  readonly path?: string;
  /** That field's value in the run, as shortened JSON text. */
  readonly staged?: string;
  /** Its value in the target, in the same form. */
  readonly stored?: string;
}

/** A difference as it is stored, with what a fix needs to act on it. */
export interface FoundDifference extends Difference {
  /** For a Delta table: the state that was verified, and where an extra row is. */
  readonly row?: JsonObject;
}

export interface VerifyResult {
  /** Documents that the target holds as they were staged. */
  readonly matched: number;
  /** Documents that it lacks. */
  readonly missing: number;
  /** Documents that it holds with other values. */
  readonly different: number;
  /** Documents that it holds and the run lacks. Always 0 unless `extraChecked`. */
  readonly extra: number;
  /** Whether extra documents were looked for. */
  readonly extraChecked: boolean;
  /** Staged lines that are not judged: rejected ones, those that a repair has replaced, and those that a Delta `update` left out. */
  readonly skipped: number;
  /** The request units spent. */
  readonly requestCharge: number;
  /** The first few of each kind. */
  readonly examples: readonly Difference[];
  /** What `--fix` did. The other counts are of the target as it is afterwards. */
  readonly fixed?: { readonly written: number; readonly deleted: number };
}

export interface Verdict {
  readonly at: string;
  readonly result: VerifyResult;
}

/** Saved without a result when verifying begins, so that an old verdict never passes for that of a check that broke off. */
export interface VerifyRecord {
  readonly startedAt: string;
  /** The load whose work was checked, if the run had one. */
  readonly loadId?: string;
  readonly result?: VerifyResult;
  /** Set when every difference is in the file `differences`. Format 1 kept only the examples. */
  readonly hasDifferencesFile?: boolean;
  /** While there is no result: the last verify of the same load that did finish. */
  readonly earlier?: Verdict;
  /** The last search for extra documents since the load, which a later verify without `--extra` does not undo. */
  readonly extraSearch?: { readonly at: string; readonly extra: number };
}

/** What `verify --fix` hands to a target. */
export interface FixJob {
  readonly run: CompleteRun;
  readonly audit: AuditRecord;
  readonly load: LoadRecord;
  /** The loads of the other pipelines in the target, whose ledgers must forget what is deleted too. */
  readonly neighbours?: readonly { readonly run: Run; readonly load: LoadRecord }[];
  /** Those to put right. Each call reads them from the start. */
  differences(): AsyncIterable<FoundDifference[]>;
}

export interface Fixed {
  readonly written: number;
  readonly deleted: number;
  readonly requestCharge?: number;
}

const DIFFERENCES_FILE = "differences";

const difference = z.object({
  kind: z.enum(["missing", "different", "extra"]),
  id: z.string(),
  partitionKey: z.array(z.json()).optional(),
  part: z.string().optional(),
  line: count.optional(),
});

const verifyResult = z.object({
  matched: count,
  missing: count,
  different: count,
  extra: count,
  extraChecked: z.boolean(),
  skipped: count,
  requestCharge: z.number(),
  examples: z.array(difference),
});

const VERIFY_FORMAT: FileFormat<VerifyRecord> = {
  schema: z.object({
    startedAt: z.string(),
    loadId: z.string().optional(),
    result: verifyResult.optional(),
    hasDifferencesFile: z.boolean().optional(),
    earlier: z.object({ at: z.string(), result: verifyResult }).optional(),
    extraSearch: z.object({ at: z.string(), extra: count }).optional(),
  }),
  migrations: {
    1: (record) => {
      const { data } = verifyResult.safeParse(record.result);

      return data?.extraChecked
        ? { ...record, extraSearch: { at: record.startedAt, extra: data.extra } }
        : record;
    },
  },
};

export function readVerify(run: Run, targetKey: string): Promise<VerifyRecord | undefined> {
  return readState(targetFolder(run, targetKey), "verify.json", VERIFY_FORMAT);
}

export function saveVerify(run: Run, targetKey: string, record: VerifyRecord): Promise<void> {
  return writeState(targetFolder(run, targetKey).store, "verify.json", record);
}

/** The run's last verify of each target. */
export async function readVerifies(run: Run): Promise<{ targetKey: string; record: VerifyRecord }[]> {
  const found = [];

  for (const targetKey of await run.store.folders(TARGETS_FOLDER)) {
    const record = await readVerify(run, targetKey);
    if (record) found.push({ targetKey, record });
  }

  return found;
}

/** That of this verify or, if it did not finish, of the one before. */
export function lastVerdict({ startedAt, result, earlier }: VerifyRecord): Verdict | undefined {
  return result ? { at: startedAt, result } : earlier;
}

export function countDifferences({ missing, different, extra }: VerifyResult): number {
  return missing + different + extra;
}

export function openDifferences(run: Run, targetKey: string): LineWriter {
  return openDifferencesIn(targetFolder(run, targetKey));
}

export function openDifferencesIn(folder: RunFolder): LineWriter {
  return new LineWriter(folder.store.openWriter(DIFFERENCES_FILE));
}

/** Every difference that the result counts. */
export function readDifferences(
  run: Run,
  targetKey: string,
  result: VerifyResult,
  signal: AbortSignal,
): AsyncIterable<FoundDifference[]> {
  return readDifferencesIn(targetFolder(run, targetKey), countDifferences(result), signal);
}

export async function* readDifferencesIn(
  folder: RunFolder,
  count: number,
  signal: AbortSignal,
): AsyncIterable<FoundDifference[]> {
  const file = { path: DIFFERENCES_FILE, parse: jsonLine<Difference>(difference), count };

  if (count > 0) yield* readEntries(folder, file, signal);
}

/** The staged lines that the differences are about, by the name of their part. */
export async function linesOf(
  run: CompleteRun,
  differences: AsyncIterable<FoundDifference[]>,
): Promise<Map<string, LineSet>> {
  const parts = new Map(run.manifest.parts.map((part) => [part.name, part]));
  const lines = new Map<string, LineSet>();

  for await (const batch of differences) {
    for (const { part: name = "", line } of batch) {
      const part = parts.get(name);
      if (!part || line === undefined) continue;

      const numbers = lines.get(name) ?? LineSet.empty(part);
      numbers.add(line);
      lines.set(name, numbers);
    }
  }

  return lines;
}
