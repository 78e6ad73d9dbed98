// A lock that needs only "create unless it exists", so that it works the same in a folder and in Blob Storage.
//
// The lock's folder holds numbered claims, and the highest one is current. Its holder rewrites it every two seconds,
// as a heartbeat. A claim ends when it is marked released, when its process is gone, or when another process has
// watched it for twelve seconds without a heartbeat. That needs no comparison of two machines' clocks. The next holder
// creates the next number.

import { randomUUID } from "node:crypto";
import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { codeOf, StoppedError } from "../errors.js";
import { sleep } from "../retry.js";
import { listFiles, readText, writeFile } from "./files.js";
import type { Store, StoredFile } from "./store.js";

const HEARTBEAT_MILLIS = 2000;
const WATCH_MILLIS = 200;
export const STALE_MILLIS = 12_000;

/**
 * A claim this old is dead even if the clocks disagree, because Azure Storage refuses a client whose clock is 15
 * minutes off.
 */
const MAX_CLAIM_AGE_MILLIS = 20 * 60_000;

interface Claim {
  readonly number: number;
  readonly released: boolean;
  readonly beatAt: number;
}

/** The highest claim among the files of one lock's folder. */
export function currentClaim(files: readonly StoredFile[]): Claim {
  let current: Claim = { number: 0, released: true, beatAt: 0 };

  for (const { path, modifiedAt } of files) {
    const match = /\/(\d+)\.(claim|released)$/.exec(path);
    const claim = {
      number: Number(match?.[1]),
      released: match?.[2] === "released",
      beatAt: modifiedAt,
    };

    if (claim.number > current.number || (claim.number === current.number && claim.released)) current = claim;
  }

  return current;
}

/** Identifies this host, boot and container. A process id can be checked only where all three are the same. */
function processSpace(): string {
  try {
    const boot = readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim();
    return `${hostname()} ${boot} ${readlinkSync("/proc/self/ns/pid")}`;
  } catch {
    return hostname();
  }
}

function claimText(): string {
  return JSON.stringify({ space: processSpace(), pid: process.pid, beat: randomUUID() });
}

function isProcessGone(text: string): boolean {
  try {
    const { space, pid } = JSON.parse(text);
    if (space === processSpace()) process.kill(pid, 0);

    return false;
  } catch (error) {
    return codeOf(error) === "ESRCH";
  }
}

/** Watches the current claim. Returns it once it has ended, or undefined as soon as its holder sends a heartbeat. */
async function endedClaim(store: Store, folder: string, signal: AbortSignal): Promise<Claim | undefined> {
  const watchedSince = performance.now();
  let first: string | undefined;

  for (; ; await sleep(WATCH_MILLIS, signal)) {
    const claim = currentClaim(await listFiles(store, folder));
    if (claim.released) return claim;

    const text = (await readText(store, `${folder}/${claim.number}.claim`)) ?? "";
    if (isProcessGone(text) || Date.now() - claim.beatAt > MAX_CLAIM_AGE_MILLIS) return claim;

    first ??= text;
    if (text !== first) return undefined;
    if (performance.now() - watchedSince > STALE_MILLIS) return claim;
  }
}

/** Whether a live process holds the lock. Writes nothing. */
export async function isHeld(store: Store, folder: string, signal: AbortSignal): Promise<boolean> {
  return (await endedClaim(store, folder, signal)) === undefined;
}

/**
 * Whether the lock is free. A stale claim is marked released, so that a holder which was only suspended stops when
 * it wakes.
 */
export async function ensureFree(store: Store, folder: string, signal: AbortSignal): Promise<boolean> {
  const claim = await endedClaim(store, folder, signal);
  if (claim && !claim.released) await writeFile(store, `${folder}/${claim.number}.released`, "\n");

  return claim !== undefined;
}

export class Lock {
  readonly #store: Store;
  readonly #folder: string;
  readonly #number: number;
  readonly #lost = new AbortController();
  readonly #timer: NodeJS.Timeout;
  #confirmedAt = Date.now();
  #pendingHeartbeat: Promise<void> | undefined;

  private constructor(store: Store, folder: string, number: number) {
    this.#store = store;
    this.#folder = folder;
    this.#number = number;

    // A failed heartbeat is ignored until the next one. `confirm` stops a holder from writing if they keep failing.
    this.#timer = setInterval(() => this.#heartbeat().catch(() => {}), HEARTBEAT_MILLIS).unref();
  }

  /** Undefined when a living process holds the lock. */
  static async acquire(store: Store, folder: string, signal: AbortSignal): Promise<Lock | undefined> {
    for (;;) {
      const ended = await endedClaim(store, folder, signal);
      if (!ended) return undefined;

      const number = ended.number + 1;
      if (!(await store.create(`${folder}/${number}.claim`, claimText()))) continue;

      // A slow process can create a number that others have used and cleared since.
      const files = await listFiles(store, folder);
      const current = currentClaim(files);
      if (current.number !== number || current.released) continue;

      const older = files.filter(({ path }) => path.startsWith(`${folder}/${ended.number}.`));
      await Promise.all(older.map(({ path }) => store.remove(path)));

      return new Lock(store, folder, number);
    }
  }

  /** Aborts when another process has taken over. */
  get signal(): AbortSignal {
    return this.#lost.signal;
  }

  /** Throws unless the lock is still ours. Call it before every change that the lock protects. */
  async confirm(): Promise<void> {
    if (Date.now() - this.#confirmedAt > STALE_MILLIS / 2) await this.#heartbeat();

    this.signal.throwIfAborted();
  }

  /** Stops the heartbeat without another write, for when the lock's folder is about to be deleted. */
  async abandon(): Promise<void> {
    clearInterval(this.#timer);
    await this.#pendingHeartbeat?.catch(() => {});
    this.#lost.abort(new StoppedError("The lock was given up."));
  }

  /** Never throws. If the claim cannot be marked released, it expires by itself. */
  async release(): Promise<void> {
    const wasOurs = !this.signal.aborted;
    await this.abandon();

    if (wasOurs)
      await writeFile(this.#store, `${this.#folder}/${this.#number}.released`, "\n").catch(() => {});
  }

  #heartbeat(): Promise<void> {
    this.#pendingHeartbeat ??= this.#renew().finally(() => {
      this.#pendingHeartbeat = undefined;
    });

    return this.#pendingHeartbeat;
  }

  async #renew(): Promise<void> {
    const startedAt = Date.now();
    const current = currentClaim(await listFiles(this.#store, this.#folder));

    if (current.number !== this.#number || current.released) {
      this.#lost.abort(
        new StoppedError("Another process took the run over while this one was not responding.", {
          hint: "Let that process finish. What this one had saved is kept.",
        }),
      );
      return;
    }

    await writeFile(this.#store, `${this.#folder}/${this.#number}.claim`, claimText());
    this.#confirmedAt = startedAt;
  }
}
