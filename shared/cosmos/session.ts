// Under session consistency a replica may answer a read with old data, unless the request carries the token that the
// write was answered with. The SDK would keep those tokens, but the writes do not go through it.

export const SESSION_HEADER = "x-ms-session-token";

/** `RANGE:VERSION#LSN`, followed in a multi-region account by each region's progress. */
const TOKEN = /^([^:]+):((-?\d+)#(\d+).*)$/;

/** A gateway refuses a request whose headers are too large. */
const MAX_HEADER_CHARACTERS = 8000;

interface Progress {
  readonly version: number;
  readonly lsn: number;
  readonly text: string;
}

/** By container. They outlive a connection, because the load and the verify of one `run` each open their own. */
const sessions = new Map<string, Session>();

export function sessionOf(address: string, identity: string): Session {
  const key = `${address} ${identity}`;
  const session = sessions.get(key) ?? new Session();

  sessions.set(key, session);
  return session;
}

/** The newest session token of each partition key range. */
export class Session {
  readonly #byRange = new Map<string, Progress>();

  record(header: unknown): void {
    if (typeof header !== "string") return;

    for (const token of header.split(",")) {
      const [, rangeId, text, version, lsn] = TOKEN.exec(token.trim()) ?? [];
      if (rangeId && text) this.#advance(rangeId, { version: Number(version), lsn: Number(lsn), text });
    }
  }

  /** A range that came from a split goes on from where its parent was. */
  inherit(ranges: readonly { readonly id: string; readonly parents?: readonly string[] }[]): void {
    for (const { id, parents = [] } of ranges) {
      for (const parent of parents) {
        const progress = this.#byRange.get(parent);
        if (progress) this.#advance(id, progress);
      }
    }
  }

  tokenFor(rangeId: string): string | undefined {
    const progress = this.#byRange.get(rangeId);

    return progress && `${rangeId}:${progress.text}`;
  }

  /** For a request that the gateway routes. Undefined when there are no tokens, or too many to send. */
  tokenForAll(): string | undefined {
    const tokens = [...this.#byRange.keys()].map((rangeId) => this.tokenFor(rangeId)).join(",");

    return tokens !== "" && tokens.length <= MAX_HEADER_CHARACTERS ? tokens : undefined;
  }

  /** Answers arrive in any order, so an older token must not replace a newer one. */
  #advance(rangeId: string, next: Progress): void {
    const known = this.#byRange.get(rangeId);

    if (!known || (next.version - known.version || next.lsn - known.lsn) > 0)
      this.#byRange.set(rangeId, next);
  }
}
