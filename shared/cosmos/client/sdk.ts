// The SDK takes a while to import, and a load into a container that exists has no use for it. So it is imported on
// first need.

import type { HttpClient, PipelineRequest, PipelineResponse } from "@azure/core-rest-pipeline";
import type { CosmosClient, CosmosClientOptions } from "@azure/cosmos";
import { answerOfResponse, requireFromService, requireSuccess } from "./answer.js";
import { type HttpResponse, parseBody } from "./response.js";
import type { Transport } from "./transport.js";

export const USER_AGENT = "sql2cosmos";

const DOCUMENTS_PATH = /\/colls\/[^/]+\/docs\b/;

/** A client that sends through our connections, and leaves every retry to us. */
export async function openSdk(options: CosmosClientOptions, transport: Transport): Promise<CosmosClient> {
  const { CosmosClient } = await import("@azure/cosmos");
  const { createHttpHeaders } = await import("@azure/core-rest-pipeline");

  const httpClient: HttpClient = {
    async sendRequest(request: PipelineRequest): Promise<PipelineResponse> {
      const response = await transport.send({
        url: request.url,
        method: request.method,
        headers: request.headers.toJSON(),
        body: request.body as string | undefined,
        signal: request.abortSignal as AbortSignal | undefined,
      });

      if (settlesDocuments(request, response)) requireFromService(response);

      // Failures are thrown past the SDK, so that it does not retry them.
      if (!mayAskForPlan(response)) requireSuccess(response);

      return {
        request,
        status: response.status,
        headers: createHttpHeaders(response.headers as Record<string, string>),
        bodyAsText: response.body.toString(),
      };
    },
  };

  return new CosmosClient({ ...options, httpClient, userAgentSuffix: USER_AGENT });
}

/** The SDK takes an empty success for the end of a query, and a delete's 404 means that the document is gone. */
function settlesDocuments({ url, method }: PipelineRequest, { status }: HttpResponse): boolean {
  return DOCUMENTS_PATH.test(url) && (status < 300 || (status === 404 && method === "DELETE"));
}

/** The SDK learns from a 400 that a query needs a plan. */
function mayAskForPlan(response: HttpResponse): boolean {
  if (response.status !== 400) return false;

  const content = parseBody(response);
  return content !== undefined && answerOfResponse(response, content).message !== undefined;
}
