// Finds places in JSON text without rebuilding any value. These functions do not validate:
// on invalid text they still terminate, but their result means nothing.

import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  SPACE,
} from "./characters.js";

export interface Span {
  readonly start: number;
  readonly end: number;
}

export function skipSpace(text: string, start: number): number {
  let at = start;
  while (text.charCodeAt(at) <= SPACE) at++;

  return at;
}

/** The position after the string whose opening quote is at `start`. */
export function skipString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote !== -1; quote = text.indexOf('"', quote + 1)) {
    let before = quote - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;

    if ((quote - before) % 2 === 1) return quote + 1;
  }

  return text.length;
}

/** The position after the value that begins at `start`. */
export function skipValue(text: string, start: number): number {
  let depth = 0;

  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);

    if (code === QUOTE) {
      at = skipString(text, at) - 1;
      if (depth === 0) return at + 1;
    } else if (code === OPEN_OBJECT || code === OPEN_ARRAY) {
      depth++;
    } else if (code === CLOSE_OBJECT || code === CLOSE_ARRAY) {
      if (depth === 0) return at;
      if (--depth === 0) return at + 1;
    } else if (depth === 0 && (code === COMMA || code <= SPACE)) {
      return at;
    }
  }

  return text.length;
}

/** The text that a JSON string token stands for. */
export function unquote(token: string): string {
  if (!token.includes("\\")) return token.slice(1, -1);

  try {
    return JSON.parse(token);
  } catch {
    return token.slice(1, -1);
  }
}

/** A string token's text, or any other token as it is written. */
export function plainText(token: string): string {
  return token.startsWith('"') ? unquote(token) : token;
}

/** Where the value of a property stands, in the object that begins at `start`. The first of that name wins. */
export function findMember(text: string, name: string, start = 0): Span | undefined {
  let at = skipSpace(text, start);
  if (text.charCodeAt(at) !== OPEN_OBJECT) return undefined;

  do {
    const nameStart = skipSpace(text, at + 1);
    if (text.charCodeAt(nameStart) !== QUOTE) return undefined;

    const nameEnd = skipString(text, nameStart);
    const valueStart = skipSpace(text, skipSpace(text, nameEnd) + 1);
    const valueEnd = skipValue(text, valueStart);
    if (unquote(text.slice(nameStart, nameEnd)) === name) return { start: valueStart, end: valueEnd };

    at = skipSpace(text, valueEnd);
  } while (text.charCodeAt(at) === COMMA);

  return undefined;
}

/** The JSON text of the value under a path of property names. */
export function textAt(text: string, path: readonly string[]): string | undefined {
  let span: Span | undefined = { start: 0, end: text.length };

  for (const name of path) {
    span = findMember(text, name, span.start);
    if (!span) return undefined;
  }

  return text.slice(span.start, span.end);
}

/** The field that holds the position, such as `details[].price`. */
export function fieldAt(text: string, position: number): string {
  const steps: string[] = [];

  for (let at = 0; at < position; at++) {
    const code = text.charCodeAt(at);

    if (code === QUOTE) {
      const end = skipString(text, at);
      if (text[skipSpace(text, end)] === ":") steps[steps.length - 1] = `.${unquote(text.slice(at, end))}`;
      at = end - 1;
    } else if (code === OPEN_OBJECT || code === OPEN_ARRAY) {
      steps.push("[]");
    } else if (code === CLOSE_OBJECT || code === CLOSE_ARRAY) {
      steps.pop();
    }
  }

  return steps.join("").replace(/^\./, "");
}

/** Valid JSON text without the white space between its tokens. */
export function compact(text: string): string {
  let result = "";
  let kept = 0;

  for (let at = 0; at < text.length; ) {
    const code = text.charCodeAt(at);

    if (code === QUOTE) {
      at = skipString(text, at);
    } else if (code <= SPACE) {
      result += text.slice(kept, at);
      at = skipSpace(text, at);
      kept = at;
    } else {
      at++;
    }
  }

  return result + text.slice(kept);
}
