import { UsageError } from "../../../shared/errors.js";
import type { Mistake } from "../../../shared/pipeline/mistakes.js";
import { isDatabase, isStandardInput } from "../../../shared/pipeline/pipeline.js";
import { sourceMistakes } from "../../../shared/pipeline/source-mistakes.js";
import { mistakesError } from "../../../shared/pipeline/written.js";
import type { LazySource } from "../../../stages/extract/open-source.js";
import { mapMembers } from "./each-member.js";
import type { Member, PipelineSet } from "./pipeline-set.js";
import { targetMistakes } from "./targets.js";

export interface Trial {
  /** Those that reading the file has shown. */
  readonly mistakes?: readonly Mistake[];
  /** Whose sources are opened. Default: the selected members'. */
  readonly members?: readonly Member[];
  /** Tries something more for a member. Its `UsageError` is told with the other mistakes. */
  probe?(member: Member, source: LazySource): Promise<void>;
  /** Whether a source that cannot be reached is left for the work to report. */
  readonly toleratesOutages?: boolean;
}

/**
 * Opens every source before any work, so that the mistakes which only the database shows are told together with the
 * file's own. An open database source holds no connection of its own, so it is kept for the work.
 */
export async function withSources<T>(
  set: PipelineSet,
  { mistakes: known = [], members = set.selected, probe, toleratesOutages }: Trial,
  work: (sources: ReadonlyMap<string, LazySource>) => Promise<T>,
): Promise<T> {
  const sources = new Map<string, LazySource>();
  const mistakes = [...known, ...targetMistakes(set)];
  const errors = new Set<UsageError>();
  const skipsRetries = toleratesOutages || mistakes.length > 0;

  async function tryMember(member: Member): Promise<void> {
    const settings = member.call.pipeline.source;
    if (!settings) return;

    // The errors get their lines below, all together.
    const source = member.call.lazySource(undefined, {
      retries: skipsRetries ? 0 : undefined,
      explain: undefined,
    });
    sources.set(member.name, source);

    try {
      if (!isStandardInput(settings)) await source.open();
      await probe?.(member, source);
    } catch (error) {
      if (error instanceof UsageError) {
        // Members that share a connection string get the same error, which is told once.
        if (!errors.has(error)) mistakes.push(...sourceMistakes(member.call.written, error));
        errors.add(error);
      } else if (!skipsRetries) throw error;
    } finally {
      if (!isDatabase(settings)) await source.close();
    }
  }

  try {
    await mapMembers(set, tryMember, members);
    set.context.signal.throwIfAborted();

    if (mistakes.length > 0) {
      const hint = [...new Set([...errors].flatMap(({ hint }) => hint ?? []))].join("\n") || undefined;
      throw new UsageError(mistakesError(set.written, mistakes).message, { hint });
    }

    return await work(sources);
  } finally {
    await Promise.allSettled([...sources.values()].map((source) => source.close()));
    await set.databases.close();
  }
}
