import {
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  SPACE,
} from "../../json/characters.js";
import { skipString, viewOf } from "../../json/skip-string.js";
import { isObject, parseJson } from "../../json/value.js";

const LIST_START = /"Documents"\s*:\s*\[/;
/** Only the container's own id comes before the list. */
const MAX_HEAD_BYTES = 1024;

/**
 * The elements of `{"Documents":[…],"_count":n}`, unparsed, as views of the body. A query's need not be objects.
 * Undefined for anything else, such as a page that was cut short, or a proxy's answer.
 */
export function splitPage(body: Buffer): Buffer[] | undefined {
  const head = LIST_START.exec(body.toString("latin1", 0, MAX_HEAD_BYTES));
  if (!head) return undefined;

  const { length } = body;
  const view = viewOf(body);
  const elements: Buffer[] = [];
  const listStart = head.index + head[0].length;
  let start = listStart;
  let depth = 0;

  for (let at = listStart; at < length; at++) {
    const byte = body[at];

    if (byte === QUOTE) {
      at = skipString(view, at, length) - 1;
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      depth++;
    } else if (byte === COMMA && depth === 0) {
      elements.push(trimmed(body, start, at));
      start = at + 1;
    } else if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && depth-- === 0) {
      const last = trimmed(body, start, at);
      if (last.length > 0) elements.push(last);

      const envelope = body.toString("utf8", 0, listStart) + body.toString("utf8", at);
      return isEnvelopeOf(elements.length, envelope) ? elements : undefined;
    }
  }

  return undefined;
}

function trimmed(body: Buffer, from: number, to: number): Buffer {
  let start = from;
  let end = to;

  while (start < end && (body[start] as number) <= SPACE) start++;
  while (start < end && (body[end - 1] as number) <= SPACE) end--;

  return body.subarray(start, end);
}

function isEnvelopeOf(count: number, text: string): boolean {
  const page = parseJson(text);

  return isObject(page) && JSON.stringify(page.Documents) === "[]" && (page._count ?? count) === count;
}
