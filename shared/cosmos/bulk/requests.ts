// Each function makes one attempt, and never rejects.

import type { PartitionKey } from "@azure/cosmos";
import { isObject, type Json } from "../../json/value.js";
import {
  type Answer,
  answerOfError,
  answerOfResponse,
  ID_NOT_PORTABLE,
  NO_ANSWER,
  noAnswer,
  requireFromService,
} from "../client/answer.js";
import type { OwnRequest, SdkCall } from "../client/connection.js";
import { CHARGE_HEADER, type HttpResponse, parseBody, requestChargeOf } from "../client/response.js";
import type { CosmosContainer } from "../container.js";
import { isPortableId } from "../portable-id.js";
import { SESSION_HEADER } from "../session.js";
import {
  batchBody,
  isWrite,
  type NamingOperation,
  type Operation,
  type WriteOperation,
} from "./operation.js";
import type { Reply, Sent } from "./reply.js";

const NO_DOCUMENT_BACK = { prefer: "return=minimal" };

/** Each operation succeeds or fails by itself. */
const BATCH_HEADERS = {
  "x-ms-cosmos-is-batch-request": "true",
  "x-ms-cosmos-batch-atomic": "false",
  "x-ms-cosmos-batch-continue-on-error": "true",
};

export async function sendBatch(
  container: CosmosContainer,
  rangeId: string,
  operations: readonly Operation[],
  signal: AbortSignal,
): Promise<Sent> {
  const hasRead = operations.some(({ type }) => type === "Read");
  const token = hasRead && container.session.tokenFor(rangeId);

  const headers = {
    ...BATCH_HEADERS,
    "x-ms-documentdb-partitionkeyrangeid": rangeId,
    ...(token && { [SESSION_HEADER]: token }),
    ...(!hasRead && NO_DOCUMENT_BACK),
  };

  try {
    const response = await post(container, headers, batchBody(operations), signal);
    container.session.record(response.headers[SESSION_HEADER]);

    return { response };
  } catch (error) {
    return { answer: answerOfError(error), requestCharge: 0 };
  }
}

/**
 * Sends one operation outside a batch. A document near the size limit needs this, and so do learning why one is
 * rejected and a server that takes no batches.
 */
export async function sendAlone(
  container: CosmosContainer,
  operation: Operation,
  signal: AbortSignal,
): Promise<Reply> {
  let requestCharge = 0;

  const recordHeaders: RecordHeaders = (headers = {}) => {
    requestCharge += requestChargeOf(headers);
    container.session.record(headers[SESSION_HEADER]);
  };

  const attempt = isWrite(operation)
    ? write(container, operation, recordHeaders, signal)
    : container.connection.callSdk(readOrDelete(container, operation, recordHeaders), signal);

  const answer = await attempt.catch((error) => {
    recordHeaders(error?.headers);
    return answerOfError(error);
  });

  return { kind: answer.status === NO_ANSWER ? undefined : "single", answer, requestCharge };
}

/** Takes the charge and the session token from a response's headers. */
type RecordHeaders = (headers: Readonly<Record<string, unknown>> | undefined) => void;

async function write(
  container: CosmosContainer,
  { type, partitionKey, document }: WriteOperation,
  recordHeaders: RecordHeaders,
  signal: AbortSignal,
): Promise<Answer> {
  const headers = {
    "x-ms-documentdb-partitionkey": asciiJson(partitionKey),
    ...(type === "Upsert" && { "x-ms-documentdb-is-upsert": "true" }),
    ...NO_DOCUMENT_BACK,
  };

  const response = await post(container, headers, document, signal);
  recordHeaders(response.headers);
  if (response.status < 300) requireFromService(response);

  return answerOfResponse(response, parseBody(response));
}

function readOrDelete(
  { identityHeaders, session }: CosmosContainer,
  { type, id, partitionKey: values }: NamingOperation,
  recordHeaders: RecordHeaders,
): SdkCall<Answer> {
  return async (container, given) => {
    const partitionKey = values as PartitionKey;
    const options = { ...given, initialHeaders: identityHeaders, sessionToken: session.tokenForAll() };

    if (isPortableId(id)) {
      const item = container.item(id, partitionKey);
      const { statusCode, headers, resource } = await (type === "Read"
        ? item.read(options)
        : item.delete(options));
      recordHeaders(headers);

      return type === "Read" ? found(resource) : answerOfStatus(statusCode);
    }

    // In a URL such an id may name another document, or none, which would pass for a delete that is already done.
    if (type === "Delete")
      return noAnswer(`a URL cannot hold the id ${JSON.stringify(id)}.`, ID_NOT_PORTABLE);

    const query = { query: "SELECT * FROM c WHERE c.id = @id", parameters: [{ name: "@id", value: id }] };
    const pages = container.items.query(query, { ...options, partitionKey });

    while (pages.hasMoreResults()) {
      const { resources, requestCharge } = await pages.fetchNext();
      recordHeaders({ [CHARGE_HEADER]: requestCharge });

      if (resources?.length !== 0) return found(resources?.[0]);
    }

    return answerOfStatus(404);
  };
}

function found(document: Json | undefined): Answer {
  return isObject(document)
    ? { ...answerOfStatus(200), document }
    : noAnswer("an answer without the document");
}

function answerOfStatus(status: number): Answer {
  return { status, substatus: 0, retryAfterMillis: 0 };
}

function post(
  container: CosmosContainer,
  headers: OwnRequest["headers"],
  body: Buffer,
  signal: AbortSignal,
): Promise<HttpResponse> {
  return container.connection.send(
    { method: "POST", resource: "docs", headers: { ...headers, ...container.identityHeaders }, body },
    signal,
  );
}

function asciiJson(value: Json): string {
  return JSON.stringify(value).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
