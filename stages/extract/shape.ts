import { quoteLossyNumbers } from "../../shared/json/numbers.js";
import { compact } from "../../shared/json/scan.js";
import { parseJson } from "../../shared/json/value.js";
import type { DocumentSettings } from "../../shared/pipeline/documents.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import { idGiver } from "./ids.js";
import type { Source, SourceRecord } from "./source.js";

export interface ShapeSettings extends DocumentSettings {
  readonly keepFittingIds: boolean;
}

/** Makes the staged line of a record, or says why there is none. `number` counts the slice's records from 1. */
export type Shaper = (record: SourceRecord, number: number) => string | RejectedRecord;

const LONE_SURROGATE = /\p{Surrogate}/gu;

export function shaperFor(source: Source, { id, lossyNumbers, keepFittingIds }: ShapeSettings): Shaper {
  const giveId = idGiver({ id, key: source.key, keepFittingIds });

  return (record, number) => {
    if (record.broken) return { kind: "not-an-object", ...record.broken, record: record.text };

    const line = asOneLine(record.text);
    if (line === undefined) {
      const reason = "the record is not a JSON object";
      return { kind: "not-an-object", reason, position: `record ${number}`, record: record.text };
    }

    const document = giveId(line, record.idValues);
    return escapeLoneSurrogates(lossyNumbers === "string" ? quoteLossyNumbers(document) : document);
  };
}

/** Checks only that the text can be staged as one line. The audit parses every line later. */
function asOneLine(original: string): string | undefined {
  const text = original.trim();
  if (!text.startsWith("{") || !text.endsWith("}")) return undefined;
  if (!text.includes("\n") && !text.includes("\r")) return text;

  return parseJson(text) === undefined ? undefined : compact(text);
}

/** `nvarchar` can hold half a surrogate pair, which UTF-8 cannot: unescaped, it would become U+FFFD. */
function escapeLoneSurrogates(text: string): string {
  if (text.isWellFormed()) return text;

  return text.replace(LONE_SURROGATE, (half) => `\\u${half.charCodeAt(0).toString(16)}`);
}
