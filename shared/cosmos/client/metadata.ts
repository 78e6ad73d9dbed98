// What the service says of a container and its account. A function that takes a signal makes one attempt, and throws
// `AnswerError`.

import type { ContainerDefinition } from "@azure/cosmos";
import { isObject } from "../../json/value.js";
import type { ContainerSettings } from "../../pipeline/cosmos-container.js";
import type { ListedRange } from "../ranges/partition-key-ranges.js";
import { AnswerError, noAnswer, requireSuccess } from "./answer.js";
import type { Connection } from "./connection.js";
import { hasStatus } from "./explain.js";
import { CONTINUATION_HEADER, parseBody } from "./response.js";

export type Definition = ContainerDefinition & { readonly _rid: string };

/** Undefined when there is no such container. */
export function findDefinition(connection: Connection<ContainerSettings>): Promise<Definition | undefined> {
  return connection
    .retry(`open ${connection.address}`, () => readDefinition(connection, connection.signal))
    .catch((error) => (hasStatus(error, 404) ? undefined : Promise.reject(error)));
}

export async function readDefinition(
  connection: Connection<ContainerSettings>,
  signal: AbortSignal,
): Promise<Definition> {
  const content = parseBody(requireSuccess(await connection.send({ method: "GET" }, signal)));

  if (!isObject(content) || typeof content._rid !== "string") {
    throw new AnswerError(noAnswer("an answer without the container"));
  }

  return { ...content, _rid: content._rid };
}

export async function listRanges(
  connection: Connection<ContainerSettings>,
  signal: AbortSignal,
): Promise<ListedRange[]> {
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

/** The account's own name, and the names in its regions' addresses. */
export async function readAccountNames(
  connection: Connection<ContainerSettings>,
  signal: AbortSignal,
): Promise<string[]> {
  const account = parseBody(
    requireSuccess(await connection.send({ method: "GET", resource: "account" }, signal)),
  );
  if (!isObject(account)) throw new AnswerError(noAnswer("an answer without the account"));

  const regional = [account.writableLocations, account.readableLocations]
    .flat()
    .map((region) => isObject(region) && /\/\/([^.:/]+)/.exec(String(region.databaseAccountEndpoint))?.[1]);
  const names = [account.id, ...regional].filter((name) => typeof name === "string");

  return [...new Set(names.map((name) => name.toLowerCase()))];
}
