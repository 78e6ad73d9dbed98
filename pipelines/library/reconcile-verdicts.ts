import type { Written } from "../../shared/pipeline/written.js";
import { type ReconcileResult, saveReconcile } from "../../shared/run/reconcile-record.js";
import type { CompleteRun } from "../../shared/run/run.js";
import type { LibraryCall } from "./library-call.js";
import type { StoppedSync } from "./sync/behind.js";
import type { Options } from "./types.js";

export interface Counted {
  readonly call: LibraryCall;
  readonly run: CompleteRun;
  readonly result: ReconcileResult;
}

/**
 * Stores what the `reconcile` command finds. The result for a run that sync has made waits for the log, which is asked
 * once and after the last count, so that it shows a write during any of them.
 */
export class Verdicts {
  readonly #sync: StoppedSync | undefined;
  readonly #waiting: Counted[] = [];

  private constructor(sync: StoppedSync | undefined) {
    this.#sync = sync;
  }

  static async open(written: Written, options: Options): Promise<Verdicts> {
    // Every command imports this file, and few need the rest of sync.
    const { StoppedSync } = await import("./sync/behind.js");

    return new Verdicts(await StoppedSync.find(written, options));
  }

  /** `name` is the pipeline's in its set, and empty for a single one. */
  async add(name: string, counted: Counted): Promise<void> {
    if (this.#sync?.hasMade(name, counted.run)) this.#waiting.push(counted);
    else await store(counted);
  }

  async finish(): Promise<void> {
    if (this.#waiting.length === 0) return;

    const behindSync = await this.#sync?.findBehind();

    for (const { call, run, result } of this.#waiting)
      await store({ call, run, result: behindSync ? { ...result, balanced: false, behindSync } : result });
  }
}

async function store({ call, run, result }: Counted): Promise<void> {
  await call.locked(run, undefined, (locked) => saveReconcile(locked, result));
  call.record({ reconcile: { ...result, required: true } });
}
