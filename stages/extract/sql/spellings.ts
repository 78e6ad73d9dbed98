// Brings the spellings of one value to one text. It errs on the side of taking different values for the same.

const PLAIN = /^[A-Za-z0-9]*$/;
const ZONED_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)?(?:Z|([+-])(\d\d):?(\d\d)?:?(\d\d)?)$/;
const KATAKANA_OFFSET = 0x60;

/** Letters that collations take for others, although Unicode does not decompose them. */
const EXPANSIONS: Readonly<Record<string, string>> = {
  ...{ æ: "ae", œ: "oe", þ: "th", ð: "d", đ: "d", ø: "o", ł: "l", ħ: "h", ŧ: "t", ς: "σ" },
  ...{ ぁ: "あ", ぃ: "い", ぅ: "う", ぇ: "え", ぉ: "お", っ: "つ", ゃ: "や", ゅ: "ゆ", ょ: "よ", ゎ: "わ" },
};

/**
 * Keeps only letters and digits, without case, accents, width or the kind of kana. Older collations give no weight
 * to what lies beyond the first plane of Unicode, so that goes too.
 */
export function foldText(text: string): string {
  if (PLAIN.test(text)) return text.toLowerCase();

  return text
    .replace(/[\u{10000}-\u{10ffff}]/gu, "")
    .normalize("NFKD")
    .toLowerCase()
    .toUpperCase()
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]|\p{Lm}/gu, "")
    .replace(/[ァ-ヶ]/g, (kana) => String.fromCharCode(kana.charCodeAt(0) - KATAKANA_OFFSET))
    .replace(/[^a-z0-9]/g, (letter) => EXPANSIONS[letter] ?? letter);
}

export function foldDecimal(text: string): string {
  return text.includes(".") ? text.replace(/\.?0*$/, "") : text;
}

/** Also makes -0 and 0 one. */
export function foldFloat(text: string): string {
  return String(Number(text));
}

/** The instant, whatever offset it is written with. */
export function foldZonedTime(text: string): string {
  const [, date, time, fraction = "", sign, hours = 0, minutes = 0, seconds = 0] =
    ZONED_TIME.exec(text) ?? [];
  if (date === undefined) return text;

  const offset = (sign === "-" ? -1 : 1) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
  return `${Date.parse(`${date}T${time}Z`) / 1000 - offset}${foldDecimal(fraction)}`;
}
