import type { FilesSourceSettings } from "../../../shared/pipeline/files-source.js";
import type { OpenOptions } from "../open-options.js";
import type { SourceRecord } from "../source.js";
import { isCsv } from "./csv/is-csv.js";
import { readCsv } from "./csv/read-csv.js";
import { decode, decodeRepair, ENCODING_SNIFF_BYTES, encodingOf } from "./decode.js";
import type { Circumstances } from "./json/backslashes.js";
import { readJson } from "./json/read-json.js";
import { withTextHead } from "./text-file.js";
import { unpack } from "./unpack.js";
import { withHead } from "./with-head.js";

export type ReadingSettings = Omit<FilesSourceSettings, "type" | "path" | "lossyNumbers"> & Circumstances;

/** The records of one file, the same ones however its bytes are cut into chunks. */
export function readRecords(
  name: string,
  bytes: AsyncIterable<Buffer>,
  settings: ReadingSettings,
  suggest?: OpenOptions["suggest"],
): AsyncIterable<SourceRecord[]> {
  return withHead(unpack(name, bytes), ENCODING_SNIFF_BYTES, (firstBytes, content) => {
    const start = Buffer.concat(firstBytes);
    const encoding = encodingOf(start, settings.encoding);

    const isOnlyNamed = encoding !== encodingOf(start, undefined);
    const text = (settings.isRepair && isOnlyNamed ? decodeRepair : decode)(name, content, encoding);

    return withTextHead({ name, encoding }, text, (file) =>
      isCsv(file.head, settings) ? readCsv(file, settings, suggest) : readJson(file, settings),
    );
  });
}
