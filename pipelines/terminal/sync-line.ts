import type { SyncProgress } from "../../shared/sync/sync-report.js";
import { formatBytes, formatDuration, formatNumber } from "../../shared/wording.js";

const SAMPLE_MILLIS = 500;
const RATE_MILLIS = 10_000;

interface Sample {
  readonly at: number;
  readonly progress: SyncProgress;
}

/** The facts on the live line of a sync that is between two full passes. */
export class SyncLine {
  #latest: Sample;
  readonly #samples: Sample[];

  constructor(progress: SyncProgress, at = performance.now()) {
    this.#latest = { at, progress };
    this.#samples = [this.#latest];
  }

  update(progress: SyncProgress, at = performance.now()): void {
    this.#latest = { at, progress };
    if (at - (this.#samples.at(-1)?.at ?? 0) < SAMPLE_MILLIS) return;

    // One sample from before the window stays, so that cycles which are far apart have a rate too.
    this.#samples.push(this.#latest);
    while (at - (this.#samples[1]?.at ?? at) >= RATE_MILLIS) this.#samples.shift();
  }

  /** The most important first, since a narrow terminal drops the last. */
  facts(): string[] {
    const { state, lagSeconds, written, deleted, rejected, heldBytes } = this.#latest.progress;

    return [
      state === "retrying" ? "retrying after a fault" : `lag ${formatDuration(lagSeconds)}`,
      ...(rejected > 0 ? [`${formatNumber(rejected)} rejected`] : []),
      ...(state === "retrying" ? [] : this.#rates()),
      `${formatNumber(written)} written`,
      `${formatNumber(deleted)} deleted`,
      ...(heldBytes === undefined ? [] : [`${formatBytes(heldBytes)} of log held`]),
    ];
  }

  #rates(): string[] {
    const { at, progress: now } = this.#latest;
    const [oldest] = this.#samples;
    if (!oldest || at - oldest.at < SAMPLE_MILLIS) return [];

    const perSecond = (amount: number): string => formatNumber((1000 * amount) / (at - oldest.at));
    const { written, deleted, requestCharge } = oldest.progress;

    return [
      `${perSecond(now.written + now.deleted - written - deleted)}/s`,
      `${perSecond(now.requestCharge - requestCharge)} RU/s`,
    ];
  }
}
