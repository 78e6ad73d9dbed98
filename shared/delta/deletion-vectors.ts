// A deletion vector lists the rows of a data file that no longer count, as a 64-bit Roaring bitmap.

import { crc32 } from "node:zlib";
import { DataError, messageOf } from "../errors.js";
import { joinPath, MissingFileError, readBytes } from "../storage/files.js";
import type { DataFile, DeletionVector } from "./log/actions.js";
import { RowSet } from "./row-set.js";
import { storePath, type Table } from "./table.js";

const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
const UUID_LENGTH = 20;

const PORTABLE_MAGIC = 1681511377;
const COOKIE_WITHOUT_RUNS = 12346;
const COOKIE_WITH_RUNS = 12347;
const MAX_ARRAY_BLOCK_VALUES = 4096;
const MIN_BLOCKS_WITH_OFFSETS = 4;
const BLOCK_ROWS = 65_536;

export async function readDeletedRows(
  table: Table,
  { path, deletionVector: vector }: DataFile,
): Promise<RowSet> {
  const rows = new RowSet();
  if (!vector) return rows;

  const location = vectorUri(vector);
  const file = location === undefined ? undefined : await readVectorFile(table, storePath(table, location));

  try {
    let count = 0;

    for (const row of bitmapValues(file ? checkedBitmap(file, vector) : decodeZ85(vector.pathOrInlineDv))) {
      rows.add(row);
      count++;
    }

    if (count !== vector.cardinality) throw new Error(`it lists ${count} rows, not ${vector.cardinality}`);
    return rows;
  } catch (error) {
    throw new DataError(
      `The deletion vector of ${path} in ${table.address} is damaged: ${messageOf(error)}.`,
      { hint: "Restore the table from a backup, or read a version from before the damage." },
    );
  }
}

/** The vector's file, as the log would write its path; undefined for a vector that is inside the log. */
export function vectorUri({ storageType, pathOrInlineDv: text }: DeletionVector): string | undefined {
  if (storageType !== "u") return storageType === "i" ? undefined : text;

  const digits = decodeZ85(text.slice(-UUID_LENGTH)).toString("hex");
  const uuid = digits.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");

  return joinPath(encodeURI(text.slice(0, -UUID_LENGTH)), `deletion_vector_${uuid}.bin`);
}

async function readVectorFile({ store }: Table, path: string): Promise<Buffer> {
  const bytes = await readBytes(store, path);
  if (!bytes) throw new MissingFileError(store.describe(path));

  return bytes;
}

/** A file begins with a version byte. Each vector in it stands between its size and its checksum. */
function checkedBitmap(file: Buffer, { offset, sizeInBytes }: DeletionVector): Buffer {
  const start = (offset || 1) + 4;
  const bitmap = file.subarray(start, start + sizeInBytes);
  if (crc32(bitmap) !== file.readUInt32BE(start + sizeInBytes)) throw new Error("its checksum is wrong");

  return bitmap;
}

function decodeZ85(text: string): Buffer {
  const bytes = Buffer.alloc(Math.floor(text.length / 5) * 4);

  for (let word = 0; word < bytes.length / 4; word++) {
    const digits = [...text.slice(word * 5, word * 5 + 5)];
    const value = digits.reduce((sum, digit) => sum * Z85.length + Z85.indexOf(digit), 0);

    bytes.writeUInt32BE(value, word * 4);
  }

  return bytes;
}

class ByteReader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  take(length: number): Buffer {
    this.#at += length;
    if (this.#at > this.#bytes.length) throw new Error("it ends too soon");

    return this.#bytes.subarray(this.#at - length, this.#at);
  }

  number(length: 2 | 4): number {
    return this.take(length).readUIntLE(0, length);
  }
}

function* bitmapValues(bytes: Buffer): Iterable<number> {
  const reader = new ByteReader(bytes);
  if (reader.number(4) !== PORTABLE_MAGIC) throw new Error("it is in an unknown format");

  for (let buckets = Number(reader.take(8).readBigUInt64LE()); buckets > 0; buckets--) {
    const high = reader.number(4) * 2 ** 32;
    for (const low of bucketValues(reader)) yield high + low;
  }
}

/** A 32-bit bitmap: a header, and then a block for each 65,536 rows in use, in one of three forms. */
function* bucketValues(reader: ByteReader): Iterable<number> {
  const cookie = reader.number(4);
  const hasRuns = (cookie & 0xffff) === COOKIE_WITH_RUNS;
  if (!hasRuns && cookie !== COOKIE_WITHOUT_RUNS) throw new Error("it is in an unknown format");

  const blocks = hasRuns ? (cookie >>> 16) + 1 : reader.number(4);
  const runFlags = reader.take(hasRuns ? Math.ceil(blocks / 8) : 0);
  const headers = reader.take(blocks * 4);
  if (!hasRuns || blocks >= MIN_BLOCKS_WITH_OFFSETS) reader.take(blocks * 4);

  for (let block = 0; block < blocks; block++) {
    const base = headers.readUInt16LE(block * 4) * BLOCK_ROWS;
    const count = headers.readUInt16LE(block * 4 + 2) + 1;

    if (isSet(runFlags, block)) {
      for (let runs = reader.number(2); runs > 0; runs--) {
        const start = base + reader.number(2);
        const last = start + reader.number(2);
        for (let row = start; row <= last; row++) yield row;
      }
    } else if (count <= MAX_ARRAY_BLOCK_VALUES) {
      for (let index = 0; index < count; index++) yield base + reader.number(2);
    } else {
      const bits = reader.take(BLOCK_ROWS / 8);
      for (let row = 0; row < BLOCK_ROWS; row++) if (isSet(bits, row)) yield base + row;
    }
  }
}

function isSet(bits: Buffer, index: number): boolean {
  return ((bits[index >> 3] ?? 0) & (1 << (index & 7))) !== 0;
}
