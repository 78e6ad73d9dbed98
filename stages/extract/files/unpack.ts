import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { codeOf, DataError, messageOf, UsageError } from "../../../shared/errors.js";
import { withHead } from "./with-head.js";

const CHUNK_BYTES = 256 * 1024;
const GZIP = "\x1f\x8b";

const OTHER_FORMATS: Readonly<Record<string, string>> = {
  "PK\x03\x04": "a zip archive or an Excel workbook",
  "PAR1\x15": "a Parquet file inside gzip",
  "Obj\x01": "an Avro file",
  "\x28\xb5\x2f\xfd": "compressed with zstd",
  "\xfd7zXZ": "compressed with xz",
  BZh91AY: "compressed with bzip2",
};
const TAR = { offset: 257, mark: "ustar\0" };

/** A file's content, whether or not it is gzip. Its first bytes decide, since the extension is often wrong. */
export function unpack(name: string, bytes: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  const content = withHead(bytes, GZIP.length, (head, all) =>
    startOf(head).startsWith(GZIP) ? gunzip(name, all) : all,
  );

  return withHead(content, TAR.offset + TAR.mark.length, (head, all) => {
    const format = otherFormat(startOf(head));
    if (format === undefined) return all;

    throw new UsageError(`${name} is ${format}, not JSON text.`, {
      hint: "Unpack or convert it first, or leave it out with a glob such as '*.jsonl'.",
    });
  });
}

function startOf(head: Buffer[]): string {
  return Buffer.concat(head).toString("latin1", 0, 512);
}

function otherFormat(start: string): string | undefined {
  if (start.startsWith(TAR.mark, TAR.offset) || start.startsWith("ustar  \0", TAR.offset))
    return "a tar archive";

  return Object.entries(OTHER_FORMATS).find(([mark]) => start.startsWith(mark))?.[1];
}

async function* gunzip(name: string, bytes: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  const stream = createGunzip({ chunkSize: CHUNK_BYTES });
  let fed = 0;

  async function* countingBytes(): AsyncIterable<Buffer> {
    for await (const chunk of bytes) {
      fed += chunk.length;
      yield chunk;
    }
  }

  // A failure destroys the stream, and so is thrown below.
  pipeline(Readable.from(countingBytes(), { objectMode: false }), stream).catch(() => {});

  try {
    yield* stream;
  } catch (error) {
    if (!codeOf(error)?.startsWith("Z_")) throw error;
    throw damaged(name, codeOf(error) === "Z_BUF_ERROR" ? "it is cut off" : messageOf(error));
  }

  // Node ends quietly at a zero byte after the compressed data, whatever follows it.
  if (stream.bytesWritten < fed) throw damaged(name, "other bytes follow its end");
}

function damaged(name: string, reason: string): DataError {
  return new DataError(`${name} is a damaged gzip file: ${reason}.`, { hint: "Copy or export it again." });
}
