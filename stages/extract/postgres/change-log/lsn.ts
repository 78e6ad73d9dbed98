// A log sequence number is a byte's place in the write-ahead log (WAL). PostgreSQL writes it as "16/B374D848".

export function parseLsn(text: string): bigint {
  const [high = "", low = ""] = text.split("/");

  return BigInt(`0x${high}${low.padStart(8, "0")}`);
}

export function formatLsn(lsn: bigint): string {
  return `${(lsn >> 32n).toString(16)}/${(lsn & 0xffff_ffffn).toString(16)}`.toUpperCase();
}

export function bytesBetween(from: string, to: string): number {
  return Number(parseLsn(to) - parseLsn(from));
}

/** The place that many bytes after `from`, or `end` if that comes first. */
export function stepTowards(from: string, end: string, bytes: number): string {
  return bytesBetween(from, end) <= bytes ? end : formatLsn(parseLsn(from) + BigInt(bytes));
}
