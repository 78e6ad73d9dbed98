import type { Context } from "../../shared/context.js";
import type { SourceSettings } from "../../shared/pipeline/pipeline.js";
import type { OpenOptions } from "./open-options.js";
import type { Source } from "./source.js";
import { SourceRetries } from "./source-retries.js";

const DEFAULT_RETRIES = 5;

/** Each kind of source brings a driver of its own, which is loaded only when it is used. */
async function open(settings: SourceSettings, context: Context, options: OpenOptions): Promise<Source> {
  switch (settings.type) {
    case "files":
      return (await import("./files/open-files-source.js")).openFilesSource(settings, context, options);
    case "delta":
      return (await import("./delta/open-delta-source.js")).openDeltaSource(settings, context);
    case "cosmos":
      return (await import("./cosmos/open-cosmos-source.js")).openCosmosSource(settings, context);
    case "sqlserver":
    case "postgres":
      return (await import("./sql/open-sql-source.js")).openSqlSource(settings, context, options);
  }
}

/** A source that is opened when first needed, and can be closed as soon as it no longer is. */
export class LazySource {
  readonly #settings: SourceSettings;
  readonly #context: Context;
  readonly #retries: number;
  readonly #options: OpenOptions;
  #source: Source | undefined;

  constructor(settings: SourceSettings, context: Context, options: OpenOptions = {}) {
    this.#options = options;
    this.#settings = settings;
    this.#context = context;
    this.#retries = options.retries ?? ("retries" in settings ? settings.retries : DEFAULT_RETRIES);
  }

  get ifOpen(): Source | undefined {
    return this.#source;
  }

  async open(): Promise<Source> {
    const retries = new SourceRetries(this.#retries, this.#context);

    try {
      this.#source ??= await retries.attempt(() => open(this.#settings, this.#context, this.#options));
    } catch (error) {
      throw this.#options.explain?.(error) ?? error;
    }

    return this.#source;
  }

  async close(): Promise<void> {
    const source = this.#source;
    this.#source = undefined;

    await source?.close();
  }
}
