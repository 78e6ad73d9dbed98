// The commands that only look. Each member is an ordinary pipeline, so these call the function for one on each.

import { option } from "../../../shared/caller.js";
import { UsageError } from "../../../shared/errors.js";
import { isDatabase } from "../../../shared/pipeline/pipeline.js";
import type { Written } from "../../../shared/pipeline/written.js";
import type { RejectedRecord } from "../../../shared/run/format.js";
import type { Difference } from "../../../shared/run/verify-record.js";
import { queryOne } from "../audit.js";
import { type CatOptions, catDifferencesOne, catOne, catRejectedOne } from "../cat.js";
import { type Check, checkOne } from "../check.js";
import type { CallOptions } from "../library-call.js";
import { type PreviewOptions, previewOne, previewSqlOne } from "../preview.js";
import { type RunSummary, runsOne } from "../runs.js";
import { checkSeparateContainers } from "../separate-containers.js";
import type { Options, RunChoice } from "../types.js";
import { chooseRuns, runOf } from "./choose-runs.js";
import { mapMembers, withName } from "./each-member.js";
import { withSources } from "./open-sources.js";
import { type Member, openPipelineSet, type PipelineSet, readPipelineSet } from "./pipeline-set.js";

type Named<T> = T & { readonly pipeline: string };

function optionsFor<T extends Options>(
  set: PipelineSet,
  { name, call }: Member,
  options: T,
): T & CallOptions {
  return {
    ...options,
    only: [name],
    signal: call.context.signal,
    databases: set.databases,
    onProgress: (event) => event.type !== "result" && call.context.report(event),
  };
}

/** Check and preview open each source twice: once to find the mistakes of all, and once to look. */
function withNoticesOnce(options: Options): Options {
  const told = new Set<string>();

  return {
    ...options,
    onProgress(event) {
      if (event.type === "notice" && told.has(event.message)) return;
      if (event.type === "notice") told.add(event.message);

      options.onProgress?.(event);
    },
  };
}

function flatten<T>(byName: ReadonlyMap<string, readonly T[]>): Named<T>[] {
  return [...byName].flatMap(([pipeline, items]) => items.map((item) => ({ pipeline, ...item })));
}

export async function checkAll(written: Written, options: Options): Promise<Check[]> {
  const { set, mistakes } = await readPipelineSet(written, ["every-variable"], withNoticesOnce(options));

  return withSources(set, { mistakes, toleratesOutages: true }, async () => {
    await checkSeparateContainers(set.selected.map(({ call }) => call));

    return flatten(
      await mapMembers(set, (member) => checkOne(member.call.written, optionsFor(set, member, options))),
    );
  });
}

export async function runsAll(written: Written, options: Options): Promise<RunSummary[]> {
  const set = await openPipelineSet(written, ["staging"], options);
  const listed = await mapMembers(set, (member) =>
    runsOne(member.call.written, optionsFor(set, member, options)),
  );

  return flatten(listed).sort((a, b) => (b.createdAt ?? "").localeCompare(a.createdAt ?? ""));
}

/** The first documents of each member, by its name. */
export async function previewAll(written: Written, options: PreviewOptions): Promise<Map<string, string[]>> {
  const { set, mistakes } = await readPipelineSet(written, ["source"], withNoticesOnce(options));

  return withSources(set, { mistakes }, () =>
    mapMembers(set, (member) => previewOne(member.call.written, optionsFor(set, member, options))),
  );
}

export async function previewSqlAll(written: Written, options: Options): Promise<string> {
  const { set, mistakes } = await readPipelineSet(written, ["source"], withNoticesOnce(options));
  const fromDatabases = set.selected.filter(({ call }) => isDatabase(call.source));

  const statements = await withSources(set, { mistakes }, () =>
    mapMembers(
      set,
      (member) => previewSqlOne(member.call.written, optionsFor(set, member, options)),
      fromDatabases.length > 0 ? fromDatabases : set.selected,
    ),
  );

  return [...statements].map(([name, sql]) => `-- Pipeline ${name}\n${sql.trimEnd()}\n`).join("\n");
}

export async function* queryAll(
  written: Written,
  sql: string,
  options: Options & RunChoice,
): AsyncIterable<string> {
  const set = await openPipelineSet(written, ["staging"], options);

  if (set.selected.length > 1) {
    throw new UsageError(
      `${option("sql")} queries the documents of one pipeline, and this file has several.`,
      {
        hint: `Name that pipeline with ${option("only")}.`,
      },
    );
  }

  for await (const [, row] of readEach(set, options, (member, chosen) => queryOne(member, sql, chosen)))
    yield row;
}

export async function* catAll(written: Written, options: CatOptions): AsyncIterable<string> {
  const set = await openPipelineSet(written, ["staging"], options);

  for await (const [, line] of readEach(set, options, catOne)) yield line;
}

export async function* catRejectedAll(
  written: Written,
  options: CatOptions,
): AsyncIterable<Named<RejectedRecord>> {
  const set = await openPipelineSet(written, ["staging"], options);

  for await (const [pipeline, record] of readEach(set, options, catRejectedOne))
    yield { pipeline, ...record };
}

/** Without a run's id, each member's last verify counts, whichever run that was of. */
export async function* catDifferencesAll(
  written: Written,
  options: CatOptions,
): AsyncIterable<Named<Difference>> {
  const set = await openPipelineSet(written, ["staging"], options);
  const read = (member: Written, chosen: CatOptions): AsyncIterable<Difference> =>
    catDifferencesOne(member, { ...chosen, runId: options.runId });

  for await (const [pipeline, difference] of readEach(set, options, read)) yield { pipeline, ...difference };
}

async function* readEach<T>(
  set: PipelineSet,
  options: CatOptions,
  read: (member: Written, options: CatOptions) => AsyncIterable<T>,
): AsyncIterable<[string, T]> {
  const chosen = await chooseRuns(set, { command: "cat", runId: options.runId });

  for (const member of set.selected) {
    const ofMember = optionsFor(set, member, { ...options, runId: runOf(chosen, member).id });

    try {
      for await (const item of read(member.call.written, ofMember)) yield [member.name, item];
    } catch (error) {
      throw withName(member, error);
    }
  }
}
