import { resolve } from "node:path";
import { command, type Given, option } from "../../shared/caller.js";
import { type Context, notify } from "../../shared/context.js";
import { UsageError } from "../../shared/errors.js";
import { type GuardChoices, requireKnownGuards } from "../../shared/guards.js";
import { csvKeysOf } from "../../shared/pipeline/csv-keys.js";
import type { Pipeline, SourceSettings } from "../../shared/pipeline/pipeline.js";
import { type Need, requireValid } from "../../shared/pipeline/read-pipeline.js";
import { withLines } from "../../shared/pipeline/source-mistakes.js";
import { readWritten, type Written } from "../../shared/pipeline/written.js";
import { LoadHistory } from "../../shared/run/load-history.js";
import { Ownership } from "../../shared/run/ownership.js";
import type { Run } from "../../shared/run/run.js";
import { withRunLock } from "../../shared/run/run-lock.js";
import { Staging } from "../../shared/run/staging.js";
import type { TargetRules } from "../../stages/audit/rules.js";
import type { OpenOptions } from "../../stages/extract/open-options.js";
import { LazySource } from "../../stages/extract/open-source.js";
import type { ShapeSettings } from "../../stages/extract/shape.js";
import type { Source } from "../../stages/extract/source.js";
import type { SharedDatabases } from "../../stages/extract/sql/shared-databases.js";
import type { Target } from "../targets/target.js";
import { rulesFor, targetFor, targetKeyOf } from "../targets/target-for.js";
import { identifyPipeline } from "./pipeline-identity.js";
import type { Options, PipelineInput, Result, SourceChoice } from "./types.js";

type Sections = Omit<Result, "runId" | "ok" | "seconds" | "pipelines">;

export interface CallOptions extends Options, SourceChoice, GuardChoices {
  /** Given to the members of a set. */
  readonly databases?: SharedDatabases;
  /** Set for the calls that sync makes, to what it reads. */
  readonly bySync?: "changes" | "everything";
  readonly repair?: boolean;
}

export function contextOf({ signal, onProgress, credential }: Options, directory: string): Context {
  return {
    signal: signal ?? new AbortController().signal,
    directory,
    credential,
    report: onProgress ?? (() => {}),
  };
}

/** One call of the library: its pipeline, and the result that it is building. */
export class LibraryCall {
  readonly pipeline: Pipeline;
  readonly context: Context;
  /** Undefined when the pipeline has none. */
  readonly optionalTarget: Target | undefined;
  readonly written: Written;
  readonly #options: CallOptions;
  readonly #startedAt = performance.now();
  #staging: Promise<Staging> | undefined;
  #ownership: Promise<Ownership> | undefined;
  #runId: string | null = null;
  #sections: Sections = {};

  constructor(written: Written, pipeline: Pipeline, options: CallOptions) {
    this.pipeline = pipeline;
    this.context = contextOf(options, written.directory);
    this.optionalTarget = pipeline.target && targetFor(pipeline.target, this.context);
    this.written = written;
    this.#options = options;
  }

  static async open(
    input: PipelineInput | Written,
    needs: readonly Need[],
    options: CallOptions,
  ): Promise<LibraryCall> {
    options.signal?.throwIfAborted();
    requireKnownGuards(options.allow);

    const written = await readWritten(input, options.env);
    const { pipeline } = requireValid(written, {
      needs,
      replaceSource: (source) => sourceFor(options, source),
    });

    return new LibraryCall(written, pipeline, options);
  }

  get source(): SourceSettings {
    return required(this.pipeline.source, "source");
  }

  get target(): Target {
    return required(this.optionalTarget, "target");
  }

  get from(): string | undefined {
    return this.#options.from === undefined ? undefined : absolute(this.#options.from);
  }

  get isBySync(): boolean {
    return this.#options.bySync !== undefined;
  }

  get isMember(): boolean {
    return this.#options.databases !== undefined;
  }

  get shape(): ShapeSettings {
    return { ...this.source, keepFittingIds: this.from !== undefined };
  }

  get result(): Result {
    const { extract, reconcile, audit, load, verify } = this.#sections;
    const rejections = [extract?.rejected, audit?.findings.length, load?.rejected, verify?.rejected];
    const differences = [verify?.missing, verify?.different, verify?.extra];
    const isUnbalanced = reconcile?.required && !reconcile.balanced;

    return {
      runId: this.#runId,
      ok: ![...rejections, ...differences, isUnbalanced].some(Boolean),
      seconds: Math.round(performance.now() - this.#startedAt) / 1000,
      ...this.#sections,
    };
  }

  lazySource(
    context = this.context,
    choices: Pick<OpenOptions, "retries" | "suggest" | "explain"> = {},
  ): LazySource {
    const { databases, bySync, repair } = this.#options;
    const explain = (error: unknown): unknown => withLines(this.written, error);
    const options = { explain, ...choices, databases, forSync: bySync === "changes", isRepair: repair };

    return new LazySource(this.source, context, options);
  }

  /** The first call decides how many `attempts` each request gets. */
  staging(attempts?: number): Promise<Staging> {
    this.#staging ??= Staging.open(this.pipeline, this.context, attempts);
    return this.#staging;
  }

  /** Which runs are this pipeline's, as judged from those that there were when it was first asked. */
  ownership(): Promise<Ownership> {
    this.#ownership ??= this.#readOwnership();
    return this.#ownership;
  }

  /** The target as it takes this run. */
  targetFor({ header }: Run): Target {
    return header.scope === "repair" ? this.target.forRepair() : this.target;
  }

  rulesFor(run?: Run): Promise<TargetRules> {
    return rulesFor(
      run && this.optionalTarget ? this.targetFor(run) : this.optionalTarget,
      this.pipeline,
      run?.header,
    );
  }

  /** The rules for documents that come straight from the source, with no run to say what was read. */
  rulesForSource({ description }: Source): Promise<TargetRules> {
    return rulesFor(this.optionalTarget, this.pipeline, undefined, description?.partitionKey);
  }

  /** The loads into the target that a load of this run follows. Without a run, those of the pipeline. */
  async historyFor(run: Run | undefined): Promise<LoadHistory> {
    const ownership = await this.ownership();

    return new LoadHistory({
      staging: await this.staging(),
      ownership,
      pipelineId: ownership.pipelineIdFor(run),
      targetKey: targetKeyOf(this.target),
      onDamage: (error) => notify(this.context, `${error.message} It is passed over. ${error.hint}`),
    });
  }

  /** A command on this pipeline, for a hint. */
  command(name: string, given: Given = {}): string {
    return command(name, { only: this.#options.only, ...given }, this.written.file);
  }

  record(sections: Sections): Result {
    this.#sections = { ...this.#sections, ...sections };

    const { result } = this;
    this.#options.onProgress?.({ type: "result", result });

    return result;
  }

  workOn(run: Run): void {
    this.#runId = run.id;
    this.context.report({ type: "run", runId: run.id });
  }

  /** Holds the run, or one shard of it, for the length of the work. */
  locked<R extends Run, T>(
    run: R,
    shard: number | undefined,
    work: (run: R, context: Context) => Promise<T>,
  ): Promise<T> {
    const { shards } = run.header;

    if (shard !== undefined && !(Number.isInteger(shard) && shard >= 0 && shard < shards)) {
      throw new UsageError(`Run ${run.id} has no shard ${shard}: its shards are 0 to ${shards - 1}.`, {
        hint: "Name one of those, or plan a run with more.",
      });
    }

    this.#sections = { ...this.#sections, shard };

    return withRunLock(run, shard, this.context, async (locked, context) => {
      // The lock may have come free because clean has deleted the run.
      await (await this.staging()).require(run.id);
      return work(locked, context);
    });
  }

  async #readOwnership(): Promise<Ownership> {
    const identity = await identifyPipeline(this.written, this.pipeline.name);

    return new Ownership(identity, (await (await this.staging()).list()).runs);
  }
}

/** For a file that is no set. */
export function requireNoOnly(names: readonly string[] | undefined): void {
  if (names)
    throw new UsageError(
      `${option("only")} chooses among the pipelines of a file that has a pipelines section.`,
      { hint: "This file is one pipeline, so leave it out." },
    );
}

function required<T>(section: T | undefined, name: string): T {
  if (section === undefined)
    throw new UsageError(`The pipeline needs a ${name} for this command.`, {
      hint: `Add a ${name} section to it.`,
    });

  return section;
}

function absolute(from: string): string {
  return from === "-" || /^https?:\/\//i.test(from) ? from : resolve(from);
}

/** `from` replaces where records come from, but not how they become documents. */
export function sourceFor(
  { from, encoding, doubledBackslashes, records, repair }: SourceChoice & { readonly repair?: boolean },
  written: Record<string, unknown> | undefined,
): object | undefined {
  if (from === undefined) {
    if ((encoding ?? doubledBackslashes ?? records) === undefined) return written;
    throw new UsageError(
      `${option("encoding")}, ${option("records")} and ${option("doubledBackslashes")} go with ${option("from")}.`,
      {
        hint: "For a files source, set encoding, records or doubledBackslashes in the pipeline file.",
      },
    );
  }

  return {
    type: "files",
    path: absolute(from).replaceAll("${", () => "$${"),
    ...(written?.type === "files" ? csvKeysOf(written) : {}),
    key: written?.key,
    id: written?.id,
    lossyNumbers: written?.lossyNumbers,
    encoding: encoding ?? written?.encoding,
    // Rejected records are printed with single backslashes, and without the wrapper that they came in.
    doubledBackslashes:
      doubledBackslashes ?? (repair && written?.doubledBackslashes ? undefined : written?.doubledBackslashes),
    records: records ?? (repair ? undefined : written?.records),
  };
}
