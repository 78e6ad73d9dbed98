// The SDK takes a while to import, and a load into a container that exists has no use for it. So it is imported on
// first need.

import type { HttpClient, PipelineRequest, PipelineResponse } from "@azure/core-rest-pipeline";
import type { CosmosClient, CosmosClientOptions } from "@azure/cosmos";
import { answerOfResponse, parseBody, requireSuccess } from "./answer.js";
import type { HttpResponse, Transport } from "./transport.js";

export const USER_AGENT = "sql2cosmos";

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

/** The SDK learns from a 400 that a query needs a plan. */
function mayAskForPlan(response: HttpResponse): boolean {
  if (response.status !== 400) return false;

  const content = parseBody(response);
  return content !== undefined && answerOfResponse(response, content).message !== undefined;
}
