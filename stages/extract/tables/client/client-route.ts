import { DataError, TransientError } from "../../../../shared/errors.js";
import type { ChildKey } from "../../../../shared/sync/syncable.js";
import { formatBytes } from "../../../../shared/wording.js";
import type { SourceRecord } from "../../source.js";
import { keyValuesOf } from "../../sql/key-ranges.js";
import type { Keyset } from "../../sql/keyset.js";
import type { Row } from "../../sql/session.js";
import type { ConversionFailure } from "../mapping/conversions.js";
import type { Listing, Mapping } from "../mapping/mapping.js";
import { idValuesReader, originOf, type Route, rowName, takeRejection } from "../route.js";
import { layoutOf } from "./layout.js";
import { type RowWriter, rowWriter } from "./row-writer.js";
import { unionStatement } from "./union-statement.js";

/** What to do with the rows of one node. */
interface NodeReader {
  readonly number: number;
  readonly depth: number;
  readonly parentNumber: number;
  /** Which of its parent's embeds it is. */
  readonly place: number;
  /** The columns in which a row must agree with its parent's. */
  readonly sharedColumns: readonly number[];
  readonly isOne: boolean;
  readonly write: RowWriter;
  readonly listing: Listing | undefined;
  readonly listedColumns: readonly number[];
}

/** A row whose children may still be coming. */
interface OpenRow {
  readonly reader: NodeReader;
  readonly row: Row;
  readonly embedded: (string | undefined)[];
}

/** Keeps a parent with millions of rows from exhausting memory. It is fifty times what Cosmos DB accepts. */
const MAX_FIELD_CHARACTERS = 100 * 1024 * 1024;

/** The database matches and sorts plain rows, and they are nested here as they arrive: one document is held at a time. */
export function clientRoute(mapping: Mapping, keyset: Keyset): Route {
  const { dialect } = keyset;
  const layout = layoutOf(dialect, mapping);
  const { statement, identities, listed } = unionStatement(layout, keyset);
  const firstValue = 1 + identities.length;
  const firstListed = firstValue + layout.slotCount;

  const readers = layout.nodes.map((node): NodeReader => {
    const above = node.path.slice(0, -1);
    const parent = above.at(-1);

    return {
      number: node.number,
      depth: above.length,
      parentNumber: parent?.number ?? -1,
      place: parent && node.embed ? parent.level.embeds.indexOf(node.embed) : -1,
      sharedColumns: identities.flatMap((owner, index) => (above.includes(owner) ? [1 + index] : [])),
      isOne: node.embed?.isOne === true,
      write: rowWriter({ dialect, keepsNulls: mapping.keepsNulls, firstValue }, node),
      listing: node.level.listing,
      listedColumns: listed.flatMap((owner, index) => (owner === node ? [firstListed + index] : [])),
    };
  });

  const idSlots = [...mapping.idValues.values()].map((value) => layout.nodes[0]?.slots.get(value) ?? 0);
  const idValuesOf = idValuesReader(
    dialect,
    mapping,
    idSlots.map((slot) => firstValue + slot),
  );
  const keyOf = (row: Row): readonly string[] => keyValuesOf(keyset, row.slice(1, firstValue));

  async function* nest(batches: AsyncIterable<Row[]>): AsyncGenerator<SourceRecord[]> {
    const open: OpenRow[] = [];
    const failure: ConversionFailure = {};
    let records: SourceRecord[] = [];
    let children: ChildKey[] = [];

    function closeDownTo(depth: number): void {
      while (open.length > depth) {
        const { reader, row, embedded } = open.pop() as OpenRow;
        const json = reader.write(row, embedded, failure);
        const parent = open[open.length - 1];

        if (reader.listing)
          children.push(reader.listing.childKey(reader.listedColumns.map((column) => row[column] ?? "")));

        if (parent) {
          embedIn(parent, reader, json);
        } else {
          const cursor = keyOf(row);
          const broken = takeRejection(failure, mapping, cursor);
          const origin = originOf(mapping, cursor, children);

          records.push({ text: flattened(json ?? ""), cursor, idValues: idValuesOf(row), broken, origin });
          children = [];
        }
      }
    }

    for await (const rows of batches) {
      for (const row of rows) {
        const reader = readers[Number(row[0])] as NodeReader;

        // Check for a row without its parent before closing the open document, since that one may lack rows too.
        if (reader.depth > 0 && !belongsTo(open[reader.depth - 1], reader, row)) throw strayRowError(row);

        closeDownTo(reader.depth);
        open.push({ reader, row, embedded: [] });
      }

      if (records.length > 0) yield records;
      records = [];
    }

    closeDownTo(0);
    if (records.length > 0) yield records;
  }

  function embedIn({ row, embedded }: OpenRow, { place, isOne }: NodeReader, json: string | undefined): void {
    const before = embedded[place];

    if (isOne) embedded[place] = json;
    else embedded[place] = before === undefined ? (json ?? "null") : `${before},${json ?? "null"}`;

    if (before !== undefined && before.length > MAX_FIELD_CHARACTERS) {
      throw new DataError(
        `The document of ${rowName(mapping, keyOf(row))} is larger than ${formatBytes(MAX_FIELD_CHARACTERS)}.`,
        { hint: "Give the embed a limit or a where, or load its table with a pipeline of its own." },
      );
    }
  }

  /** Without row versions, the branches of one statement can see a table at different moments. */
  function strayRowError(row: Row): TransientError {
    return new TransientError(`The rows of ${rowName(mapping, keyOf(row))} changed while they were read.`, {
      hint: "Set source.isolation to snapshot, and see that every where gives the same rows each time.",
    });
  }

  return { statement, read: (session, page) => nest(session.rows(statement(page))) };
}

function belongsTo(
  parent: OpenRow | undefined,
  { parentNumber, sharedColumns }: NodeReader,
  row: Row,
): boolean {
  if (parent?.reader.number !== parentNumber) return false;

  for (const column of sharedColumns) if (row[column] !== parent.row[column]) return false;
  return true;
}

/** V8 keeps concatenated text as a tree of its pieces, which takes more memory. Reading a character flattens it. */
function flattened(text: string): string {
  text.charCodeAt(0);
  return text;
}
