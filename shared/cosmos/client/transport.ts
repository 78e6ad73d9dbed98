import http from "node:http";
import https from "node:https";
import { getProxyForUrl } from "proxy-from-env";
import { codeOf, messageOf, UsageError } from "../../errors.js";
import { AnswerError, noAnswer } from "./answer.js";
import type { HttpResponse } from "./response.js";

const TOO_LATE = "no answer in time";

export interface HttpRequest {
  readonly url: string;
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer | string | undefined;
  readonly signal: AbortSignal | undefined;
}

interface TransportOptions {
  readonly verifiesTls: boolean;
  /** How long to wait for a whole response. */
  readonly timeoutMillis: number;
}

/** Kept-alive connections to one account, through the proxy that HTTPS_PROXY and NO_PROXY choose. */
export class Transport {
  readonly #agent: http.Agent;
  readonly #protocol: typeof http | typeof https;
  readonly #options: TransportOptions;

  private constructor(agent: http.Agent, endpoint: URL, options: TransportOptions) {
    this.#agent = agent;
    this.#protocol = endpoint.protocol === "https:" ? https : http;
    this.#options = options;
  }

  static async open(endpoint: URL, options: TransportOptions): Promise<Transport> {
    return new Transport(await agentFor(endpoint), endpoint, options);
  }

  /** Resolves with the response, whatever its status. Throws `AnswerError` when none came. */
  send({ url, method, headers, body, signal }: HttpRequest): Promise<HttpResponse> {
    const { verifiesTls, timeoutMillis } = this.#options;
    const options = { method, headers, signal, agent: this.#agent, rejectUnauthorized: verifiesTls };

    return new Promise((resolve, reject) => {
      const request = this.#protocol.request(url, options, (response) => {
        const chunks: Buffer[] = [];

        response.on("data", (chunk: Buffer) => chunks.push(chunk));
        response.on("error", fail);
        response.on("end", () => {
          clearTimeout(timer);
          resolve({
            status: response.statusCode ?? 0,
            headers: response.headers,
            body: Buffer.concat(chunks),
          });
        });
      });

      const timer = setTimeout(() => fail(new Error(TOO_LATE)), timeoutMillis).unref();

      function fail(error: Error): void {
        const answer = signal?.aborted ? noAnswer(TOO_LATE) : noAnswer(messageOf(error), codeOf(error));

        clearTimeout(timer);
        request.destroy();
        reject(new AnswerError(answer));
      }

      request.on("error", fail);
      request.end(body);
    });
  }

  /** Requests in flight fail. A later one connects anew. */
  disconnect(): void {
    this.#agent.destroy();
  }
}

async function agentFor(endpoint: URL): Promise<http.Agent> {
  const isSecure = endpoint.protocol === "https:";
  const proxy = getProxyForUrl(endpoint.href);
  const options = { keepAlive: true };

  if (proxy === "") return isSecure ? new https.Agent(options) : new http.Agent(options);

  if (!/^https?:/i.test(proxy) || !URL.canParse(proxy)) {
    throw new UsageError("The proxy that the environment names is not an http or https URL.", {
      hint: "Set HTTPS_PROXY to something like http://proxy:8080, or list the account's host in NO_PROXY.",
    });
  }

  return isSecure
    ? new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, options)
    : new (await import("http-proxy-agent")).HttpProxyAgent(proxy, options);
}
