import { BACKSLASH, CLOSE_OBJECT, OPEN_OBJECT, QUOTE } from "../../json/characters.js";
import { isObject } from "../../json/value.js";

/**
 * The documents of `{"Documents":[…],"_count":n}`, unparsed, as views of the body. Undefined for anything else, such as
 * a page that was cut short, or a proxy's answer.
 */
export function splitPage(body: Buffer): Buffer[] | undefined {
  const documents: Buffer[] = [];
  let firstStart: number | undefined;
  let start = 0;
  let end = 0;
  let depth = 0;

  for (let at = 0; at < body.length; at++) {
    const byte = body[at];

    if (byte === QUOTE) {
      for (at++; at < body.length && body[at] !== QUOTE; at++) if (body[at] === BACKSLASH) at++;
    } else if (byte === OPEN_OBJECT) {
      if (++depth === 2) start = at;
    } else if (byte === CLOSE_OBJECT && depth-- === 2) {
      firstStart ??= start;
      end = at + 1;
      documents.push(body.subarray(start, end));
    }
  }

  const envelope = body.toString("utf8", 0, firstStart ?? 0) + body.toString("utf8", end);

  return isEnvelopeOf(documents.length, envelope) ? documents : undefined;
}

function isEnvelopeOf(count: number, text: string): boolean {
  try {
    const page: unknown = JSON.parse(text);

    return isObject(page) && JSON.stringify(page.Documents) === "[]" && (page._count ?? count) === count;
  } catch {
    return false;
  }
}
