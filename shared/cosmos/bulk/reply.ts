import type { JsonObject } from "../../json/value.js";
import { sumOf } from "../../sum-of.js";
import {
  type Answer,
  answerOfResponse,
  NO_RESULTS,
  noAnswer,
  plainMessage,
  serverWords,
} from "../client/answer.js";
import { type HttpResponse, parseBody, requestChargeOf } from "../client/response.js";

/** The response to a batch, still unread, or else the reply itself. */
export type Sent = { readonly response: HttpResponse } | Reply;

export interface Reply {
  /** What was sent. Undefined when no response to it came. */
  readonly kind?: "batch" | "single";
  /** Of the request as a whole. */
  readonly answer: Answer;
  /** One for each operation, if the service got as far as looking at them. */
  readonly results?: readonly Answer[];
  readonly requestCharge: number;
}

interface BatchResult {
  readonly statusCode: number;
  readonly subStatusCode?: number;
  readonly requestCharge?: number;
  readonly retryAfterMilliseconds?: number;
  readonly message?: string;
  readonly resourceBody?: JsonObject;
}

/**
 * Use the reply before the next `await`. A promise that waited for the network is in V8's old generation by now,
 * and would keep all the parsed documents alive until the next full collection.
 */
export function readReply(sent: Sent, operations: number): Reply {
  if (!("response" in sent)) return sent;

  const content = parseBody(sent.response);
  const answer = answerOfResponse(sent.response, content);
  const requestCharge = requestChargeOf(sent.response.headers);
  const kind = "batch";

  if (!Array.isArray(content) || content.length !== operations) {
    const isCutShort = answer.status >= 200 && answer.status < 300;
    const words = serverWords(sent.response, content) ?? "an answer without a result for each operation";

    return {
      kind,
      answer: isCutShort ? noAnswer(words, NO_RESULTS) : answer,
      requestCharge,
    };
  }

  const results: readonly BatchResult[] = content;
  const ownCharges = sumOf(results, (result) => result.requestCharge ?? 0);

  return {
    kind,
    answer,
    results: results.map((result) => answerOfResult(result, answer)),
    requestCharge: requestCharge || ownCharges,
  };
}

function answerOfResult(result: BatchResult, whole: Answer): Answer {
  return {
    status: result.statusCode,
    substatus: result.subStatusCode ?? 0,
    retryAfterMillis: result.retryAfterMilliseconds ?? whole.retryAfterMillis,
    message: plainMessage(result.message),
    document: result.resourceBody,
  };
}
