import { createHmac } from "node:crypto";
import type { CosmosClientOptions } from "@azure/cosmos";
import type { Credential } from "../../azure/credential.js";
import { messageOf } from "../../errors.js";
import { AnswerError, NO_TOKEN, noAnswer } from "./answer.js";

/** What a key signs. */
export interface Signed {
  readonly method: string;
  readonly resourceType: string;
  /** Such as `dbs/store/colls/orders`, not encoded. */
  readonly link: string;
}

/** How our own requests, and the SDK's, prove who sends them. */
export interface SignIn {
  readonly sdkOptions: Pick<CosmosClientOptions, "key" | "aadCredentials">;
  /** Throws `AnswerError` when there is no token to be had. */
  headers(request: Signed): Promise<Record<string, string>>;
  /** Drops what the service has called expired. */
  forget(): void;
}

export function keySignIn(key: string): SignIn {
  const secret = Buffer.from(key, "base64");

  return {
    sdkOptions: { key },

    async headers({ method, resourceType, link }) {
      const date = new Date().toUTCString();
      const text = `${method.toLowerCase()}\n${resourceType}\n${link}\n${date.toLowerCase()}\n\n`;
      const signature = createHmac("sha256", secret).update(text).digest("base64");

      // The SDK takes a shared access signature in place of a key, and sends it as it is.
      const proof = key.startsWith("type=sas&") ? key : `type=master&ver=1.0&sig=${signature}`;

      return { authorization: encodeURIComponent(proof), "x-ms-date": date };
    },

    forget() {},
  };
}

type Token = NonNullable<Awaited<ReturnType<Credential["getToken"]>>>;

const GENERAL_SCOPE = "https://cosmos.azure.com/.default";
/** Entra ID's code for a scope that the tenant does not know. */
const UNKNOWN_SCOPE = "AADSTS500011";

/** A token with less time left is renewed in the background, while requests go on with it. */
const RENEW_MILLIS = 120_000;
/** A token with less time left may expire on its way. */
const UNUSABLE_MILLIS = 1000;
const RENEW_INTERVAL_MILLIS = 3000;

/** Keeps one Entra ID token for all requests. */
export class TokenSignIn implements SignIn {
  readonly sdkOptions = { aadCredentials: { getToken: (): Promise<Token> => this.#current() } };

  readonly #credential: Credential;
  readonly #accountScope: string;

  #token: Token | undefined;
  #renewal: Promise<Token> | undefined;
  #askedAt = 0;

  constructor(credential: Credential, endpoint: URL) {
    this.#credential = credential;
    this.#accountScope = `${endpoint.origin}/.default`;
  }

  async headers(): Promise<{ authorization: string }> {
    return { authorization: `type=aad&ver=1.0&sig=${(await this.#current()).token}` };
  }

  forget(): void {
    this.#token = undefined;
  }

  async #current(): Promise<Token> {
    const token = this.#token;
    const millisLeft = (token?.expiresOnTimestamp ?? 0) - Date.now();
    if (!token || millisLeft < UNUSABLE_MILLIS) return this.#renew();

    if (millisLeft < RENEW_MILLIS && Date.now() - this.#askedAt >= RENEW_INTERVAL_MILLIS) {
      // If this keeps failing, the request that finds the token unusable reports why.
      this.#renew().catch(() => {});
    }

    return token;
  }

  #renew(): Promise<Token> {
    this.#renewal ??= this.#ask().finally(() => {
      this.#renewal = undefined;
    });

    return this.#renewal;
  }

  async #ask(): Promise<Token> {
    this.#askedAt = Date.now();

    try {
      const token = await this.#askForEitherScope();
      if (!token) throw new Error("the credential gave no token");

      this.#token = token;
      return token;
    } catch (error) {
      const reason = messageOf(error).replace(/\s*\n\s*/g, " ");

      throw new AnswerError(noAnswer(`Entra ID sign-in failed: ${reason}`, NO_TOKEN));
    }
  }

  async #askForEitherScope(): Promise<Token | null> {
    try {
      return await this.#credential.getToken([this.#accountScope]);
    } catch (error) {
      if (!messageOf(error).includes(UNKNOWN_SCOPE)) throw error;

      return this.#credential.getToken([GENERAL_SCOPE]).catch(() => Promise.reject(error));
    }
  }
}
