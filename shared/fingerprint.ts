import { hash } from "node:crypto";

/** A short digest of plain data, safe in a path. It shows that two values differ without revealing them. */
export function fingerprint(value: unknown): string {
  return hash("sha256", JSON.stringify(value), "hex").slice(0, 16);
}

/** 132 bits of a line's SHA-256: enough that equal hashes mean equal lines. Stored in ledgers, so it must not change. */
export function contentHash(line: string | Buffer): string {
  return hash("sha256", line, "base64url").slice(0, 22);
}
