// Whole numbers as decimal digits in bytes, without a string between.

const ZERO = 0x30;

export const MAX_DIGITS = 16;

export function numberIn(bytes: Buffer, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) value = 10 * value + ((bytes[at] as number) - ZERO);

  return value;
}

/** Returns the position after the digits. */
export function writeNumber(bytes: Buffer, start: number, value: number): number {
  let end = start + 1;
  for (let limit = 10; limit <= value; limit *= 10) end++;

  for (let at = end - 1, rest = value; at >= start; at--) {
    const tens = Math.floor(rest / 10);

    bytes[at] = ZERO + (rest - 10 * tens);
    rest = tens;
  }

  return end;
}
