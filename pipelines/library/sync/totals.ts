import { sumOf } from "../../../shared/run/format.js";
import type { SyncProgress, SyncResult } from "../../../shared/sync/sync-report.js";
import type { Counts } from "../../../stages/sync/follower.js";
import type { Result } from "../types.js";

type MemberTotals = { -readonly [Key in keyof Counts]-?: number } & { rejected: number };

/** What one call of sync has done so far. */
export class Totals {
  readonly #members = new Map<string, MemberTotals>();
  readonly #startedAt = performance.now();
  readonly #onProgress: (event: SyncProgress) => void;
  state: SyncProgress["state"] = "following";
  runId: string | null = null;
  fullPasses = 0;
  lagSeconds = 0;
  heldBytes: number | undefined;

  constructor(names: readonly string[], onProgress: (event: SyncProgress) => void) {
    for (const name of names)
      this.#members.set(name, { read: 0, written: 0, deleted: 0, rejected: 0, requestCharge: 0 });
    this.#onProgress = onProgress;
  }

  add(name: string, { read = 0, written = 0, deleted = 0, requestCharge = 0 }: Counts): void {
    const totals = this.#members.get(name) as MemberTotals;

    totals.read += read;
    totals.written += written;
    totals.deleted += deleted;
    totals.requestCharge += requestCharge;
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
      ...this.#sum([...this.#members.values()]),
    });
  }

  get result(): Result {
    const whole = this.#resultOf([...this.#members.values()]);
    if (this.#members.has("")) return whole;

    const results = [...this.#members].map(([name, totals]) => [name, this.#resultOf([totals])]);
    return { ...whole, pipelines: Object.fromEntries(results) };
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
      requestCharge: Math.round(sum("requestCharge") * 100) / 100,
    };
  }
}
