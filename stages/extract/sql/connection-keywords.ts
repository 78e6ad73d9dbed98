import { UsageError } from "../../../shared/errors.js";
import { didYouMean } from "../../../shared/wording.js";

/** Each setting, with the keywords that may give it. Those under `unsupported` are refused by name. */
export type Vocabulary<Setting extends string> = Readonly<Record<Setting, readonly string[]>>;

/** `isPublic` says that the keyword cannot be a piece of a password, so an error may repeat it. */
export type KeywordPair = readonly [keyword: string, value: string, isPublic?: boolean];

const QUOTE_IT = "A value that holds ; must be quoted.";

const QUOTED_PAIR = /[\s;]*([^=;]+)=\s*(?:"((?:[^"]|"")*)"|'((?:[^']|'')*)'|([^;]*?))\s*(?:;|$)/y;
const BRACED_PAIR = /[\s;]*([^=;]+)=\s*(?:\{((?:[^}]|\}\})*)\}|([^;]*?))\s*(?:;|$)/y;

/** Reads `keyword=value;...`. ADO.NET quotes a value with " or ', ODBC and JDBC with braces. */
export function readPairs(text: string, quoting: "quotes" | "braces"): [string, string][] {
  const pattern = quoting === "quotes" ? QUOTED_PAIR : BRACED_PAIR;
  const pairs: [string, string][] = [];

  for (let at = 0; /[^\s;]/.test(text.slice(at)); at = pattern.lastIndex) {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (!match) {
      throw new UsageError(`Part ${pairs.length + 1} of the connection string is not keyword=value.`, {
        hint: QUOTE_IT,
      });
    }

    const [, keyword = "", first, second, third] = match;
    if (
      quoting === "quotes" &&
      /^\{[^}]*$/.test(third ?? "") &&
      /^[^{]*\}\s*(;|$)/.test(text.slice(pattern.lastIndex))
    ) {
      throw new UsageError("Braces quote a value only in an ODBC or JDBC connection string.", {
        hint: 'Put a value that holds ; in double quotes, as in Password="a;b".',
      });
    }

    const value =
      quoting === "quotes"
        ? (first?.replaceAll('""', '"') ?? second?.replaceAll("''", "'") ?? third)
        : (first?.replaceAll("}}", "}") ?? second);

    pairs.push([keyword.trim(), value ?? ""]);
  }

  return pairs;
}

/** `Trust Server Certificate`, `trustServerCertificate` and `trust_server_certificate` are one word. */
export function normalWord(text: string): string {
  return text.toLowerCase().replace(/[\s_-]/g, "");
}

/** An unknown keyword is refused, because a misspelt one could quietly turn off encryption or pick another database. */
export function settingsOf<Setting extends string>(
  pairs: readonly KeywordPair[],
  vocabulary: Vocabulary<Setting>,
): Partial<Record<Setting, string>> {
  const entries = Object.entries(vocabulary) as [Setting, readonly string[]][];
  const settings: Partial<Record<Setting, string>> = {};

  for (const [index, [keyword, value, isPublic]] of pairs.entries()) {
    const [setting] = entries.find(([, words]) => words.map(normalWord).includes(normalWord(keyword))) ?? [];

    if (setting === "unsupported") throw unsupportedKeyword(keyword, vocabulary);

    if (setting === undefined) {
      const nearest = didYouMean(
        keyword,
        entries.flatMap(([, words]) => words),
      );
      if (isPublic) throw unsupportedKeyword(keyword, vocabulary, nearest);

      // The keyword itself is not repeated: it may be the rest of a password.
      throw new UsageError(
        `Part ${index + 1} of the connection string has a keyword that is not supported.${nearest}`,
        { hint: `Correct or remove it. ${QUOTE_IT} ${keywordsOf(vocabulary)}` },
      );
    }

    if (/^\{?your[_ -](password|user|database)\w*\}?$/i.test(value)) {
      throw new UsageError(`The connection string still holds the portal's placeholder for its ${setting}.`, {
        hint: `Put the real ${setting} in its place, without the braces.`,
      });
    }

    if (value !== "") settings[setting] = value;
  }

  return settings;
}

export function flagOf(value: string | undefined, keyword: string): boolean | undefined {
  if (value === undefined) return undefined;
  if (/^(true|yes|1|sspi|mandatory)$/i.test(value)) return true;
  if (/^(false|no|0|optional)$/i.test(value)) return false;

  throw new UsageError(`${keyword} in the connection string must be True or False.`);
}

export function numberOf(value: string | undefined, what: string, max: number): number | undefined {
  if (value === undefined) return undefined;
  if (/^\d+$/.test(value.trim()) && Number(value) <= max) return Number(value);

  throw new UsageError(`The connection string's ${what} must be a whole number up to ${max}.`);
}

function unsupportedKeyword(keyword: string, vocabulary: Vocabulary<string>, nearest = ""): UsageError {
  return new UsageError(`The connection string's keyword "${keyword}" is not supported.${nearest}`, {
    hint: `Remove it. ${keywordsOf(vocabulary)}`,
  });
}

/** The first keyword of each setting that has an effect. */
function keywordsOf({ ignored, unsupported, ...settings }: Vocabulary<string>): string {
  return `The keywords are ${Object.values(settings)
    .map(([first]) => first)
    .join(", ")}.`;
}
