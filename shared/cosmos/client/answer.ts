import { codeOf, messageOf } from "../../errors.js";
import { isObject, type Json, type JsonObject } from "../../json/value.js";
import { shorten } from "../../wording.js";
import { type HttpResponse, parseBody } from "./response.js";

/** The result of a request, or of one operation in a batch. */
export interface Answer {
  /** `NO_ANSWER` when none came. */
  readonly status: number;
  readonly substatus: number;
  readonly retryAfterMillis: number;
  readonly message?: string;
  /** Why no answer came, such as `ECONNRESET`. */
  readonly code?: string;
  /** What a read found. */
  readonly document?: JsonObject;
}

export const NO_ANSWER = 0;
export const NO_TOKEN = "NO_TOKEN";
/** A batch was called a success, without a result for each operation. */
export const NO_RESULTS = "NO_RESULTS";
/** The request was not sent, because its URL cannot hold the document's id. */
export const ID_NOT_PORTABLE = "ID_NOT_PORTABLE";
/** The container's own id is no longer the one that was opened. */
export const RECREATED = "RECREATED";

export const SUBSTATUS = {
  regionReadOnly: 3,
  sessionUnavailable: 1002,
  ownerNotFound: 1003,
  accountMoved: 1008,
  containerBeingCreated: 1013,
  partitionFull: 1014,
  storeNotReady: 1023,
  otherContainer: 1024,
  answerTooLarge: 3402,
  notForEntraId: 5300,
} as const;

export type AnswerKind =
  /** The operation succeeded, found nothing, or was rejected. A retry would not change that. */
  | "final"
  | "throttled"
  /** Not served, because the batch's answer was full. */
  | "not-served"
  /** The range was split, merged or moved. */
  | "moved"
  /** The container was not recognised. It is gone, or so new that a part of the service has not heard of it. */
  | "container-unknown"
  | "transient"
  /** The token has expired, or the account has failed over. */
  | "stale"
  /** A problem with the account or the container, which every other request would have too. */
  | "fatal";

const UNTRUSTED_CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY/;
const EXPIRED = /expired|not valid at the current time/i;

export function classifyAnswer(answer: Answer): AnswerKind {
  const { status, substatus } = answer;
  if (status >= 200 && status < 300) return "final";

  switch (status) {
    case NO_ANSWER:
      return isUntrusted(answer) || answer.code === ID_NOT_PORTABLE || answer.code === RECREATED
        ? "fatal"
        : "transient";
    case 400:
      return substatus === SUBSTATUS.otherContainer ? "container-unknown" : "final";
    case 401:
    case 403:
      return classifyDenial(answer);
    case 404:
      if (substatus === 0) return "final";
      if (substatus === SUBSTATUS.ownerNotFound || substatus === SUBSTATUS.storeNotReady)
        return "container-unknown";

      return substatus === SUBSTATUS.sessionUnavailable || substatus === SUBSTATUS.containerBeingCreated
        ? "transient"
        : "fatal";
    case 409:
      return "final";
    case 410:
      return "moved";
    case 413:
      return substatus === SUBSTATUS.answerTooLarge ? "not-served" : "final";
    case 429:
      return "throttled";
    case 408:
    case 424:
    case 449:
      return "transient";
    default:
      return status >= 500 && status !== 501 ? "transient" : "fatal";
  }
}

function classifyDenial(answer: Answer): AnswerKind {
  if (answer.substatus === SUBSTATUS.partitionFull) return "final";

  return hasFailedOver(answer) || EXPIRED.test(answer.message ?? "") ? "stale" : "fatal";
}

export function hasFailedOver({ status, substatus }: Answer): boolean {
  return status === 403 && (substatus === SUBSTATUS.regionReadOnly || substatus === SUBSTATUS.accountMoved);
}

export function isUntrusted({ code = "" }: Answer): boolean {
  return UNTRUSTED_CERTIFICATE.test(code);
}

/** A request that failed. The SDK sees no status on it, and so retries nothing by itself. */
export class AnswerError extends Error {
  readonly answer: Answer;
  /** Of the response, if one came. */
  readonly headers: HttpResponse["headers"];

  constructor(answer: Answer, headers: HttpResponse["headers"] = {}) {
    super(describeAnswer(answer));
    this.answer = answer;
    this.headers = headers;
  }
}

/** Throws `AnswerError` for a failure. */
export function requireSuccess(response: HttpResponse): HttpResponse {
  if (response.status < 300 || response.status === 304) return response;

  throw new AnswerError(answerOfResponse(response, parseBody(response)), response.headers);
}

/**
 * For a response whose status, or lack of content, is all that says what became of a document. A firewall or a proxy
 * may have answered in the service's place, and then none of the service's headers is there. Throws `AnswerError`.
 */
export function requireFromService({ status, headers }: HttpResponse): void {
  if (Object.keys(headers).some((name) => name.startsWith("x-ms-"))) return;

  throw new AnswerError(
    noAnswer(`an answer with status ${status} that is not from Cosmos DB, but perhaps from a proxy`),
  );
}

/** Such as `403/1014: Partition key reached maximum size`. */
export function describeAnswer({ status, substatus, message }: Answer): string {
  if (status === NO_ANSWER) return message ?? "no answer";

  return `status ${status}${substatus ? `/${substatus}` : ""}${message ? `: ${message}` : ""}`;
}

export function noAnswer(message: string, code?: string): Answer {
  return { status: NO_ANSWER, substatus: 0, retryAfterMillis: 0, message, code };
}

export function answerOfResponse(response: HttpResponse, body: Json | undefined): Answer {
  const { status, headers } = response;

  return {
    status,
    substatus: Number(headers["x-ms-substatus"] ?? 0),
    retryAfterMillis: Number(headers["x-ms-retry-after-ms"] ?? 0),
    message: status >= 300 ? serverWords(response, body) : undefined,
  };
}

/** The message of a JSON error, or the first line of one in plain text. Of a web page, that line is only markup. */
export function serverWords(response: HttpResponse, body: Json | undefined): string | undefined {
  if (body !== undefined) return plainMessage(isObject(body) ? body.message : body);

  const text = response.body.toString().trim();
  return text === "" || /^[<[{]/.test(text) ? undefined : plainMessage(text);
}

export function answerOfError(error: unknown): Answer {
  if (error instanceof AnswerError) return error.answer;

  const { code, substatus = 0 } = (error ?? {}) as { code?: unknown; substatus?: number };

  return typeof code === "number" && code >= 400
    ? { status: code, substatus, retryAfterMillis: 0, message: plainMessage(messageOf(error)) }
    : noAnswer(messageOf(error), codeOf(error));
}

/** The service wraps its reason in `{"Errors":[…]}`, and follows it with lines of diagnostics. */
export function plainMessage(message: unknown): string | undefined {
  if (typeof message !== "string") return undefined;

  const reason = /"Errors"\s*:\s*\[\s*"((?:[^"\\]|\\.)*)"/.exec(message)?.[1] ?? message;
  return shorten(reason.split(/[\r\n]|,? ActivityId:| Server used the following/)[0] ?? "", 400);
}
