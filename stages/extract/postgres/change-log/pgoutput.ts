// Version 1 of the messages in "Logical Replication Message Formats" of PostgreSQL's manual.

/** Undefined is a TOASTed value that an update left as it was. */
export type Tuple = readonly (string | null | undefined)[];

export interface RelationColumn {
  readonly name: string;
  readonly isIdentity: boolean;
}

export type Message =
  | { kind: "begin"; commitLsn: bigint; commitMillis: number; xid: number }
  | { kind: "relation"; id: string; columns: RelationColumn[] }
  | { kind: "change"; id: string; before?: Tuple; after?: Tuple }
  | { kind: "truncate"; ids: string[] }
  | { kind: "other" };

const POSTGRES_EPOCH_MILLIS = Date.UTC(2000, 0, 1);

export function parseMessage(bytes: Buffer): Message {
  const reader = new Reader(bytes);

  switch (reader.letter()) {
    case "B":
      return {
        kind: "begin",
        commitLsn: reader.int64(),
        commitMillis: POSTGRES_EPOCH_MILLIS + Number(reader.int64()) / 1000,
        xid: reader.int32(),
      };
    case "R":
      return parseRelation(reader);
    case "I":
    case "U":
    case "D":
      return parseChange(reader);
    case "T":
      return parseTruncate(reader);
    default:
      return { kind: "other" };
  }
}

function parseRelation(reader: Reader): Message {
  const id = String(reader.int32());

  // The schema, the name and the kind of replica identity.
  reader.name();
  reader.name();
  reader.int8();

  const columns = Array.from({ length: reader.int16() }, () => {
    const isIdentity = (reader.int8() & 1) === 1;
    const name = reader.name();

    // The type and its modifier.
    reader.int64();
    return { name, isIdentity };
  });

  return { kind: "relation", id, columns };
}

function parseChange(reader: Reader): Message {
  const change: Message = { kind: "change", id: String(reader.int32()) };

  while (reader.hasMore()) {
    const side = reader.letter() === "N" ? "after" : "before";
    change[side] = parseTuple(reader);
  }

  return change;
}

function parseTuple(reader: Reader): Tuple {
  return Array.from({ length: reader.int16() }, () => {
    const kind = reader.letter();
    if (kind === "t") return reader.text(reader.int32());

    return kind === "n" ? null : undefined;
  });
}

function parseTruncate(reader: Reader): Message {
  const length = reader.int32();

  // CASCADE and RESTART IDENTITY.
  reader.int8();
  return { kind: "truncate", ids: Array.from({ length }, () => String(reader.int32())) };
}

class Reader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  hasMore(): boolean {
    return this.#at < this.#bytes.length;
  }

  int8(): number {
    return this.#bytes.readUInt8(this.#take(1));
  }

  int16(): number {
    return this.#bytes.readUInt16BE(this.#take(2));
  }

  int32(): number {
    return this.#bytes.readUInt32BE(this.#take(4));
  }

  int64(): bigint {
    return this.#bytes.readBigUInt64BE(this.#take(8));
  }

  letter(): string {
    return String.fromCharCode(this.int8());
  }

  text(length: number): string {
    const start = this.#take(length);

    return this.#bytes.toString("utf8", start, start + length);
  }

  /** It ends with a zero byte. */
  name(): string {
    const name = this.text(this.#bytes.indexOf(0, this.#at) - this.#at);

    this.#take(1);
    return name;
  }

  #take(length: number): number {
    this.#at += length;
    return this.#at - length;
  }
}
