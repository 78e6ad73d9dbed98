import type { StageProgress } from "../../../shared/context.js";
import { roundCharge } from "../../../shared/cosmos/request-charge.js";
import { sumOf } from "../../../shared/sum-of.js";
import type { SyncProgress, SyncResult } from "../../../shared/sync/sync-report.js";
import type { Counts } from "../../../stages/sync/follower.js";
import type { Result } from "../types.js";

type MemberTotals = { -readonly [Key in keyof Counts]-?: number } & { rejected: number };

function noTotals(): MemberTotals {
  return { read: 0, written: 0, deleted: 0, rejected: 0, requestCharge: 0 };
}

/** What one call of sync has done so far. */
export class Totals {
  readonly #members = new Map<string, MemberTotals>();
  /** By run id. The progress of a set does not tell its members apart, so these count only in the whole. */
  readonly #unfinishedPasses = new Map<string, MemberTotals>();
  readonly #startedAt = performance.now();
  readonly #onProgress: (event: SyncProgress) => void;
  state: SyncProgress["state"] = "following";
  runId: string | null = null;
  fullPasses = 0;
  lagSeconds = 0;
  heldBytes: number | undefined;

  constructor(names: readonly string[], onProgress: (event: SyncProgress) => void) {
    for (const name of names) this.#members.set(name, noTotals());
    this.#onProgress = onProgress;
  }

  add(name: string, { read = 0, written = 0, deleted = 0, requestCharge = 0 }: Counts): void {
    const totals = this.#members.get(name) as MemberTotals;

    totals.read += read;
    totals.written += written;
    totals.deleted += deleted;
    totals.requestCharge += requestCharge;
  }

  notePassProgress(runId: string, { stage, documents, written = 0, requestCharge = 0 }: StageProgress): void {
    const pass = this.#unfinishedPasses.get(runId) ?? noTotals();

    if (stage === "extract") pass.read = Math.max(pass.read, documents);

    if (stage === "load") {
      pass.written = Math.max(pass.written, written);
      pass.requestCharge = Math.max(pass.requestCharge, requestCharge);
    }

    this.#unfinishedPasses.set(runId, pass);
    this.report();
  }

  /** For when the members' own counts take its place. */
  forgetPassProgress(runId: string): void {
    this.#unfinishedPasses.delete(runId);
  }

  setRejected(name: string, rejected: number): void {
    const totals = this.#members.get(name);

    if (totals) totals.rejected = rejected;
  }

  report(state = this.state): void {
    this.state = state;
    this.#onProgress({
      type: "sync",
      state,
      heldBytes: this.heldBytes,
      ...this.#sum(this.#all),
    });
  }

  get result(): Result {
    const whole = this.#resultOf(this.#all);
    if (this.#members.has("")) return whole;

    const results = [...this.#members].map(([name, totals]) => [name, this.#resultOf([totals])]);
    return { ...whole, pipelines: Object.fromEntries(results) };
  }

  get #all(): MemberTotals[] {
    return [...this.#members.values(), ...this.#unfinishedPasses.values()];
  }

  #resultOf(members: readonly MemberTotals[]): Result {
    const sync = this.#sum(members);

    return {
      runId: this.runId,
      ok: sync.rejected === 0,
      seconds: Math.round(performance.now() - this.#startedAt) / 1000,
      sync,
    };
  }

  #sum(members: readonly MemberTotals[]): SyncResult {
    const sum = (key: keyof MemberTotals): number => sumOf(members, (totals) => totals[key]);

    return {
      read: sum("read"),
      written: sum("written"),
      deleted: sum("deleted"),
      rejected: sum("rejected"),
      fullPasses: this.fullPasses,
      lagSeconds: Math.round(this.lagSeconds * 1000) / 1000,
      requestCharge: roundCharge(sum("requestCharge")),
    };
  }
}
