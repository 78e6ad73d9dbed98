// A client cannot ask how many RU a range has for it: Entra ID may not read the throughput, and other clients use an
// unknown share. So the rate is measured. A throttled range has no RU left, so what it served between the ends of two
// throttles is the rate that is available to us. We send slightly more than that, and speed up once throttling stops.

import { sumOf } from "../../sum-of.js";
import { TokenBucket } from "./token-bucket.js";

const HEADROOM = 1.003;
/**
 * After this long without a throttle the rate has doubled. It grows by 4% in the first two seconds, and a
 * hundredfold in about five, which recovers from a measurement that was too low.
 */
const DOUBLED_MILLIS = 3500;
const GROWTH_STEEPNESS = 5;

const MIN_MEASURE_MILLIS = 300;
/** In a longer interval we may have sent less than the range could serve, so only its last second is measured. */
const MAX_MEASURE_MILLIS = 1200;
/** If a range was idle for this long, the interval does not show what it can serve and is not measured. */
const IDLE_MILLIS = 300;
/** One late answer spoils a measurement, so the median of this many is used. */
const MEASUREMENTS = 3;
const MIN_RU_PER_SECOND = 100;

/**
 * The service's retry-after may be one millisecond, which frees enough for only one operation. So the pause grows
 * with the number of throttled operations.
 */
const PAUSE_MILLIS_PER_THROTTLED = 3;
/**
 * The range has RU again a round trip before our next request reaches it. So our bucket starts to refill a round trip,
 * and this much more, before a pause ends.
 */
const EARLY_REFILL_MILLIS = 50;

const MAX_REQUESTS_IN_FLIGHT = 16;
/** Whatever is in flight when a range first runs out of RU is throttled, so a small window grows slowly. */
const MIN_ANSWERS_TO_GROW = 8;

export interface Outcome {
  readonly estimate: number;
  readonly requestCharge: number;
  readonly operations: number;
  readonly throttled: number;
  readonly retryAfterMillis: number;
}

/** Decides when one range may be sent its next request. */
export class Pacer {
  readonly #bucket = new TokenBucket(() => this.#rate());

  /** When each request in flight was sent. Answers are taken to come in that order. */
  readonly #inFlight: number[] = [];
  #roundTripMillis = 0;
  /** How many requests may be in flight. Grows by at most one each round trip. */
  #window = 1;
  #pausedUntil = 0;
  #answeredAt = 0;
  #failures = 0;

  #measurements: number[] = [];
  #measuredRuPerSecond: number | undefined;
  #throttledAt = 0;
  /** When the throttle ended that began the current measuring interval. */
  #intervalStart: number | undefined;
  #intervalCharge = 0;
  #intervalServed = 0;
  /** Set when the range served nothing between two throttles. Such an interval is not used to measure its rate. */
  #isFullyThrottled = false;
  readonly #recent = new RecentCharges();

  get ruPerSecond(): number {
    return this.#bucket.ruPerSecond;
  }

  /** 0 when a request may go; infinite until one in flight is answered. */
  waitMillis(): number {
    if (this.#inFlight.length + 1 > this.#window) return Number.POSITIVE_INFINITY;

    return Math.max(0, this.#pausedUntil - performance.now(), this.#bucket.waitMillis());
  }

  sent(estimate: number): void {
    const idleMillis = performance.now() - Math.max(this.#answeredAt, this.#pausedUntil);

    if (this.#inFlight.length === 0 && idleMillis > IDLE_MILLIS) {
      this.#intervalStart = undefined;
      // Time without requests says nothing about throttling, so the rate does not grow in it.
      this.#throttledAt += idleMillis;
    }

    this.#inFlight.push(performance.now());
    this.#bucket.spend(estimate);
  }

  answered({ estimate, requestCharge, operations, throttled, retryAfterMillis }: Outcome): void {
    const wasFull = this.#inFlight.length + 1 > this.#window;

    // A throttled operation keeps its share of the estimate: the rate limits what is offered, not what is served.
    this.#settle(requestCharge - estimate * (1 - throttled / operations));
    this.#recent.add(requestCharge);
    this.#intervalCharge += requestCharge;
    this.#intervalServed += operations - throttled;
    this.#isFullyThrottled &&= throttled === operations;
    this.#failures = 0;

    // Without a measured rate, the window is the only limit on what is sent.
    const isOverrun =
      (this.#measuredRuPerSecond === undefined || this.#isFullyThrottled) && throttled * 2 >= operations;

    if (isOverrun) this.#window = Math.max(1, this.#window / 2);
    else if (wasFull)
      this.#window = Math.min(
        MAX_REQUESTS_IN_FLIGHT,
        this.#window + 1 / Math.max(MIN_ANSWERS_TO_GROW, Math.floor(this.#window)),
      );

    if (throttled > 0) {
      this.#measure(this.#answeredAt + retryAfterMillis);
      this.#pause(Math.max(retryAfterMillis, throttled * PAUSE_MILLIS_PER_THROTTLED));
    }
  }

  /** A request failed as a whole. Requests that fail at the same time count as one failure for the backoff. */
  failed(estimate: number, waitAfter: (failures: number) => number): void {
    this.#settle(-estimate);
    this.#intervalStart = undefined;
    this.#window = Math.max(1, this.#window / 2);

    if (this.#answeredAt >= this.#pausedUntil) this.#pause(waitAfter(++this.#failures));
  }

  #settle(requestUnits: number): void {
    this.#answeredAt = performance.now();
    this.#roundTripMillis = this.#answeredAt - (this.#inFlight.shift() as number);
    this.#bucket.spend(requestUnits);
  }

  #pause(millis: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, this.#answeredAt + millis);

    // Otherwise the bucket would fill during the pause, and the burst after it would be throttled again.
    this.#bucket.stopRefillUntil(this.#pausedUntil - this.#roundTripMillis - EARLY_REFILL_MILLIS);
  }

  #measure(throttleEnd: number): void {
    const millis = throttleEnd - (this.#intervalStart ?? Number.NEGATIVE_INFINITY);
    if (millis < MIN_MEASURE_MILLIS && this.#measuredRuPerSecond !== undefined) return;

    this.#isFullyThrottled = this.#intervalServed === 0;

    const isMeasurable = millis >= MIN_MEASURE_MILLIS && millis <= MAX_MEASURE_MILLIS;
    const rate = isMeasurable
      ? (this.#intervalCharge / millis) * 1000
      : this.#recent.inSecondBefore(throttleEnd);

    if (rate !== undefined && !this.#isFullyThrottled) {
      // After a long time without a throttle, the earlier measurements are out of date.
      const earlier = millis > DOUBLED_MILLIS ? [] : this.#measurements;

      this.#measurements = [...earlier, rate].slice(-MEASUREMENTS);
      this.#measuredRuPerSecond = Math.max(MIN_RU_PER_SECOND, median(this.#measurements));
      this.#throttledAt = throttleEnd;
    }

    this.#intervalStart = throttleEnd;
    this.#intervalCharge = 0;
    this.#intervalServed = 0;
  }

  #rate(): number | undefined {
    if (this.#measuredRuPerSecond === undefined) return undefined;

    const unthrottledMillis = Math.max(0, performance.now() - this.#throttledAt);
    const doublings = (unthrottledMillis / DOUBLED_MILLIS) ** GROWTH_STEEPNESS;

    return this.#measuredRuPerSecond * HEADROOM * 2 ** doublings;
  }
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] as number;
}

/** The charges of the second before the last answer. */
class RecentCharges {
  readonly #charges: { readonly at: number; readonly requestCharge: number }[] = [];

  /** Undefined unless there were several answers, since one alone says too little about a rate. */
  inSecondBefore(end: number): number | undefined {
    const charges = this.#charges.filter(({ at }) => at >= end - 1000);

    return charges.length > 1 ? sumOf(charges, ({ requestCharge }) => requestCharge) : undefined;
  }

  add(requestCharge: number): void {
    const now = performance.now();

    this.#charges.push({ at: now, requestCharge });
    this.#charges.splice(
      0,
      this.#charges.findIndex(({ at }) => at >= now - 1000),
    );
  }
}
