import type { IncomingHttpHeaders } from "node:http";
import { type Json, parseJson } from "../../json/value.js";

export const CHARGE_HEADER = "x-ms-request-charge";
export const CONTINUATION_HEADER = "x-ms-continuation";

export interface HttpResponse {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

/** Undefined for what is not JSON, such as a proxy's error page. */
export function parseBody({ body }: HttpResponse): Json | undefined {
  return parseJson(body.toString()) as Json | undefined;
}

export function requestChargeOf(headers: Readonly<Record<string, unknown>>): number {
  return Number(headers[CHARGE_HEADER] ?? 0);
}
