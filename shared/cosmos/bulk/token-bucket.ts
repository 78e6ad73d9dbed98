/** The bucket's capacity, in seconds of its rate. */
const BURST_SECONDS = 0.25;
/** A wait is capped, because the rate may change meanwhile. */
const MAX_WAIT_MILLIS = 1000;

/**
 * A token bucket of request units. The cost of a request is known only afterwards, so the balance may go negative,
 * and work may start whenever it is not.
 */
export class TokenBucket {
  readonly #ruPerSecond: () => number | undefined;
  #balance = 0;
  #updatedAt = performance.now();

  /** Undefined means no limit. */
  constructor(ruPerSecond: () => number | undefined) {
    this.#ruPerSecond = ruPerSecond;
  }

  get ruPerSecond(): number {
    return this.#ruPerSecond() ?? Number.POSITIVE_INFINITY;
  }

  /** 0 when work may start; otherwise when to ask again. The work may be allowed a debt of some seconds of the rate. */
  waitMillis(debtSeconds = 0): number {
    const rate = this.#refill();

    return Math.min(MAX_WAIT_MILLIS, Math.max(0, -this.#balance / rate - debtSeconds) * 1000);
  }

  /** A negative amount gives back what was estimated too high. */
  spend(requestUnits: number): void {
    this.#refill();
    this.#balance -= requestUnits;
  }

  /** Nothing is added to the balance until this time, as `performance.now()` counts it. */
  stopRefillUntil(time: number): void {
    this.#refill();
    this.#updatedAt = Math.max(this.#updatedAt, time);
  }

  #refill(): number {
    const now = Math.max(performance.now(), this.#updatedAt);
    const rate = this.ruPerSecond;
    const seconds = (now - this.#updatedAt) / 1000;

    this.#updatedAt = now;
    this.#balance = Number.isFinite(rate)
      ? Math.min(this.#balance + rate * seconds, rate * BURST_SECONDS)
      : 0;

    return rate;
  }
}

/**
 * One user's access to a bucket that several draw from. A user within its fair share goes first, so that a busy one
 * cannot keep the others waiting. What the others leave is anybody's.
 */
export class BucketShare extends TokenBucket {
  readonly #whole: TokenBucket;
  readonly #fairShare: TokenBucket;

  constructor(whole: TokenBucket, users: number) {
    super(() => whole.ruPerSecond);
    this.#whole = whole;
    this.#fairShare = new TokenBucket(() => whole.ruPerSecond / users);
  }

  override waitMillis(): number {
    const withinShare = Math.max(this.#fairShare.waitMillis(), this.#whole.waitMillis(BURST_SECONDS));

    return Math.min(withinShare, this.#whole.waitMillis());
  }

  override spend(requestUnits: number): void {
    this.#whole.spend(requestUnits);
    this.#fairShare.spend(requestUnits);
  }
}
