// What routing a document needs to know of its container. Each function makes one attempt, and throws `AnswerError`.

import type { ContainerDefinition } from "@azure/cosmos";
import { isObject } from "../../json/value.js";
import type { ListedRange } from "../ranges/partition-key-ranges.js";
import { AnswerError, noAnswer, parseBody, requireSuccess } from "./answer.js";
import type { Connection } from "./connection.js";

const CONTINUATION_HEADER = "x-ms-continuation";

export async function readDefinition(
  connection: Connection,
  signal: AbortSignal,
): Promise<ContainerDefinition & { readonly _rid: string }> {
  const content = parseBody(requireSuccess(await connection.send({ method: "GET" }, signal)));

  if (!isObject(content) || typeof content._rid !== "string") {
    throw new AnswerError(noAnswer("an answer without the container"));
  }

  return { ...content, _rid: content._rid };
}

export async function listRanges(connection: Connection, signal: AbortSignal): Promise<ListedRange[]> {
  const ranges: ListedRange[] = [];
  let headers = {};

  for (;;) {
    const response = await connection.send({ method: "GET", resource: "pkranges", headers }, signal);
    const page = parseBody(requireSuccess(response));

    if (!isObject(page) || !Array.isArray(page.PartitionKeyRanges)) {
      throw new AnswerError(noAnswer("an answer without the partitions"));
    }

    ranges.push(...page.PartitionKeyRanges);

    const continuation = response.headers[CONTINUATION_HEADER];
    if (!continuation) return ranges;

    headers = { [CONTINUATION_HEADER]: continuation };
  }
}
