import type { Container, CosmosClient, PriorityLevel, RequestOptions } from "@azure/cosmos";
import { entraCredential } from "../../azure/credential.js";
import { type Context, notify } from "../../context.js";
import { UsageError } from "../../errors.js";
import type { ContainerSettings, Side } from "../../pipeline/cosmos-container.js";
import type { CosmosTargetSettings } from "../../pipeline/cosmos-target.js";
import { backoffMillis, sleep } from "../../retry.js";
import { accountAddress, cosmosAddress } from "../address.js";
import {
  type Answer,
  answerOfError,
  classifyAnswer,
  describeAnswer,
  hasFailedOver,
  NO_ANSWER,
  NO_TOKEN,
} from "./answer.js";
import { CosmosError } from "./explain.js";
import type { HttpResponse } from "./response.js";
import { openSdk, USER_AGENT } from "./sdk.js";
import { keySignIn, type SignIn, TokenSignIn } from "./sign-in.js";
import { Transport } from "./transport.js";

/** An account that has never answered is more likely misspelled than down. */
const FIRST_CONTACT_ATTEMPTS = 5;
/** How often to ask about a database or container that was just created, and is not known everywhere yet. */
export const NEW_RESOURCE_ATTEMPTS = 6;
/** Keeps the wait between two attempts under seven seconds. */
const MAX_DOUBLINGS = 6;
const NOTICE_INTERVAL_MILLIS = 10_000;

const PRIORITIES = { low: "Low", high: "High" };

/**
 * What the SDK sends too. Tentative writes let any write region take a write, and the capability says that we can
 * follow a merge of partitions. Without the bypass, a dedicated gateway answers reads from a cache that is minutes old.
 */
const COMMON_HEADERS = {
  accept: "application/json",
  "cache-control": "no-cache",
  "user-agent": USER_AGENT,
  "x-ms-cosmos-allow-tentative-writes": "true",
  "x-ms-cosmos-sdk-supportedcapabilities": "1",
  "x-ms-dedicatedgateway-bypass-cache": "true",
  "x-ms-version": "2020-07-15",
};

/** A request about the pipeline's container that we sign and send ourselves. */
export interface OwnRequest {
  readonly method: "GET" | "POST";
  /** The container's documents, partition key ranges or account. Without it, the container itself. */
  readonly resource?: "docs" | "pkranges" | "account";
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Buffer;
}

export type SdkCall<T> = (container: Container, options: RequestOptions) => Promise<T>;

/** How long to wait after so many failures in a row. */
export function waitAfter(failures: number, answer: Answer): number {
  return Math.max(answer.retryAfterMillis, backoffMillis(Math.min(failures, MAX_DOUBLINGS)));
}

/**
 * One account, reached through the SDK or by requests of our own. Documents are written by the latter, because the
 * SDK rebuilds every body with JSON.stringify, which would change digits.
 */
export class Connection<Settings extends ContainerSettings = CosmosTargetSettings> {
  readonly settings: Settings;
  readonly side: Side;
  /** Names the container, for people. */
  readonly address: string;
  readonly #context: Context;
  readonly #origin: string;
  readonly #transport: Transport;
  readonly #signIn: SignIn;

  #sdk: Promise<CosmosClient> | undefined;
  #generation = 0;
  #hasAnswered = false;
  #hasCreated = false;
  #noticedAt = Number.NEGATIVE_INFINITY;

  private constructor(
    settings: Settings,
    side: Side,
    context: Context,
    transport: Transport,
    signIn: SignIn,
  ) {
    this.settings = settings;
    this.side = side;
    this.address = cosmosAddress(settings, side);
    this.#context = context;
    this.#transport = transport;
    this.#origin = accountAddress(settings, side).endpoint.origin;
    this.#signIn = signIn;
  }

  static async open<Settings extends ContainerSettings>(
    settings: Settings,
    side: Side,
    context: Context,
  ): Promise<Connection<Settings>> {
    const { endpoint, key } = accountAddress(settings, side);

    if (key === undefined && endpoint.protocol !== "https:") {
      throw new UsageError(`Entra ID needs an https address in ${side}.endpoint.`, {
        hint: `For a plain-HTTP emulator, use its connection string in ${side}.connection.`,
      });
    }

    const signIn =
      key === undefined
        ? new TokenSignIn(await entraCredential(context.credential), endpoint)
        : keySignIn(key);

    const transport = await Transport.open(endpoint, {
      verifiesTls: !settings.trustServerCertificate,
      timeoutMillis: settings.requestSeconds * 1000,
    });

    return new Connection(settings, side, context, transport, signIn);
  }

  /** Changes when the token is dropped. Many requests fail for one cause, and only the first should renew anything. */
  get generation(): number {
    return this.#generation;
  }

  /** Aborts when the command is stopped. */
  get signal(): AbortSignal {
    return this.#context.signal;
  }

  /** From now on, an answer that a container or its database is unknown may only be out of date. */
  noteCreation(): void {
    this.#hasCreated = true;
  }

  notify(message: string): void {
    notify(this.#context, message);
  }

  /** Makes an SDK call, with the retries of `retry`. */
  ask<T>(action: string, call: SdkCall<T>, signal = this.#context.signal): Promise<T> {
    return this.retry(action, () => this.callSdk(call, signal), signal);
  }

  /** Repeats an attempt through throttling and passing faults. Throws `CosmosError`; `action` completes "Could not …". */
  async retry<T>(action: string, attempt: () => Promise<T>, signal = this.#context.signal): Promise<T> {
    let failingSince: number | undefined;

    for (let attempts = 1; ; attempts++) {
      const generation = this.#generation;

      try {
        signal.throwIfAborted();
        const result = await attempt();

        this.#hasAnswered = true;
        return result;
      } catch (error) {
        signal.throwIfAborted();

        const answer = answerOfError(error);
        const kind = classifyAnswer(answer);
        this.#hasAnswered ||= answer.status !== NO_ANSWER;

        if (kind === "throttled") {
          failingSince = undefined;
          await sleep(answer.retryAfterMillis || waitAfter(attempts, answer), signal);
          continue;
        }

        failingSince ??= performance.now();
        const isUnreachable =
          !this.#hasAnswered && (attempts >= FIRST_CONTACT_ATTEMPTS || answer.code === NO_TOKEN);
        const isMissing =
          kind === "container-unknown" && (!this.#hasCreated || attempts >= NEW_RESOURCE_ATTEMPTS);

        if (
          kind === "final" ||
          kind === "fatal" ||
          isUnreachable ||
          isMissing ||
          this.isRetryTimeUp(failingSince)
        ) {
          throw new CosmosError(action, answer, this.side);
        }

        this.recover(generation, answer);
        await sleep(waitAfter(attempts, answer), signal);
      }
    }
  }

  /** Makes an SDK call once. */
  async callSdk<T>(call: SdkCall<T>, abortSignal: AbortSignal): Promise<T> {
    const { database, container, priority, requestSeconds } = this.settings;

    // Without discovery every request goes to the address that the user gave, which leads to the write region.
    const connectionPolicy = { enableEndpointDiscovery: false, requestTimeout: requestSeconds * 1000 };
    const options = { endpoint: this.#origin, connectionPolicy, ...this.#signIn.sdkOptions };

    this.#sdk ??= openSdk(options, this.#transport);

    const priorityLevel = priority && (PRIORITIES[priority] as PriorityLevel);
    return call((await this.#sdk).database(database).container(container), {
      abortSignal,
      priorityLevel,
      bypassIntegratedCache: true,
    });
  }

  /** Sends a request once. Resolves with the response, whatever its status, and throws `AnswerError` when none came. */
  async send({ method, resource, headers, body }: OwnRequest, signal: AbortSignal): Promise<HttpResponse> {
    const { priority } = this.settings;
    const { path, link, resourceType } = placeOf(resource, this.settings);

    return this.#transport.send({
      url: `${this.#origin}/${path}`,
      method,
      headers: {
        ...COMMON_HEADERS,
        ...(body && { "content-type": "application/json" }),
        ...(priority && { "x-ms-cosmos-priority-level": PRIORITIES[priority] }),
        ...headers,
        ...(await this.#signIn.headers({ method, resourceType, link })),
      },
      body,
      signal,
    });
  }

  isRetryTimeUp(failingSince: number): boolean {
    return performance.now() - failingSince >= this.settings.retrySeconds * 1000;
  }

  /** Prepares the next attempt after a failure of a request that was sent in the given generation. */
  recover(generation: number, answer: Answer): void {
    const kind = classifyAnswer(answer);

    if (kind === "stale" && generation === this.#generation) {
      // After a failover the host name resolves to the new region, but open connections still go to the old one.
      if (hasFailedOver(answer)) this.#transport.disconnect();

      this.#generation++;
      this.#signIn.forget();
      this.#closeSdk();
    }

    if (kind !== "moved" && performance.now() - this.#noticedAt > NOTICE_INTERVAL_MILLIS) {
      this.#noticedAt = performance.now();
      this.notify(`Trying a Cosmos DB request again (${describeAnswer(answer)}).`);
    }
  }

  close(): void {
    this.#closeSdk();
    this.#transport.disconnect();
  }

  /** The SDK's client keeps its own copy of the token, so a new token needs a new client. */
  #closeSdk(): void {
    this.#sdk?.then((client) => client.dispose()).catch(() => {});
    this.#sdk = undefined;
  }
}

/** The path of a request's URL, and what its signature names. */
function placeOf(
  resource: OwnRequest["resource"],
  { database, container }: ContainerSettings,
): { path: string; link: string; resourceType: string } {
  if (resource === "account") return { path: "", link: "", resourceType: "" };

  const link = `dbs/${database}/colls/${container}`;

  return {
    path: encodeURI(link) + (resource ? `/${resource}` : ""),
    link,
    resourceType: resource ?? "colls",
  };
}
