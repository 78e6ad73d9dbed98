import { Counter, Gauge, Registry } from "prom-client";
import type { SyncProgress } from "../../shared/sync/sync-report.js";

const PREFIX = "sql2cosmos_sync_";
const STATES: readonly SyncProgress["state"][] = ["full-pass", "following", "retrying"];

const COUNTERS = [
  ["read", "documents_read_total", "Documents built from the source."],
  ["written", "documents_written_total", "Documents written to the target."],
  ["deleted", "documents_deleted_total", "Documents deleted from the target."],
  ["fullPasses", "full_passes_total", "Full passes."],
  ["requestCharge", "request_units_total", "Request units spent."],
] as const;

/** What a sync reports, as Prometheus metrics. */
export class SyncMetrics {
  readonly registry = new Registry();

  readonly #counters = COUNTERS.map(([total, name, help]) => ({
    total,
    counter: new Counter({ name: PREFIX + name, help, registers: [this.registry] }),
  }));

  readonly #state = this.#gauge("state", "1 for the state that sync is in.", ["state"]);
  readonly #rejected = this.#gauge(
    "rejected_records",
    "Records that the target lacks, or holds an old version of.",
  );
  readonly #lag = this.#gauge(
    "lag_seconds",
    "From commit to target, for the oldest change of the last cycle.",
  );
  readonly #held = this.#gauge("held_log_bytes", "The log that the server keeps for this sync.");
  readonly #followedAt = this.#gauge(
    "last_followed_timestamp_seconds",
    "When sync last made progress in the log.",
  );

  update(progress: SyncProgress): void {
    for (const { total, counter } of this.#counters) {
      counter.reset();
      counter.inc(progress[total]);
    }

    for (const state of STATES) this.#state.set({ state }, Number(state === progress.state));
    this.#rejected.set(progress.rejected);
    if (progress.heldBytes !== undefined) this.#held.set(progress.heldBytes);

    if (progress.state === "following") {
      this.#lag.set(progress.lagSeconds);
      this.#followedAt.setToCurrentTime();
    }
  }

  /** It has no value until it is set, since a lag of 0 would say that all is well. */
  #gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    const gauge = new Gauge({ name: PREFIX + name, help, labelNames, registers: [this.registry] });

    if (labelNames.length === 0) gauge.remove();
    return gauge;
  }
}
