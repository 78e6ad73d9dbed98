// Data Factory's delimited text without a quote character, and the text format of PostgreSQL's COPY, both put a
// backslash before every backslash. `"a\\nb"` is valid JSON whether or not that happened, so it is never guessed at.

import { command, option, orFlag } from "../../../../shared/caller.js";
import { DataError, UsageError } from "../../../../shared/errors.js";
import type { TextFile } from "../text-file.js";
import { hasHeader } from "./delimited-text.js";
import { isObjectText } from "./object-text.js";

/** Data Factory also escapes its column delimiter, and COPY the line breaks between a value's tokens. */
const ESCAPED = /\\([\\,;|\tnrt])/g;

/** What stands between the elements of `json_agg` once COPY has written it. */
const COPIED_AGGREGATE = /^[[{](?:[^"\n]|"(?:[^"\\\n]|\\.)*"){1,65536}?\\n/;

const HINT =
  `Set doubledBackslashes: true${orFlag("doubledBackslashes")} to undo that, or false` +
  `${orFlag("doubledBackslashes", false)} to read the file as it stands. Then start a new run.`;

const REPAIR_HINT =
  `${command("cat", { rejected: true })} prints single backslashes, so add ${option({ doubledBackslashes: false })}. If the records were copied from ` +
  `the export, or rejected by an earlier release, add ${option({ doubledBackslashes: true })}.`;

export interface Circumstances {
  readonly isRepair?: boolean;
  /** The run began before COPY was asked about. It could not resume with an answer, which changes its source. */
  readonly predatesCopyCheck?: boolean;
}

/**
 * Undefined when the text has a backslash that was not doubled. Escaped white space becomes a tab, which JSON allows
 * between tokens but not in a string, so a string's own `\n` can never be taken for it.
 */
export function undouble(text: string): string | undefined {
  if (text.replace(ESCAPED, "").includes("\\")) return undefined;

  return text.replace(ESCAPED, (_, escaped: string) => ("nrt".includes(escaped) ? "\t" : escaped));
}

/** For text whose records are not lines. Its strings cannot be followed before it is undoubled. */
export async function* undoubleAll(name: string, pieces: AsyncIterable<string>): AsyncIterable<string> {
  const notDoubled = (): DataError =>
    new DataError(`doubledBackslashes is set, but ${name} has a backslash that is not doubled.`, {
      hint: `Set doubledBackslashes: false${orFlag("doubledBackslashes", false)}, and start a new run.`,
    });

  let held = "";

  for await (const piece of pieces) {
    const text = held + piece;
    const whole = withoutHalfEscape(text);
    const undoubled = undouble(whole);
    if (undoubled === undefined) throw notDoubled();

    held = text.slice(whole.length);
    yield undoubled;
  }

  if (held !== "") throw notDoubled();
}

function withoutHalfEscape(text: string): string {
  let start = text.length;
  while (text[start - 1] === "\\") start--;

  return (text.length - start) % 2 === 0 ? text : text.slice(0, -1);
}

function readsAsDoubled(record: string): boolean {
  return isObjectText(undouble(record) ?? "");
}

/** Asks for the setting at the first record that it would change, unless the file has shown that none is doubled. */
export class BackslashGuard {
  readonly #isLikeDataFactory: boolean;
  readonly #isLikeCopy: boolean;
  readonly #hint: string;
  #isPlain: boolean;

  /** Throws if the head alone shows that the setting is needed. */
  constructor({ name, head, encoding }: TextFile, isLines: boolean, circumstances: Circumstances) {
    const hasMarkAndCrlf = encoding === "utf8" && head.startsWith("\ufeff") && head.includes("\r\n");

    // COPY writes each value on one line, so indented JSON is not from there.
    const isIndented = !isLines && /\n\s*[^\s[{]|^\s*[[{]\s*\n|,\s*\n/.test(head);

    this.#isLikeDataFactory = isLines && (hasMarkAndCrlf || hasHeader(head));
    this.#isLikeCopy = /^[[{]/.test(head) && !circumstances.predatesCopyCheck;
    this.#hint = circumstances.isRepair ? REPAIR_HINT : HINT;

    this.#isPlain = isLines
      ? head.split("\n").some((line) => provesPlain(line.trim()))
      : isIndented || hasUndoubledEscape(withoutHalfEscape(head));

    if (!isLines && !isIndented && COPIED_AGGREGATE.test(head)) {
      throw new UsageError(`${name} looks like the text of PostgreSQL's COPY, which adds backslashes.`, {
        hint: this.#hint,
      });
    }
  }

  /** Throws unless the record may be read as it stands. */
  check(record: string, isValid: boolean, position: () => string): void {
    if (this.#isPlain || !record.includes("\\")) return;

    if (!readsAsDoubled(record)) {
      this.#isPlain = isValid;
      return;
    }

    const finding = isValid
      ? this.#doubtAbout(record)
      : "the record is valid JSON only if backslashes were added to it, as Data Factory's delimited text and PostgreSQL's COPY do";

    if (finding) throw new UsageError(`${position()}: ${finding}.`, { hint: this.#hint });
  }

  #doubtAbout(record: string): string | undefined {
    if (this.#isLikeDataFactory)
      return "the file looks like Data Factory's delimited text, so this line's backslashes may have been doubled";

    // A json column keeps the escapes of whatever wrote it. Outside a URL, `\\/` is likelier a regular expression.
    const hasLikelyEscape = /\\[^/]|:\\\/\\\//.test(undouble(record) ?? "");

    return this.#isLikeCopy && hasLikelyEscape
      ? "every backslash so far is doubled, as PostgreSQL's COPY writes them, so \\\\n may stand for a line break"
      : undefined;
  }
}

/** A single backslash, or a pair that would leave an escape that JSON does not have, as in `"domain\\ken"`. */
function hasUndoubledEscape(text: string): boolean {
  const undoubled = text.replaceAll("\\\\", "\\");

  return (
    text.replaceAll("\\\\", "").includes("\\") || undoubled.replace(/\\(["\\/bfnrtu]|$)/g, "").includes("\\")
  );
}

function provesPlain(line: string): boolean {
  return line.includes("\\") && !readsAsDoubled(line) && isObjectText(line);
}
