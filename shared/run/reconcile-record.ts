// What the last finished reconcile of a run found. Numbers that may exceed a double are decimal text.

import { z } from "zod";
import { count } from "../pipeline/rules.js";
import { sumOf } from "../sum-of.js";
import { type Restriction, restrictionSchema } from "./header.js";
import { type FileFormat, type RunFolder, readState, undefinedIfDamaged, writeState } from "./stored-file.js";

const RESULT_FILE = "reconcile/result.json";

/** A table whose rows each belong in one place. `rows` is the sum of the next four counts. */
export interface ReconciledTable {
  /** The table's name. A query's rows count as one table called `query`. */
  readonly table: string;
  /** The field that holds its rows, such as `orders.lines`. Empty for the root. */
  readonly path: string;
  /** The source's rows: the sum of the next four counts. */
  readonly rows: number;
  /** Rows found in the staged lines, and in records that the extract rejected. */
  readonly inDocuments: number;
  /** Rows left out by `where`, `limit`, `one` or `required`, or with their parent. */
  readonly filtered: number;
  /** Rows whose foreign key is NULL or matches nothing, unless they fail their own `where`. */
  readonly withoutParent: number;
  /** The rest. Negative when the run has more rows than the source accounts for. */
  readonly unexplained: number;
  /** How many of `inDocuments` are in records that the extract rejected. */
  readonly rejected: number;
  /** Whether the embed has `orphans: allow`. */
  readonly allowsOrphans: boolean;
}

/** A table whose rows are copied into any number of documents. */
export interface ReconciledLookup {
  /** The table's name. */
  readonly table: string;
  /** The field that holds the copies. */
  readonly path: string;
  /** The source's rows. */
  readonly rows: number;
  /** Rows that no document has a copy of, which is no fault. */
  readonly inNoDocument: number;
  /** How many copies the database says the documents should hold. */
  readonly expectedCopies: number;
  /** How many they hold. */
  readonly stagedCopies: number;
  /** How many of `stagedCopies` are in records that the extract rejected. */
  readonly rejected: number;
  /** Set when it is a child that several parents can match, and some of its rows match none. */
  readonly withoutParent?: number;
  /** With `withoutParent`: whether the embed has `orphans: allow`. */
  readonly allowsOrphans?: boolean;
}

export interface ReconciledTotal {
  /** What was summed. */
  readonly name: string;
  /** The database's total, as decimal text. Equal numbers have equal text here. */
  readonly source: string;
  /** The run's total, in the same form. */
  readonly staged: string;
}

export interface ReconcileExample {
  /** `missing` is only in the source, `extra` only in the run, and `different` has other values there. */
  readonly kind: "missing" | "extra" | "different" | "without-parent";
  /** The row's table. */
  readonly table: string;
  /** The field that holds the table's rows. Empty for the root. */
  readonly path: string;
  /** Such as `OrderID = 7, Line = 2`. */
  readonly key: string;
}

/** Whether the source was written to after the run began. */
export type SourceChange = "changed" | "unchanged" | "unknown";

export interface BehindSync {
  /** A sentence: the log has a change that alters a document, the log cannot tell, or sync stopped partway. */
  readonly reason: string;
  /** The `sync` command that catches up. */
  readonly command: string;
}

export interface ReconcileResult {
  /** Whether every row and total is accounted for, nothing is hidden that the pipeline does not accept, and there is no `behindSync`. */
  readonly balanced: boolean;
  /** When counting began, which for a resumed reconcile is its first attempt. */
  readonly startedAt: string;
  /** When counting ended. */
  readonly finishedAt: string;
  /** The tables whose rows each belong in one place. */
  readonly tables: readonly ReconciledTable[];
  /** The tables whose rows are copied into any number of documents. */
  readonly lookups: readonly ReconciledLookup[];
  /** The sum of each mapped integer, decimal and money column, and a query's `totals`. */
  readonly totals: readonly ReconciledTotal[];
  /** What hid rows or values from the login, when the run began or when it was reconciled. */
  readonly restrictions: readonly Restriction[];
  /**
   * Set when the login could not find out about every restriction, when the run began or when it was reconciled.
   * It does not affect `balanced`.
   */
  readonly blindSpot?: string;
  /** Whether the source has `hiddenRows: allow`. */
  readonly allowsHiddenRows: boolean;
  /** Up to five keys for each table that does not balance. */
  readonly examples: readonly ReconcileExample[];
  /** Whether the source was written to after the run began. Only set when a count or a total differs. */
  readonly sourceChange?: SourceChange;
  /** Set by the `reconcile` command when the run is the one that sync has reached, and sync has not caught up. */
  readonly behindSync?: BehindSync;
}

/** The rows without a parent that no `orphans: allow` accepts. */
export function refusedOrphans({ tables, lookups }: Pick<ReconcileResult, "tables" | "lookups">): number {
  return sumOf([...tables, ...lookups], (each) => (each.allowsOrphans ? 0 : (each.withoutParent ?? 0)));
}

const place = { table: z.string(), path: z.string() };
const decimal = z.string().regex(/^-?\d+(\.\d+)?$/);

const RESULT_FORMAT: FileFormat<ReconcileResult> = {
  schema: z.object({
    balanced: z.boolean(),
    startedAt: z.iso.datetime(),
    finishedAt: z.iso.datetime(),
    tables: z.array(
      z
        .object({
          ...place,
          rows: count,
          inDocuments: count,
          filtered: count,
          withoutParent: count,
          unexplained: z.number().int(),
          rejected: count,
          allowsOrphans: z.boolean(),
        })
        .refine((row) => row.rows === row.inDocuments + row.filtered + row.withoutParent + row.unexplained),
    ),
    lookups: z.array(
      z.object({
        ...place,
        rows: count,
        inNoDocument: count,
        expectedCopies: count,
        stagedCopies: count,
        withoutParent: count.optional(),
        allowsOrphans: z.boolean().optional(),
        rejected: count,
      }),
    ),
    totals: z.array(z.object({ name: z.string(), source: decimal, staged: decimal })),
    restrictions: z.array(restrictionSchema),
    blindSpot: z.string().optional(),
    allowsHiddenRows: z.boolean(),
    examples: z.array(
      z.object({
        kind: z.enum(["missing", "extra", "different", "without-parent"]),
        ...place,
        key: z.string(),
      }),
    ),
    sourceChange: z.enum(["changed", "unchanged", "unknown"]).optional(),
    behindSync: z.object({ reason: z.string(), command: z.string() }).optional(),
  }),
};

/** Undefined when no reconcile has finished, or its file is damaged. Either way, reconciling again mends that. */
export function readReconcile(run: RunFolder): Promise<ReconcileResult | undefined> {
  return readState(run, RESULT_FILE, RESULT_FORMAT).catch(undefinedIfDamaged);
}

export function saveReconcile(run: RunFolder, result: ReconcileResult): Promise<void> {
  return writeState(run.store, RESULT_FILE, result);
}
