import { add, type Decimal, parseDecimal, ZERO } from "../../shared/reconcile/decimal.js";

// Declared here, because imported constants made the loop below measurably slower.
const MINUS = 0x2d;
const POINT = 0x2e;
const DIGIT_ZERO = 0x30;

/** A whole number of this many digits, added to one below `MAX_PENDING`, is still a safe integer. */
const MAX_SHORT_DIGITS = 15;
const MAX_PENDING = 2 ** 52;

/** Adds decimal texts without rounding. Short ones are added as whole units, since a BigInt for each is slow. */
export class ExactSum {
  /** By scale. */
  readonly #pendingUnits = new Float64Array(MAX_SHORT_DIGITS + 1);
  #sum = ZERO;

  addOne(): void {
    this.#addUnits(1, 0);
  }

  /** Text that is no number adds nothing. */
  addText(bytes: Buffer, start: number, end: number): void {
    const isNegative = bytes[start] === MINUS;
    let isShort = end - start <= MAX_SHORT_DIGITS;
    let units = 0;
    let point = -1;

    for (let at = isNegative ? start + 1 : start; isShort && at < end; at++) {
      const digit = (bytes[at] as number) - DIGIT_ZERO;

      if (digit >= 0 && digit <= 9) units = units * 10 + digit;
      else if (bytes[at] === POINT && point < 0) point = at;
      else isShort = false;
    }

    if (isShort) this.#addUnits(isNegative ? -units : units, point < 0 ? 0 : end - point - 1);
    else this.#sum = add(this.#sum, parseDecimal(bytes.toString("latin1", start, end)) ?? ZERO);
  }

  get value(): Decimal {
    return this.#pendingUnits.reduce(
      (sum, units, scale) => add(sum, { units: BigInt(units), scale }),
      this.#sum,
    );
  }

  #addUnits(units: number, scale: number): void {
    const pending = (this.#pendingUnits[scale] as number) + units;
    const isFull = Math.abs(pending) >= MAX_PENDING;

    if (isFull) this.#sum = add(this.#sum, { units: BigInt(pending), scale });
    this.#pendingUnits[scale] = isFull ? 0 : pending;
  }
}
