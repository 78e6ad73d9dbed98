import { messageOf } from "../../shared/errors.js";
import { isObject, type JsonObject } from "../../shared/json/value.js";
import { shorten } from "../../shared/wording.js";
import type { Line, TargetRules, Verdict } from "./rules.js";

export interface InspectedLine extends Verdict {
  readonly bytes: number;
  readonly document?: JsonObject;
  /** Only for messages, so it is shortened, and is left out where there is no problem and no note. */
  readonly id?: string;
}

export function inspectLine(text: string, rules: TargetRules): InspectedLine {
  const bytes = Buffer.byteLength(text);
  let document: unknown;

  try {
    document = JSON.parse(text);
  } catch (error) {
    return {
      bytes,
      problems: [{ kind: "not-an-object", reason: `the line is not JSON: ${messageOf(error)}` }],
    };
  }

  if (!isObject(document)) {
    return { bytes, problems: [{ kind: "not-an-object", reason: "the line is not a JSON object" }] };
  }

  return applyRules({ text, document, bytes }, rules);
}

export function applyRules(line: Line, rules: TargetRules): InspectedLine {
  const { bytes, document } = line;
  const { problems, key, note, teaches, contradicts } = rules.inspect(line);
  const id = problems.length > 0 || note !== undefined ? idOf(line) : undefined;

  return { bytes, document, id, problems, key, note, teaches, contradicts };
}

function idOf(line: Line): string | undefined {
  const id: unknown = line.document.id ?? JSON.parse(line.text).id;

  return typeof id === "string" ? shorten(id, 200) : undefined;
}
