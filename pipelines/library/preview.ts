import { option } from "../../shared/caller.js";
import { notify } from "../../shared/context.js";
import { UsageError } from "../../shared/errors.js";
import type { Written } from "../../shared/pipeline/written.js";
import { describeLocation } from "../../shared/run/format.js";
import { streamDocuments } from "../../stages/extract/stream-documents.js";
import { LibraryCall } from "./library-call.js";
import { requireReadable } from "./readable.js";
import type { Options, PipelineInput, SourceChoice } from "./types.js";

export interface PreviewOptions extends Options, SourceChoice {
  /** Default: 3. */
  readonly limit?: number;
}

export async function previewOne(
  pipeline: PipelineInput | Written,
  options: PreviewOptions = {},
): Promise<string[]> {
  const { limit = 3 } = options;
  if (!Number.isInteger(limit) || limit < 1)
    throw new UsageError(`${option("limit")} must be a whole number, 1 or more.`);

  const call = await LibraryCall.open(pipeline, ["source"], options);
  const source = call.lazySource(call.context, { suggest: (message) => notify(call.context, message) });
  const documents: string[] = [];

  try {
    for await (const batch of requireReadable(
      streamDocuments(await source.open(), call.shape, call.context),
    )) {
      for (const line of batch) {
        if (typeof line === "string") documents.push(line);
        else notify(call.context, `Would reject ${describeLocation(line)}: ${line.reason}`);

        if (documents.length === limit) return documents;
      }
    }

    if (documents.length === 0) notify(call.context, "The source has no documents.");
    return documents;
  } finally {
    await source.close();
  }
}

export async function previewSqlOne(
  pipeline: PipelineInput | Written,
  options: Options = {},
): Promise<string> {
  const call = await LibraryCall.open(pipeline, ["source"], options);
  const source = call.lazySource();

  try {
    const sql = (await source.open()).sql?.();
    if (sql === undefined)
      throw new UsageError(`A ${call.source.type} source is read without SQL.`, {
        hint: `To see its first documents: ${call.command("preview")}`,
      });

    return sql;
  } finally {
    await source.close();
  }
}
