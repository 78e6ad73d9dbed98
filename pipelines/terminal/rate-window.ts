const SAMPLE_MILLIS = 500;
const WINDOW_MILLIS = 10_000;

/** What earlier attempts did is reported in the first moments, and is not speed. */
const SETTLING_MILLIS = 100;

interface Sample<T> {
  readonly at: number;
  readonly totals: T;
}

/** Running totals over the last ten seconds or so, and how fast they grow. Times are in milliseconds. */
export class RateWindow<T> {
  readonly #openedAt: number;
  #samples: Sample<T>[];
  #latest: Sample<T>;

  constructor(totals: T, at: number) {
    this.#openedAt = at;
    this.#latest = { at, totals };
    this.#samples = [this.#latest];
  }

  get latest(): T {
    return this.#latest.totals;
  }

  get latestAt(): number {
    return this.#latest.at;
  }

  add(totals: T, at: number): void {
    this.#latest = { at, totals };

    if (at - this.#openedAt < SETTLING_MILLIS) this.#samples = [this.#latest];
    if (at - (this.#samples.at(-1)?.at ?? 0) < SAMPLE_MILLIS) return;

    // One sample from before the window stays, so that reports which are far apart have a rate too.
    this.#samples.push(this.#latest);
    while (at - (this.#samples[1]?.at ?? at) >= WINDOW_MILLIS) this.#samples.shift();
  }

  /** Undefined until there is enough to go by. With a later `until`, the time without reports counts too. */
  perSecond(amount: (totals: T) => number, until = this.#latest.at): number | undefined {
    const [oldest] = this.#samples;
    if (!oldest || until - oldest.at < SAMPLE_MILLIS) return undefined;

    return Math.max(0, (1000 * (amount(this.latest) - amount(oldest.totals))) / (until - oldest.at));
  }
}
