// Some mistakes show only when the source is opened. A source knows nothing of the file, so it begins each line of
// its error with the key, and this finds where that key was written.

import { UsageError } from "../errors.js";
import { isObject } from "../json/value.js";
import type { Mistake } from "./mistakes.js";
import type { Path } from "./variables.js";
import { mistakesError, type Written } from "./written.js";

/** As in `source.key names "nr", which...`. */
const KEY_AS_SUBJECT = /^source\.(\w+) (.*)$/s;

/** As in `source.fields.total: There is no...`. */
const KEY_AS_LABEL = /^source\.(.+?): (.*)$/s;

export function sourceMistakes(written: Written, { message }: UsageError): Mistake[] {
  return message.split(/\n(?=source\.)/).map((line) => {
    const [, subject, predicate = ""] = KEY_AS_SUBJECT.exec(line) ?? [];
    if (subject) return { path: placeOfKey(written, subject), message: predicate };

    const [, label, text = line] = KEY_AS_LABEL.exec(line) ?? [];
    return { path: placeOfKey(written, label), message: `is wrong: ${text}` };
  });
}

/** Puts the file and line into an error about the source's keys. It stays the same error, with its class and hint. */
export function withLines(written: Written, error: unknown): unknown {
  if (error instanceof UsageError && written.file !== undefined && error.message.startsWith("source."))
    error.message = mistakesError(written, sourceMistakes(written, error)).message;

  return error;
}

/** A set's default may be wrong for one member alone, so that member is named. A connection is wrong for all. */
function placeOfKey({ definition, placeOf }: Written, key: string | undefined): Path {
  if (key === "connection") return placeOf(["source", key]);

  return [...placeOf(["source"]), ...(key === undefined ? [] : stepsOf(definition.source, key))];
}

/** A field's name may hold dots, so the section itself says where one step ends. */
function stepsOf(section: unknown, key: string): string[] {
  if (!isObject(section) || Object.hasOwn(section, key)) return [key];

  const [step] = Object.keys(section)
    .filter((name) => key.startsWith(`${name}.`))
    .sort((a, b) => b.length - a.length);

  return step === undefined ? [key] : [step, ...stepsOf(section[step], key.slice(step.length + 1))];
}
