import { type Context, notify } from "../../../shared/context.js";
import type { ChangeLog, Position } from "../../../shared/sync/change-log.js";

const LOOK_EVERY_MILLIS = 60_000;
const WARN_EVERY_MILLIS = 3600e3;

/** Asks now and then what the server holds for a sync, and passes its warnings on. */
export class LogWatch {
  readonly #log: ChangeLog;
  readonly #context: Context;
  #lookedAt = -Infinity;
  #warnedAt = -Infinity;
  #warnings = 0;
  heldBytes: number | undefined;
  lagSeconds: number | undefined;

  constructor(log: ChangeLog, context: Context) {
    this.#log = log;
    this.#context = context;
  }

  async lookIfDue(position: Position): Promise<void> {
    const now = performance.now();
    if (now - this.#lookedAt < LOOK_EVERY_MILLIS) return;

    this.#lookedAt = now;

    const { heldBytes, lagSeconds, warnings } = await this.#log.status(position, this.#context.signal);
    const isNews = warnings.length > this.#warnings || now - this.#warnedAt > WARN_EVERY_MILLIS;

    this.heldBytes = heldBytes;
    this.lagSeconds = lagSeconds;
    this.#warnings = warnings.length;
    if (!isNews) return;

    this.#warnedAt = now;
    for (const warning of warnings) notify(this.#context, warning);
  }

  /** The log grows most while no cycle runs, as during a full pass. */
  async during<T>(position: Position, work: () => Promise<T>): Promise<T> {
    let looking: Promise<void> | undefined;

    const timer = setInterval(() => {
      looking = this.lookIfDue(position).catch(() => {});
    }, LOOK_EVERY_MILLIS / 4);

    try {
      return await work();
    } finally {
      clearInterval(timer);
      await looking;
    }
  }
}
